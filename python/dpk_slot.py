"""One place for a task on a cluster's machine: a Node host of dpk-sql, and the line to it.

The bridges send this module to the workers, so it imports nothing but the standard library.
"""

from __future__ import annotations

import json
import os
import shutil
import signal
import socket
import subprocess
import time
import uuid
from pathlib import Path
from typing import IO, Any, Optional

Message = dict[str, Any]

HOST = "dist/bundle/host.js"
LEAST_NODE = (20, 19)


class Refusal(Exception):
    """Something is missing or wrong, and the message has the remedy."""


def version_at(package: Path) -> Optional[str]:
    try:
        manifest = json.loads((package / "package.json").read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None
    return str(manifest.get("version")) if (package / HOST).is_file() else None


def find_package(driver: Message) -> Path:
    named, command = os.environ.get("DPK_SQL_HOME"), shutil.which("dpk-sql")
    places = [Path(named)] if named else [Path(driver["package"])]
    if command and not named:
        places.append(Path(command).resolve().parent.parent.parent)
    versions = {version_at(place): place for place in reversed(places)}
    if driver["version"] in versions:
        return versions[driver["version"]]
    found = next((f"dpk-sql {version}" for version in versions if version), "no dpk-sql")
    raise Refusal(
        f"The worker {socket.gethostname()} has {found}, and the driver has {driver['version']}. Install that version "
        "on every worker with npm install -g, or name its folder in DPK_SQL_HOME there."
    )


def find_node(driver: Message) -> str:
    node = shutil.which(os.environ.get("DPK_SQL_NODE") or driver.get("node") or "node")
    printed = subprocess.run([node, "--version"], capture_output=True, text=True).stdout.strip() if node else ""
    if node and tuple(int(part) for part in printed.lstrip("v").split(".")[:2] if part.isdigit()) >= LEAST_NODE:
        return node
    raise Refusal(
        f"The worker {socket.gethostname()} has {f'Node {printed}' if printed else 'no Node'}. Install Node "
        f"{LEAST_NODE[0]}.{LEAST_NODE[1]} or later on every worker, and put it on the PATH or name it in DPK_SQL_NODE there."
    )


class Slot:
    """Runs one task at a time, and keeps its host between them. A host that has died is started again."""

    def __init__(self, driver: Message) -> None:
        self.name = uuid.uuid4().hex
        self._driver = driver
        self._setup: Optional[Message] = None
        self._host: Optional[tuple[subprocess.Popen[bytes], IO[bytes]]] = None

    def run(self, request: Message, setup: Optional[Message] = None, patience: Optional[float] = None) -> list[Message]:
        """Sends a request to the host, and gives what `listen` does. The setup is needed with the first task only."""
        try:
            if self._host and self._host[0].poll() is not None:
                self._end()
            if not self._host:
                self._start()
            if setup and not self._setup:
                self._setup = setup
                self._send(setup)
            self._send(request)
        except Refusal as refusal:
            return [{"error": str(refusal), "isUsage": True}]
        except OSError as error:
            self._setup = self._setup or setup
            return [{"crash": self._end() or str(error)}]
        return self.listen(patience)

    def listen(self, patience: Optional[float] = None) -> list[Message]:
        """The host's events and then its reply; or only events, if one comes after `patience` seconds."""
        started = time.monotonic()
        heard: list[Message] = []
        while True:
            message = self._receive()
            if message is None or "crash" in message:
                cause = self._end()
                return [*heard, message or {"crash": cause}]
            heard.append(message)
            if "event" not in message or (patience is not None and time.monotonic() - started > patience):
                return heard

    def _start(self) -> None:
        command = [find_node(self._driver), str(find_package(self._driver) / HOST), "1"]
        ours, theirs = socket.socketpair()
        with ours, theirs:
            # This is how Node's own `fork` hands a child its channel, which carries lines of JSON.
            channel = {"NODE_CHANNEL_FD": str(theirs.fileno()), "DPK_SQL_HOST": str(os.getpid())}
            folder = self._driver["folder"]
            # In a session of its own, it outlives a killed worker just long enough to remove its files.
            process = subprocess.Popen(
                command,
                cwd=folder if os.access(folder, os.X_OK) else None,
                env={**os.environ, **self._driver.get("environment", {}), **channel},
                stdin=subprocess.DEVNULL,
                stdout=2,
                pass_fds=[theirs.fileno()],
                start_new_session=True,
            )
            self._host = (process, ours.makefile("rwb"))  # type: ignore[assignment]
        if self._setup:
            self._send(self._setup)

    def _send(self, message: Message) -> None:
        assert self._host
        self._host[1].write(json.dumps(message).encode() + b"\n")
        self._host[1].flush()

    def _receive(self) -> Optional[Message]:
        try:
            line = self._host[1].readline() if self._host else b""
        except OSError:
            return None
        return dict(json.loads(line)) if line.endswith(b"\n") else None

    def _end(self) -> str:
        """Makes sure that the host is gone, and says how it went."""
        if not self._host:
            return ""
        (process, line), self._host = self._host, None
        process.kill()
        code = process.wait()
        try:
            line.close()
        except OSError:
            pass
        return signal.Signals(-code).name if code < 0 else f"exit code {code}"
