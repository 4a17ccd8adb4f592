"""datatrove's Gopher repetition, Gopher quality and FineWeb filters, in FineWeb's order and with their defaults.

usage: datatrove-quality.py IN OUT
"""

import os
import sys

from datatrove.executor import LocalPipelineExecutor
from datatrove.pipeline.filters import FineWebQualityFilter, GopherQualityFilter, GopherRepetitionFilter
from datatrove.pipeline.readers import ParquetReader
from datatrove.pipeline.writers import ParquetWriter


def main(source: str, target: str) -> None:
    cores = len(os.sched_getaffinity(0))
    reader = ParquetReader(source, glob_pattern="*.parquet", text_key="contents", id_key="document_id")
    pipeline = [reader, GopherRepetitionFilter(), GopherQualityFilter(), FineWebQualityFilter(), ParquetWriter(target)]
    LocalPipelineExecutor(pipeline, tasks=cores, workers=cores, logging_dir=f"{target}-logs", start_method="fork").run()


if __name__ == "__main__":
    main(*sys.argv[1:])
