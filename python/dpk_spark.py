"""Places dpk-sql's tasks on Spark: those that are ready at one time are an RDD."""

from __future__ import annotations

import itertools
import math
import os
import shlex
import shutil
import sys
import time
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any, Optional

from dpk_bridge import GREETING, Driver, check_reachable, require, serve, summary
from dpk_slot import Message, Refusal

TRIES = 4
#: A partition costs Spark some time, and its results are known only at its end.
MOST_TASKS_IN_PARTITION = 32
ROUNDS = 4
#: Only these are needed before Java starts. They go on its command line, which is no place for the others.
LAUNCH_KEYS = (
    "spark.master",
    "spark.driver.memory",
    "spark.driver.extra",
    "spark.driver.defaultJavaOptions",
    "spark.jars",
)
LOCAL = {"spark.driver.host": "127.0.0.1", "spark.driver.bindAddress": "127.0.0.1", "spark.ui.enabled": "false"}


class Inbox(list[Message]):
    """An accumulator's value on the driver. It passes on what is added, and keeps nothing."""

    def __init__(self, take: Callable[[Message], None]) -> None:
        self._take = take

    def extend(self, records: Iterable[Message]) -> None:
        for record in records:
            self._take(record)


def check_java() -> None:
    home = os.environ.get("JAVA_HOME")
    if not shutil.which(os.path.join(home, "bin", "java") if home else "java"):
        raise Refusal(
            "Spark needs Java, and none is found. Install Java 17 or later, and put it on the PATH or set JAVA_HOME."
        )


