"""Places dpk-sql's tasks on a pool of Ray actors."""

from __future__ import annotations

import contextlib
import logging
import math
import os
import queue
import site
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, Optional

import dpk_slot
from dpk_bridge import GREETING, Driver, check_reachable, require, serve, summary
from dpk_slot import Message, Refusal, Slot

DPK_CPUS = 0.8
CONNECTION_TRIES = 3
PROGRESS_SECONDS = 0.5
OBJECT_STORE_BYTES = 100_000_000


def isolate(scratch: Path) -> None:
    """Keeps a local cluster on loopback and silent. Ray reads these as it is imported."""
    # Without this file in its home folder, Ray asks the clouds' metadata addresses where it runs.
    (scratch / "ray_bootstrap_config.yaml").write_text("{}")
    os.environ.update(
        PYTHONUSERBASE=site.getuserbase(),
        HOME=str(scratch),
        RAY_TMPDIR=str(scratch),
        RAY_USAGE_STATS_REPORT_URL="disabled",
        RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0",
    )


def demand_of(options: Message) -> dict[str, float]:
    """An actor's options, under the names that Ray gives a node's resources."""
    named = {"CPU": options["num_cpus"], "GPU": options.get("num_gpus"), "memory": options.get("memory")}
    return {name: amount for name, amount in {**named, **(options.get("resources") or {})}.items() if amount}


def fitting(demand: dict[str, float], resources: dict[str, float]) -> int:
    return min(math.floor(resources.get(name, 0) / amount + 1e-6) for name, amount in demand.items())


def described(resources: dict[str, float]) -> str:
    return ", ".join(f"{amount:g} {name}" for name, amount in resources.items())


