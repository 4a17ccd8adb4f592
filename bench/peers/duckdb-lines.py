"""A filter from zstd JSON Lines to the same, by a plain DuckDB query that knows the columns, with a process for each core.

usage: duckdb-lines.py IN OUT
"""

import os
import sys
from multiprocessing import Pool
from pathlib import Path

COLUMNS = "{id: 'VARCHAR', text: 'VARCHAR', metadata: 'JSON'}"


def filter_file(source: Path, target: Path) -> None:
    import duckdb

    query = f"FROM read_ndjson($1, columns = {COLUMNS}) WHERE length(text) > 1000"
    quoted = str(target).replace("'", "''")
    duckdb.connect(config={"threads": 1}).execute(f"COPY ({query}) TO '{quoted}' (FORMAT json, COMPRESSION zstd)", [str(source)])


if __name__ == "__main__":
    source, target = map(Path, sys.argv[1:])
    target.mkdir(parents=True)
    with Pool(len(os.sched_getaffinity(0))) as pool:
        pool.starmap(filter_file, [(file, target / file.name) for file in sorted(source.glob("*.jsonl.zst"))], chunksize=1)
