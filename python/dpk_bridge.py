"""What the bridges share: lines of JSON to and from the driver, on file descriptor 3.

The messages are described in src/runtime/cluster/protocol.ts.
"""

from __future__ import annotations

import contextlib
import importlib
import json
import os
import queue
import shutil
import signal
import socket
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Optional, Protocol
from urllib.parse import urlsplit

from dpk_slot import Message, Refusal

CHANNEL = 3
STOP_SECONDS = 10
CONNECT_SECONDS = 10
GREETING: Message = {"greet": True}


class Engine(Protocol):
    def start(self) -> tuple[int, list[Message]]:
        """Gives the number of slots, and their hosts' replies to a greeting."""

    def submit(self, calls: list[Message], setup: Message) -> None:
        """Starts tasks. Each is answered through the driver's `answer`."""

    def run_on_each(self, request: Message, setup: Message) -> list[Message]:
        """Gives every host's reply."""

    def stop(self) -> None:
        """Gives back what was taken of the cluster. It may be called at any time, from another thread."""


class Driver:
    """The Node process that started this one."""

    def __init__(self) -> None:
        os.set_inheritable(CHANNEL, False)
        self._socket = socket.socket(fileno=CHANNEL)
        self._socket.setblocking(True)
        self._lock = threading.Lock()
        self.messages = (json.loads(line) for line in self._socket.makefile("rb"))
        self.options: Message = next(self.messages)

    def send(self, message: Message) -> None:
        with self._lock, contextlib.suppress(OSError):
            self._socket.sendall(json.dumps(message).encode() + b"\n")

    def replies_in(self, heard: list[Message]) -> list[Message]:
        """Passes on the events among a host's messages, and gives the rest."""
        for message in heard:
            if "event" in message:
                self.send(message)
        return [message for message in heard if "event" not in message]

    def answer(self, call: int, replies: list[Message]) -> None:
        self.send({"id": call, "replies": replies})

    def fail(self, error: BaseException) -> None:
        self.send({"fatal": str(error) if isinstance(error, Refusal) else summary(error)})

    @contextlib.contextmanager
    def deadline(self, message: str) -> Iterator[None]:
        """Both engines wait for ever for what a cluster does not have."""
        timer = threading.Timer(self.options["timeout"], self.fail, [Refusal(message)])
        timer.daemon = True
        timer.start()
        try:
            yield
        finally:
            timer.cancel()

    def in_background(self, work: Callable[[], None]) -> None:
        def guarded() -> None:
            try:
                work()
            except Exception as error:
                self.fail(error)

        threading.Thread(target=guarded, daemon=True).start()


def summary(error: BaseException) -> str:
    """An error without its stack, which Java and Ray put into the message."""
    lines = [line.strip() for line in str(error).splitlines() if line.strip() and not line.startswith(("\t", "  "))]
    return f"{type(error).__name__}: {' '.join(lines)[:600]}"


def require(module: str, package: str) -> None:
    try:
        importlib.import_module(module)
    except ImportError as error:
        raise Refusal(
            f"{sys.executable} cannot import {module} ({error}). Run: pip install '{package}', "
            "or name a Python that has it in DPK_SQL_PYTHON."
        ) from error


def check_reachable(engine: str, address: str, port: int, remedy: str) -> None:
    """The engines try a closed port for minutes. Of several hosts with commas between them, one must answer."""
    cause: Optional[Exception] = None
    for host in address.split("://")[-1].split(","):
        try:
            parts = urlsplit(f"//{host}")
            socket.create_connection((parts.hostname or "", parts.port or port), CONNECT_SECONDS).close()
            return
        except (OSError, ValueError) as error:
            cause = error
    raise Refusal(
        f"The {engine} cluster at {address} cannot be reached: {getattr(cause, 'strerror', None) or cause}. {remedy}"
    )


def leave(driver: Driver, engine: Engine) -> None:
    """Ends this process and all that it started, which is the group that the driver made for it."""
    stopping = threading.Thread(target=engine.stop, daemon=True)
    stopping.start()
    stopping.join(STOP_SECONDS)
    shutil.rmtree(driver.options["scratch"], ignore_errors=True)
    os.killpg(os.getpid(), signal.SIGKILL)


def serve(make_engine: Callable[[Driver], Engine]) -> None:
    """Runs until the driver closes the line, or dies."""
    driver = Driver()
    engine = make_engine(driver)
    inbox: queue.SimpleQueue[Message] = queue.SimpleQueue()

    def read() -> None:
        with contextlib.suppress(OSError, ValueError):
            for message in driver.messages:
                inbox.put(message)
        leave(driver, engine)

    reader = threading.Thread(target=read)
    reader.start()
    try:
        slots, greetings = engine.start()
        driver.send({"slots": slots, "greetings": greetings})
        setup = inbox.get()["setup"]
        while True:
            message = inbox.get()
            if "calls" in message:
                engine.submit(message["calls"], setup)
            else:
                driver.answer(message["each"]["id"], engine.run_on_each(message["each"]["request"], setup))
    except Exception as error:
        driver.fail(error)
    reader.join()
