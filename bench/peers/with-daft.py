"""One of the benchmark's jobs in Daft.

usage: with-daft.py filter|ededup|signatures IN OUT
"""

import sys

import daft
from daft import functions

job, source, target = sys.argv[1:]
rows = daft.read_parquet(f"{source}/**/*.parquet")
text = daft.col("contents")
plain = functions.normalize(text, remove_punct=True, lowercase=True, white_space=True, nfd_unicode=job == "signatures")
if job == "filter":
    rows = rows.where(functions.length(text) > 1000)
elif job == "ededup":
    rows = rows.with_column("key", functions.hash(plain)).drop_duplicates("key").exclude("key")
else:
    rows = rows.select("document_id", functions.minhash(plain, num_hashes=112, ngram_size=5, seed=42))
rows.write_parquet(target, compression="zstd")
