"""The main text of WARC files by Resiliparse and FastWARC, as DCLM extracts it, with a process for each core.

usage: resiliparse-crawl.py IN OUT
"""

import os
import sys
from multiprocessing import Pool
from pathlib import Path


def extract_file(source: Path, target: Path) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq
    from fastwarc.warc import ArchiveIterator, WarcRecordType
    from resiliparse.extract.html2text import extract_plain_text
    from resiliparse.parse.html import HTMLTree

    urls, texts = [], []
    with open(source, "rb") as stream:
        for record in ArchiveIterator(stream, record_types=WarcRecordType.response):
            urls.append(record.headers["WARC-Target-URI"])
            texts.append(extract_plain_text(HTMLTree.parse_from_bytes(record.reader.read(), "utf-8"), main_content=True))
    pq.write_table(pa.table({"url": urls, "contents": texts}), target, compression="zstd", compression_level=1, use_dictionary=False)


if __name__ == "__main__":
    source, target = map(Path, sys.argv[1:])
    target.mkdir(parents=True)
    files = [(file, target / f"{file.name.split('.')[0]}.parquet") for file in sorted(source.glob("*.warc.gz"))]
    with Pool(len(os.sched_getaffinity(0))) as pool:
        pool.starmap(extract_file, files, chunksize=1)
