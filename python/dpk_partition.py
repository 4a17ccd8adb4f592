"""What a Spark executor does with a partition of tasks. Spark reuses its Python processes, and so their hosts."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Optional

from pyspark import Accumulator, AccumulatorParam

from dpk_slot import Message, Slot

_slot: Optional[Slot] = None
_answered: set[int] = set()


class Appending(AccumulatorParam[list[Message]]):
    """An accumulator reaches the driver as each partition ends. A job's result would wait for the last."""

    def zero(self, value: list[Message]) -> list[Message]:
        return []

    def addInPlace(self, value1: list[Message], value2: list[Message]) -> list[Message]:
        value1.extend(value2)
        return value1


def run_calls(
    driver: Message, setup: Optional[Message], outbox: Accumulator[list[Message]], calls: Iterable[Message]
) -> None:
    global _slot
    _slot = _slot or Slot(driver)
    for call in calls:
        # A call for each host is sent several times over, since Spark cannot be told where to run it.
        if call.get("isForEach"):
            if call["id"] in _answered:
                continue
            _answered.add(call["id"])
        outbox.add([{"id": call["id"], "slot": _slot.name, "heard": _slot.run(call["request"], setup)}])
