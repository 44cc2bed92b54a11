"""Signal handlers, their stacks, and the frames that they return through."""

from __future__ import annotations

from syscalls.abi import Fields
from syscalls.call import Call
from syscalls.kinds.sigset import SIGSET_SIZE, SignalSet, signal_set, sigset
from syscalls.pointers import Record, StructOf
from syscalls.scalars import flags, long, number, pointer
from syscalls.values import Explained, Shown, Struct, Value, address, hexadecimal, symbol

_action_flags = flags("signal.action", "SA_???", bits=64)


def _special_handler(raw: int, call: Call) -> str | None:
    names = call.abi.names("signal.handlers")
    return names.get(raw) or names.get(long(raw, call))


def handler(raw: int, call: Call) -> Value:
    name = _special_handler(raw, call)
    return symbol(name) if name else address(raw)


def previous_handler(raw: int, call: Call) -> Value:
    name, shown = _special_handler(raw, call), hexadecimal(raw & call.abi.word_mask)
    return Explained(shown, symbol(name)) if name else shown


def _action(function: int, mask: Value, bits: int, restorer: int, call: Call) -> Value:
    members = {
        "sa_handler": handler(function, call),
        "sa_mask": mask,
        "sa_flags": _action_flags(bits, call),
    }
    if bits & call.abi.constants("signal.action")["SA_RESTORER"]:
        members["sa_restorer"] = address(restorer)
    return Struct(members)


def _new_action(fields: Fields, call: Call) -> Value:
    mask = sigset.from_bytes(fields["mask"], call)
    return _action(fields["handler"], mask, fields["flags"], fields["restorer"], call)


def _old_action(fields: Fields, call: Call) -> Value:
    function, mask = fields["_u._sa_handler"], old_mask(fields["sa_mask"], call)
    return _action(function, mask, fields["sa_flags"], fields["sa_restorer"], call)


sigaction = Record("signal.rt_sigaction", _new_action)
old_sigaction = Record("signal.old_sigaction", _old_action)
old_sigset = SignalSet(4)
signal_stack = StructOf(
    "signal.stack",
    {"ss_sp": pointer, "ss_flags": flags("signal.stack", "SS_???"), "ss_size": number},
)


def old_mask(raw: int, call: Call) -> Value:
    """The first 32 signals, passed by value."""
    return signal_set(raw & 0xFFFFFFFF, 32)


def pending_signals(raw: int, call: Call) -> Value:
    """rt_sigpending, unlike the others, also fills in a part of a set."""
    size = call.raw[1]
    return SignalSet(size)(raw, call) if 0 < size <= SIGSET_SIZE else address(raw)


def restored_mask(raw: int, call: Call) -> Value:
    """No argument, but what the call takes from the stack."""
    offset = call.abi.constants("signal.frame")["MASK_OFFSET"]
    return Struct({"mask": sigset(call.stack_pointer + offset, call)})


def old_restored_mask(raw: int, call: Call) -> Value:
    offsets = call.abi.constants("signal.old_frame").values()
    halves = b"".join(call.read(call.stack_pointer + offset, 4) for offset in offsets)
    if len(halves) < SIGSET_SIZE:
        return address(call.stack_pointer)
    return Struct({"mask": sigset.from_bytes(halves, call)})


def interrupted_call(raw: int, call: Call) -> Value:
    name = call.tracee.interrupted_name
    return Shown(f"<... resuming interrupted {name or 'system call'} ...>", name)
