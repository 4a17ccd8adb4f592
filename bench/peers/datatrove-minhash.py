"""datatrove's four stages of MinHash deduplication, with its defaults: 14 bands of 8 values, and shingles of 5 words.

usage: datatrove-minhash.py IN OUT
"""

import os
import sys

from datatrove.executor import LocalPipelineExecutor
from datatrove.pipeline.dedup import minhash
from datatrove.pipeline.readers import ParquetReader
from datatrove.pipeline.writers import ParquetWriter


def main(source: str, target: str) -> None:
    cores = len(os.sched_getaffinity(0))
    work = f"{target}-work"
    reader = ParquetReader(source, glob_pattern="*.parquet", text_key="contents", id_key="document_id")
    stages = [
        ([reader, minhash.MinhashDedupSignature(f"{work}/signatures")], cores),
        ([minhash.MinhashDedupBuckets(f"{work}/signatures", f"{work}/buckets")], minhash.MinhashConfig().num_buckets),
        ([minhash.MinhashDedupCluster(f"{work}/buckets", f"{work}/duplicates")], 1),
        ([reader, minhash.MinhashDedupFilter(f"{work}/duplicates"), ParquetWriter(target)], cores),
    ]
    for number, (pipeline, tasks) in enumerate(stages):
        logs = f"{work}/logs/{number}"
        LocalPipelineExecutor(pipeline, tasks=tasks, workers=cores, logging_dir=logs, start_method="fork").run()


if __name__ == "__main__":
    main(*sys.argv[1:])
