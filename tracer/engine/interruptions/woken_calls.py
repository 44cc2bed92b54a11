"""A call that may have been woken only because its thread is traced."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from syscalls import subcalls
from syscalls.abi import Abi
from syscalls.call import Call, Options
from tracer.engine.core.threads import Thread

if TYPE_CHECKING:
    from tracer.linux.blocking import Ask, Descriptor


class WokenCall:
    """A call with its arguments. For an i386 multiplexer, those of the call that it carries."""

    def __init__(
        self, thread: Thread, abi: Abi, name: str, arguments: Sequence[int], ask: Ask | None = None
    ) -> None:
        self.thread = thread
        self.abi = abi
        self.name = self.made_as = name
        self.arguments = tuple(arguments)
        self._ask = ask
        if name in subcalls.CARRIERS:
            carrier = Call(abi, self.arguments, thread, Options(), 0)
            if carried := subcalls.unwrap(name, carrier):
                self.name, self.arguments = carried[0], carrier.raw

    def descriptor(self, index: int) -> Descriptor:
        """The descriptor in this argument, as this thread has it: a dead leader has none."""
        from tracer.linux.blocking import Descriptor

        return Descriptor(self.thread.tid, self.arguments[index], self._ask)