class SparkEngine:
    def __init__(self, driver: Driver) -> None:
        self._driver = driver
        self._options = driver.options
        self._context: Any = None
        self._outbox: Any = None
        self._unanswered: set[int] = set()
        self._hosts: set[str] = set()
        #: For the call that goes to each host: the replies so far, by host.
        self._gathered: dict[int, dict[str, list[Message]]] = {}
        self._own_ids = itertools.count(-1, -1)

    def start(self) -> tuple[int, list[Message]]:
        self._connect()
        from dpk_partition import Appending

        for module in ("dpk_slot.py", "dpk_partition.py"):
            self._context.addPyFile(str(Path(__file__).with_name(module)))
        self._outbox = self._context.accumulator(Inbox(self._take), Appending())
        greetings: list[Message] = []
        slots = 0
        with self._driver.deadline(
            f"Spark has run no task in {self._options['timeout']:g} s. Check that {self._context.master} has workers "
            "with the cores and memory that an executor asks for, or raise --cluster-timeout."
        ):
            # Executors join one by one.
            while slots < self._slots():
                slots = self._slots()
                greetings += self.run_on_each(GREETING, None)
        self._driver.in_background(self._watch)
        return slots, greetings

    def _connect(self) -> None:
        require("pyspark", "pyspark")
        from pyspark import SparkConf, SparkContext
        from pyspark.java_gateway import launch_gateway

        given: dict[str, str] = self._options["conf"]
        if "PYSPARK_GATEWAY_PORT" not in os.environ:
            check_java()
        os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
        # So that a Java process which is killed leaves no files.
        own = shlex.quote(f"-Djava.io.tmpdir={self._options['scratch']}")
        os.environ["SPARK_SUBMIT_OPTS"] = f"{own} {os.environ.get('SPARK_SUBMIT_OPTS', '')}"
        try:
            early = SparkConf(loadDefaults=False).setAll(
                [pair for pair in given.items() if pair[0].startswith(LAUNCH_KEYS)]
            )
            gateway = launch_gateway(early)  # type: ignore[no-untyped-call]
        except Exception as error:
            raise Refusal(
                f"Spark's Java process did not start. Check the master, and that Java is 17 or later. {summary(error)}"
            ) from error
        conf = SparkConf(_jvm=gateway.jvm).setAll(list(given.items()))
        master = self._settle(conf)
        with self._driver.deadline(f"The Spark master {master} does not answer. Check it, or raise --cluster-timeout."):
            try:
                self._context = SparkContext(conf=conf, gateway=gateway)
            except Exception as error:
                raise Refusal(f"Spark cannot start on {master}. {summary(error)}") from error

    def _settle(self, conf: Any) -> str:
        """Fills in what the user's configuration leaves open, and gives the master."""
        defaults = {"spark.log.level": "ERROR"}
        conf.set("spark.ui.showConsoleProgress", "false")
        if conf.get("spark.app.name", "pyspark-shell") == "pyspark-shell":
            conf.setAppName("dpk-sql")
        master: str = conf.get("spark.master", "local[*]")
        workers: Optional[int] = self._options.get("workers")
        if master == "local[*]":
            # Without the second number, local mode tries no task again.
            conf.setMaster(master := f"local[{workers or '*'},{TRIES}]")
        if master == "local" or master.startswith("local["):
            defaults.update(LOCAL)
        elif workers:
            defaults["spark.cores.max"] = str(workers * int(conf.get("spark.task.cpus", "1")))
        if master.startswith("spark://"):
            check_reachable("Spark", master, 7077, "Check the master, or leave it out for a local run.")
        for key, value in defaults.items():
            conf.setIfMissing(key, value)
        return master

    def _slots(self) -> int:
        cores: int = self._context.defaultParallelism
        return max(1, cores // int(self._context.getConf().get("spark.task.cpus", "1")))

    def _watch(self) -> None:
        """Spark itself would wait for ever for an executor."""
        seconds = self._options["timeout"]
        since = time.monotonic()
        while not self._context._jsc.sc().isLocal():
            time.sleep(min(5, seconds))
            # The driver is one of them.
            if not self._unanswered or len(self._context._jsc.sc().statusTracker().getExecutorInfos()) > 1:
                since = time.monotonic()
            elif time.monotonic() - since > seconds:
                raise Refusal(
                    f"Every Spark executor is lost, and none has come back in {seconds:g} s. "
                    "Mend the cluster, and run the job again with --resume."
                )

    def _take(self, record: Message) -> None:
        call = record["id"]
        self._hosts.add(record["slot"])
        if call in self._gathered:
            self._gathered[call][record["slot"]] = self._driver.replies_in(record["heard"])
        elif call in self._unanswered:
            self._unanswered.remove(call)
            self._driver.answer(call, self._driver.replies_in(record["heard"]))

    def _run(self, partitions: list[list[Message]], setup: Optional[Message]) -> None:
        from dpk_partition import run_calls

        try:
            rdd = self._context.parallelize(partitions, len(partitions))
            rdd.foreach(partial(run_calls, self._options["driver"], setup, self._outbox))
        except Exception as error:
            raise Refusal(
                f"Spark has given up. Check that its workers have the Python that PYSPARK_PYTHON names, "
                f"{os.environ['PYSPARK_PYTHON']}, and enough memory. {summary(error)}"
            ) from error

    def _run_calls(self, calls: list[Message], setup: Message) -> None:
        fitting = max(self._slots(), math.ceil(len(calls) / MOST_TASKS_IN_PARTITION))
        count = min(len(calls), self._options.get("parallelization") or fitting)
        # The largest tasks come first, so they are dealt out like cards.
        self._run([calls[first::count] for first in range(count)], setup)
        for call in calls:
            if call["id"] in self._unanswered:
                self._take({"id": call["id"], "slot": "", "heard": [{"lost": "Spark gave no result"}]})

    def submit(self, calls: list[Message], setup: Message) -> None:
        self._unanswered.update(call["id"] for call in calls)
        self._driver.in_background(partial(self._run_calls, calls, setup))

    def run_on_each(self, request: Message, setup: Optional[Message]) -> list[Message]:
        call = {"id": (own := next(self._own_ids)), "request": request, "isForEach": True}
        replies = self._gathered[own] = {}
        for round in range(ROUNDS):
            self._run([[call]] * self._slots() * (round + 1), setup)
            if self._hosts <= replies.keys():
                break
        # The others are gone.
        self._hosts = set(replies)
        return [reply for own_replies in self._gathered.pop(own).values() for reply in own_replies]

    def stop(self) -> None:
        if self._context:
            self._context.stop()


if __name__ == "__main__":
    serve(SparkEngine)
