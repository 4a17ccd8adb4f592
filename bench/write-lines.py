"""Writes the corpus as zstd JSON Lines, with the text under "text" and a nested "metadata", as Dolma and DCLM have it.

usage: write-lines.py CORPUS OUT
"""

import json
import sys
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

if __name__ == "__main__":
    corpus, out = map(Path, sys.argv[1:])
    out.mkdir(parents=True)
    for file in sorted(corpus.glob("*.parquet")):
        with pa.output_stream(out / f"{file.stem}.jsonl.zst", compression="zstd") as lines:
            for row in pq.read_table(file).to_pylist():
                metadata = {"url": row.get("url"), "source": row.get("source")}
                record = {"id": row["document_id"], "text": row["contents"], "metadata": metadata}
                lines.write(f"{json.dumps(record, ensure_ascii=False)}\n".encode())
