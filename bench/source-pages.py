#!/usr/bin/env python3
"""Write the HTML behind the corpus's pages, which are in the order of a hash, so that any selection is a fair sample."""

import argparse
import subprocess
import tarfile
from pathlib import Path
from urllib.parse import urlsplit

import pyarrow.parquet as pq


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("debs", type=Path, help="the packages that the corpus was built from")
    parser.add_argument("out", type=Path)
    parser.add_argument("--pages", type=int, default=None, help="take only the first so many")
    parser.add_argument("--every", type=int, default=1, help="take one in so many")
    args = parser.parse_args()
    rows = pq.read_table(args.corpus, columns=["document_id", "url", "source"]).sort_by("document_id")
    wanted: dict[str, dict[str, str]] = {}
    for row in rows.slice(0, args.pages).to_pylist()[:: args.every]:
        wanted.setdefault(row["source"], {})["." + urlsplit(row["url"]).path] = row["document_id"]
    args.out.mkdir(parents=True)
    for package, names in wanted.items():
        deb = next(args.debs.glob(f"{package}_*.deb"))
        with subprocess.Popen(["dpkg-deb", "--fsys-tarfile", deb], stdout=subprocess.PIPE) as unpack:
            with tarfile.open(fileobj=unpack.stdout, mode="r|") as archive:
                for member in archive:
                    if member.name in names and (page := archive.extractfile(member)):
                        (args.out / f"{package}-{names[member.name][:8]}.html").write_bytes(page.read())
            unpack.communicate()


if __name__ == "__main__":
    main()