class RayEngine:
    def __init__(self, driver: Driver) -> None:
        self._driver = driver
        self._options = driver.options
        self._ray: Any = None
        self._calls: queue.SimpleQueue[tuple[Message, Message]] = queue.SimpleQueue()
        self._actors: set[Any] = set()
        #: The actors that have greeted, each with whether it has the job's setup.
        self._live: dict[Any, bool] = {}
        self._stopping = threading.Event()

    def start(self) -> tuple[int, list[Message]]:
        self._connect()
        given = self._options["workerOptions"]
        options = {"num_cpus": DPK_CPUS, "scheduling_strategy": "SPREAD", **given, "max_restarts": 0}
        try:
            self._class = self._ray.remote(**options)(Slot)
        except (TypeError, ValueError) as error:
            raise Refusal(f"Ray does not take these worker options: {error}") from error
        demand = demand_of(options)
        count = self._count(demand, has_cpus=bool(given.get("num_cpus")))

        actors = []
        for place in range(count):
            time.sleep(self._options["creationDelay"] if place > 0 else 0)
            actors.append(self._create())
        with self._driver.deadline(
            f"Ray has not started {count} workers with {described(demand)} each in {self._options['timeout']:g} s. "
            "Other jobs may hold the cluster: ask for fewer workers, or raise --cluster-timeout."
        ):
            heard = self._ray.get([actor.run.remote(GREETING) for actor in actors])
        for actor in actors:
            self._live[actor] = False
            self._driver.in_background(partial(self._work, actor))
        return count, [messages[-1] for messages in heard]

    def _connect(self) -> None:
        address: Optional[str] = self._options.get("address")
        os.environ.update(RAY_USAGE_STATS_ENABLED="0", RAY_COLOR_PREFIX="0")
        if address is None:
            isolate(Path(self._options["scratch"]))
        require("ray", "ray[client]")
        import ray

        # The workers need no Python package of ours.
        ray.cloudpickle.register_pickle_by_value(dpk_slot)  # type: ignore[no-untyped-call]
        remedy = "Check the address, or leave it out for a local cluster."
        settings: Message = {}
        if address is None:
            settings = {"include_dashboard": False, "object_store_memory": OBJECT_STORE_BYTES}
            settings["_node_ip_address"] = "127.0.0.1"
        elif address != "auto":
            check_reachable("Ray", address, 10001 if address.startswith("ray://") else 6379, remedy)
        with self._driver.deadline(f"The Ray cluster at {address or 'localhost'} does not answer. {remedy}"):
            for tries in range(1, CONNECTION_TRIES + 1):
                try:
                    ray.init(address or "local", logging_level=logging.ERROR, **settings)
                    break
                except Exception as error:
                    # Now and then, the process that Ray forks for a new client dies at once.
                    if not isinstance(error, ConnectionAbortedError) or tries == CONNECTION_TRIES:
                        cause = summary(error)
                        raise Refusal(f"The Ray cluster at {address or 'localhost'} cannot be used. {cause}") from error
                    ray.shutdown()
        self._ray = ray

    def _count(self, demand: dict[str, float], has_cpus: bool) -> int:
        nodes = [node["Resources"] for node in self._ray.nodes() if node["Alive"]]
        count: Optional[int] = self._options.get("workers")
        if count is None:
            # A worker keeps a core busy, whatever it reserves.
            share = demand if has_cpus else {**demand, "CPU": 1}
            free = fitting(share, self._ray.available_resources())
            count = max(1, min(free, sum(fitting(share, node) for node in nodes)))
        room = sum(fitting(demand, node) for node in nodes) if demand else count
        if count <= room:
            return count
        total = {name: sum(node.get(name, 0) for node in nodes) for name in demand}
        raise Refusal(
            f"The job asks for {count} workers with {described(demand)} each, and the Ray cluster has room for {room}: "
            f"it has {described(total)} on {len(nodes)} nodes. Lower --runtime_num_workers or "
            "--runtime_worker_options, or add nodes."
        )

    def _create(self) -> Any:
        actor = self._class.remote(self._options["driver"])
        self._actors.add(actor)
        return actor

    def _work(self, actor: Any) -> None:
        """Feeds one actor, and then those that take its place."""
        while not self._stopping.is_set():
            call, setup = self._calls.get()
            self._driver.answer(call["id"], self._run(actor, call["request"], setup))
            while actor not in self._live and not self._stopping.is_set():
                actor = self._replace(actor)

    def _run(self, actor: Any, request: Message, setup: Message) -> list[Message]:
        try:
            pending = actor.run.remote(request, None if self._live.get(actor) else setup, PROGRESS_SECONDS)
            while not (replies := self._driver.replies_in(self._ray.get(pending))):
                pending = actor.listen.remote(PROGRESS_SECONDS)
        except self._ray.exceptions.RayError as error:
            self._live.pop(actor, None)
            return [{"lost": summary(error)}]
        self._live[actor] = True
        return replies

    def _replace(self, lost: Any) -> Any:
        """The new actor waits until the cluster has room for it. The others go on meanwhile."""
        self._ray.kill(lost)
        self._actors.discard(lost)
        actor = self._create()
        greeted = actor.run.remote(GREETING)
        seconds = self._options["timeout"]
        while not self._ray.wait([greeted], timeout=seconds)[0]:
            if not self._live:
                raise Refusal(
                    f"Every Ray worker is lost, and none has come back in {seconds:g} s. "
                    "Mend the cluster, and run the job again with --resume."
                )
        with contextlib.suppress(self._ray.exceptions.RayError):
            self._ray.get(greeted)
            self._live[actor] = False
        return actor

    def submit(self, calls: list[Message], setup: Message) -> None:
        for call in calls:
            self._calls.put((call, setup))

    def run_on_each(self, request: Message, setup: Message) -> list[Message]:
        actors = list(self._live)
        with ThreadPoolExecutor(max(1, len(actors))) as pool:
            return [
                reply
                for replies in pool.map(lambda actor: self._run(actor, request, setup), actors)
                for reply in replies
            ]

    def stop(self) -> None:
        self._stopping.set()
        # A local cluster goes with this process.
        if self._ray and self._options.get("address"):
            for actor in list(self._actors):
                self._ray.kill(actor)
            self._ray.shutdown()


if __name__ == "__main__":
    serve(RayEngine)
