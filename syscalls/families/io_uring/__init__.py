"""io_uring_setup, io_uring_enter and io_uring_register.

The rings themselves are shared memory, and are not shown.
"""

from __future__ import annotations

from syscalls.abi import Constants, StructTable
from syscalls.call import Call, Kind, Later
from syscalls.facts import ASYNC_IO, CAN_BE_CUT_SHORT, NEVER_RESTARTS
from syscalls.families.io_uring import kinds, tables
from syscalls.pointers import upgraded
from syscalls.scalars import fd, flags, hex_number, int32, number, pointer, uint32
from syscalls.shared.bits import joined
from syscalls.shared.members import Composite, Members, Related, Words, kinds_of, reserved
from syscalls.shared.sigset import SIGSET_SIZE, sigset, sized_sigset
from syscalls.signature import Signature
from syscalls.times import timespec64
from syscalls.values import OMITTED, Struct, Value, address

_OPCODE = 0x7FFFFFFF

_modifiers = flags(tables.RING_REGISTER_FLAGS)


def _offsets(layout: StructTable, names: str) -> Composite:
    numbers = (f"head tail ring_mask ring_entries {names}", number)
    return Composite(layout, kinds_of(numbers, ("resv1", reserved), ("user_addr", hex_number)))


def _work_queue(raw: int, members: Members, call: Call) -> Value:
    attached = members["flags"] & call.abi.constants(tables.RING_SETUP)["IORING_SETUP_ATTACH_WQ"]
    return fd(raw, call) if attached else OMITTED


_question = Composite(
    tables.io_uring_params,
    {
        "flags": kinds.setup_flags,
        "sq_thread_cpu": hex_number,
        "sq_thread_idle": number,
        "wq_fd": Related(_work_queue),
        "resv": Words(4, spare=True),
    },
)
_answer = Composite(
    tables.io_uring_params,
    {
        "sq_entries": number,
        "cq_entries": number,
        "features": kinds.features,
        "sq_off": _offsets(tables.io_sqring_offsets, "flags dropped array"),
        "cq_off": _offsets(tables.io_cqring_offsets, "overflow cqes flags"),
    },
)


def parameters(raw: int, call: Call) -> Value:
    given = _question.read(raw, call)
    if given is None:
        return address(raw)
    fields = _question.fields(given, call)

    def finish(call: Call) -> Value:
        answer = None if call.error else _answer.read(raw, call)
        return Struct(fields | _answer.fields(answer, call) if answer else fields)

    return Later(finish, Struct(fields))


def _blocked_signals(raw: int, members: Members, call: Call) -> Value:
    return sigset(raw, call) if members["sigmask_sz"] == SIGSET_SIZE else address(raw)


_wait = Composite(
    tables.io_uring_getevents_arg,
    kinds_of(
        ("sigmask", Related(_blocked_signals)),
        ("sigmask_sz min_wait_usec", number),
        ("ts", timespec64),
    ),
)
_mask = sized_sigset(5)
_extended = upgraded(_mask, _wait)


def enter_argument(raw: int, call: Call) -> Value:
    """A signal mask, a struct that also has a timeout, or that struct's offset in a region."""
    known = call.abi.constants(tables.RING_ENTER)
    if not call.raw[3] & known["IORING_ENTER_EXT_ARG"]:
        return _mask(raw, call)
    if call.raw[3] & known["IORING_ENTER_EXT_ARG_REG"] or call.raw[5] < _wait.size(call):
        return pointer(raw, call)
    return _extended(raw, call)


def _ring(index: int, group: Constants, flag: str) -> Kind:
    """A descriptor, or with `flag` in argument `index`, a place among the registered rings."""
    return lambda raw, call: (int32 if call.raw[index] & call.abi.constants(group)[flag] else fd)(
        raw, call
    )


def opcode(raw: int, call: Call) -> Value:
    name, modifiers = kinds.register_opcode(raw & _OPCODE, call), raw & _OPCODE + 1
    return joined(name, _modifiers(modifiers, call)) if modifiers else name


def resource(raw: int, call: Call) -> Value:
    from syscalls.families.io_uring.register import ARGUMENTS

    name = call.abi.names(tables.RING_REGISTER).get(call.raw[1] & _OPCODE, "")
    return ARGUMENTS.get(name.removeprefix("IORING_"), pointer)(raw, call)


SIGNATURES = {
    "io_uring_setup": Signature("desc", ASYNC_IO, entries=uint32, p=parameters, returns=fd),
    "io_uring_enter": Signature(
        "desc signal",
        NEVER_RESTARTS,
        CAN_BE_CUT_SHORT,
        ASYNC_IO,
        fd=_ring(3, tables.RING_ENTER, "IORING_ENTER_REGISTERED_RING"),
        to_submit=uint32,
        min_complete=uint32,
        flags=flags(tables.RING_ENTER, "IORING_ENTER_???"),
        sig=enter_argument,
        sz=number,
    ),
    "io_uring_register": Signature(
        "desc memory",
        ASYNC_IO,
        fd=_ring(1, tables.RING_REGISTER_FLAGS, "IORING_REGISTER_USE_REGISTERED_RING"),
        opcode=opcode,
        arg=resource,
        nr_args=uint32,
    ),
}
