"""Write a folder's rows, in order, as so many files of so many row groups each. Further copies get a last word of their own.

usage: reshape.py IN OUT FILES GROUPS COPIES
"""

import sys
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq


def main(source: Path, target: Path, files: int, groups: int, copies: int) -> None:
    table = pa.concat_tables([pq.read_table(path) for path in sorted(source.rglob("*.parquet"))])
    place = table.column_names.index("contents")
    further = [pc.binary_join_element_wise(table["contents"], f"copy{copy}", " ") for copy in range(1, copies)]
    table = pa.concat_tables([table, *(table.set_column(place, "contents", texts) for texts in further)])
    target.mkdir(parents=True)
    for number in range(files):
        first, end = number * len(table) // files, (number + 1) * len(table) // files
        pq.write_table(table[first:end], target / f"{number:05}.parquet", row_group_size=-((first - end) // groups))


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]), *map(int, sys.argv[3:]))
