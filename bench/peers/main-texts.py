"""Prints, as JSON, the main text that Trafilatura or Resiliparse finds in each page of a folder, without comments.

usage: main-texts.py Trafilatura|Resiliparse FOLDER
"""

import gzip
import json
import sys
from pathlib import Path


def by_trafilatura(page: bytes) -> str:
    from trafilatura import extract

    return str(extract(page, include_comments=False) or "")


def by_resiliparse(page: bytes) -> str:
    from resiliparse.extract.html2text import extract_plain_text
    from resiliparse.parse.encoding import bytes_to_str, detect_encoding

    html = bytes_to_str(page, detect_encoding(page))
    return str(extract_plain_text(html, main_content=True, alt_texts=False, list_bullets=False, comments=False))


if __name__ == "__main__":
    extract = {"Trafilatura": by_trafilatura, "Resiliparse": by_resiliparse}[sys.argv[1]]
    files = Path(sys.argv[2]).glob("*.html.gz")
    json.dump({file.name.split(".")[0]: extract(gzip.decompress(file.read_bytes())) for file in files}, sys.stdout)
