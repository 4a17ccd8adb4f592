"""Print how two output folders differ, a line for each difference, and nothing if they agree.

usage: compare-outputs.py OURS THEIRS

They agree when they hold the same parquet files, with the same columns and the same rows in order. The peer's files
with no rows do not count, and nor does the choice between Arrow's layouts of one type, such as string and large_string.
"""

import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import pyarrow.parquet as pq


def files(folder: Path) -> set[Path]:
    return {path.relative_to(folder) for path in folder.rglob("*.parquet") if path.is_file()}


def first_difference(ours: Path, theirs: Path) -> str | None:
    left, right = pq.ParquetFile(ours).read(), pq.ParquetFile(theirs).read()
    if left.column_names != right.column_names:
        return f"we have the columns {left.column_names}, the peer {right.column_names}"
    if left.num_rows != right.num_rows:
        return f"we have {left.num_rows} rows, the peer {right.num_rows}"
    for name, one, other in zip(left.column_names, left.columns, right.columns):
        if not one.equals(other) and (row := first_unequal_row(one.to_pylist(), other.to_pylist())) is not None:
            return f"column {name!r} differs at row {row}"
    return None


def first_unequal_row(one: Sequence[object], other: Sequence[object]) -> int | None:
    # The printed forms have the last word, since a NaN is not equal to itself.
    return next((row for row, (a, b) in enumerate(zip(one, other)) if a != b and repr(a) != repr(b)), None)


def differences(ours: Path, theirs: Path) -> Iterator[str]:
    written = files(ours)
    expected = {name for name in files(theirs) if pq.read_metadata(theirs / name).num_rows > 0}
    for name in sorted(written | expected):
        if name not in expected:
            yield f"{name}: only we wrote it"
        elif name not in written:
            yield f"{name}: only the peer wrote it"
        elif difference := first_difference(ours / name, theirs / name):
            yield f"{name}: {difference}"


if __name__ == "__main__":
    for line in differences(Path(sys.argv[1]), Path(sys.argv[2])):
        print(line)
