"""Put the expected rows of some conformance cases back in their input's order, by their unique column `id`."""

import sys
from pathlib import Path

import pyarrow.parquet as pq


def reorder(case: Path) -> None:
    for path in (case / "expected").rglob("*.parquet"):
        source = pq.read_table(case / "input" / path.relative_to(case / "expected"))
        places = {key: place for place, key in enumerate(source["id"].to_pylist())}
        expected = pq.read_table(path)
        keys = expected["id"].to_pylist()
        if keys:
            pq.write_table(expected.take(sorted(range(len(keys)), key=lambda row: places[keys[row]])), path)


if __name__ == "__main__":
    for folder in sys.argv[1:]:
        reorder(Path(folder))
