"""Choose each call's signature and options, as `-e raw`, `-e abbrev` and `-e verbose` ask."""

from __future__ import annotations

from typing import TYPE_CHECKING

from msgspec.structs import replace

from syscalls import facts
from syscalls.abi import Abi
from syscalls.call import Options
from syscalls.decoder import signature_for
from syscalls.facts import calls_with_any
from syscalls.signature import Signature
from tracer.recording.choices import CallChoices

if TYPE_CHECKING:
    from syscalls.capture import Plan

Decoder = tuple[Signature, Options]
# After these, the thread is another, or has other registers.
_NEVER_CAPTURED = calls_with_any(facts.REPLACES_REGISTERS, facts.CREATES_TASK, facts.ENDS_TASK)


class Decoders:
    """With `only_counts`, nothing but the totals is shown, so no argument is decoded.

    `fd_detail` is that of the options, or what `-P` looks up if they have none.
    """

    def __init__(
        self, choices: CallChoices, options: Options, only_counts: bool, fd_detail: int
    ) -> None:
        self._fd_detail = fd_detail
        self._choices = choices
        self.options = options
        self.only_counts = only_counts
        self._known: dict[tuple[Abi, str], Decoder] = {}

    def find(self, abi: Abi, name: str, carried: Signature | None = None) -> Decoder | None:
        """None if the call is not logged. One inside a multiplexer has a `carried` signature."""
        choices = self._choices
        if not carried and (known := self._known.get((abi, name))):
            return known
        if not choices.calls.has(abi, name):
            return None
        if self.only_counts:
            return Signature(), self.options
        is_raw, is_abridged = choices.raw.has(abi, name), choices.abridged.has(abi, name)
        signature = carried if carried and not is_raw else signature_for(abi, name, is_raw)
        if not choices.with_structs.has(abi, name):
            from tracer.recording.terse import terse

            signature = terse(signature)
        decoder = signature, self.options if is_abridged else self.options.with_verbosity(True)
        if not carried and name in abi.call_numbers:
            self._known[abi, name] = decoder
        return decoder

    def plan(self, abi: Abi, name: str, request: int | None) -> Plan | None:
        """What to copy of the call, if it can be decoded without its thread."""
        from syscalls.capture import Plan
        from syscalls.plans import plan_for

        decoder = self.find(abi, name)
        if decoder is None or name in _NEVER_CAPTURED or name == "restart_syscall":
            return None
        if self.only_counts:
            return Plan()
        signature, options = decoder
        # Under -P, a call whose arguments are hidden is decoded a second time, to match them.
        if options.mark_descriptors and signature is not signature_for(abi, name):
            return None
        return plan_for(abi, name, signature, replace(options, fd_detail=self._fd_detail), request)
