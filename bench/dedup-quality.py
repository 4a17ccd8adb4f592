"""Print, as JSON, each output's precision and recall against the exact Jaccard similarity of the input's documents.

usage: dedup-quality.py IN OUT...

Documents are linked if their sets of 5-word shingles have a similarity of 0.75 or more. Tools differ in which of a
linked group they keep, so any one may stay: a removal is right if the document's group still has another, and a group of
n should lose n - 1.
"""

import json
import re
import sys
import unicodedata
from collections import Counter
from pathlib import Path

import numpy
import pyarrow.parquet as pq
from scipy import sparse
from scipy.sparse.csgraph import connected_components

THRESHOLD = 0.75
SIZE = 5


def column(folder: str, *names: str) -> list[str]:
    """The values of the first of these columns that the files have."""
    tables = [pq.read_table(path) for path in sorted(Path(folder).glob("*.parquet"))]
    return [value for table in tables for value in table[next(n for n in names if n in table.column_names)].to_pylist()]


def shingles(text: str) -> set[str]:
    bare = "".join(c for c in unicodedata.normalize("NFD", text.lower()) if unicodedata.category(c) != "Mn")
    words = re.findall(r"[^\W_]+", re.sub(r"\d+(\.\d+)?", "0", bare))
    return {" ".join(words[at : at + SIZE]) for at in range(max(1, len(words) - SIZE + 1))}


def groups_of(texts: list[str]) -> list[int]:
    numbers: dict[str, int] = {}
    cells = [(row, numbers.setdefault(shingle, len(numbers))) for row, text in enumerate(texts) for shingle in shingles(text)]
    matrix = sparse.csr_matrix((numpy.ones(len(cells), numpy.int32), tuple(numpy.array(cells).T)))
    shared = (matrix @ matrix.T).tocoo()
    sizes = shared.diagonal()
    linked = shared.data >= THRESHOLD * (sizes[shared.row] + sizes[shared.col] - shared.data)
    graph = sparse.coo_matrix((shared.data[linked], (shared.row[linked], shared.col[linked])), shape=shared.shape)
    return list(connected_components(graph, directed=False)[1])


def main(source: str, *outputs: str) -> None:
    group = dict(zip(column(source, "document_id"), groups_of(column(source, "contents"))))
    sizes = Counter(group.values())
    scores = []
    for output in outputs:
        removed = Counter(group[name] for name in group.keys() - set(column(output, "document_id", "id")))
        right = sum(min(count, sizes[number] - 1) for number, count in removed.items())
        scores.append({"precision": right / max(1, removed.total()), "loadIndex": right / max(1, len(group) - len(sizes))})
    print(json.dumps({"documents": len(group), "duplicates": len(group) - len(sizes), "scores": scores}))


if __name__ == "__main__":
    main(*sys.argv[1:])
