"""Starts dpk-sql under spark-submit: spark-submit [Spark's flags] submit.py <dpk-sql's arguments>"""

import os
import shutil
import sys
from pathlib import Path


def main() -> None:
    node = shutil.which(os.environ.get("DPK_SQL_NODE") or "node")
    # In cluster mode Spark may run a copy of this file, away from the package.
    beside = Path(os.environ.get("DPK_SQL_HOME") or Path(__file__).resolve().parent.parent) / "dist/bundle/main.js"
    command = str(beside) if beside.is_file() else shutil.which("dpk-sql")
    if not node or not command:
        print(
            "The Spark driver needs Node and dpk-sql. Put them on its PATH, or set DPK_SQL_NODE and DPK_SQL_HOME.",
            file=sys.stderr,
        )
        sys.exit(2)
    # The bridge inherits the variables by which PySpark finds the Java process that spark-submit has started.
    os.environ["DPK_SQL_PYTHON"] = sys.executable
    os.execv(node, [node, command, *sys.argv[1:], "--runtime", "spark"])


if __name__ == "__main__":
    main()
