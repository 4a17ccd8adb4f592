#!/usr/bin/env python3
"""The peer of the jsonl scenario: datatrove, from gzipped JSON Lines to parquet, with a worker for each core."""

import os
import sys
from pathlib import Path

from datatrove.executor import LocalPipelineExecutor
from datatrove.pipeline.readers import JsonlReader
from datatrove.pipeline.writers import ParquetWriter

if __name__ == "__main__":
    source, target = sys.argv[1:]
    cores = len(os.sched_getaffinity(0))
    LocalPipelineExecutor(
        [JsonlReader(source, text_key="contents", id_key="document_id"), ParquetWriter(target)],
        tasks=min(cores, len(list(Path(source).iterdir()))),
        workers=cores,
        # Its default starts each worker anew, which would only add to its time.
        start_method="fork",
        logging_dir=f"{target}-logs",
    ).run()
