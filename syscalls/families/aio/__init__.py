"""Kernel asynchronous I/O: io_setup, io_submit, io_getevents and the rest."""

from __future__ import annotations

from syscalls.abi import Fields
from syscalls.call import Call, Kind
from syscalls.facts import (
    AFFECTS_OTHER_MEMORY,
    ASYNC_IO,
    CAN_BE_CUT_SHORT,
    INDIRECT_SIGNAL_MASK,
    NEVER_RESTARTS,
    RESTARTS_UNLESS_HANDLED,
    TIMESPEC,
    Fact,
    Fills,
    Reads,
    Timeout,
)
from syscalls.families.aio import tables
from syscalls.pointers import Record, Scalar, StructOf, array, out, sized
from syscalls.scalars import fd, flags, hex_number, long, number, pointer, uint32
from syscalls.shared import file_tables
from syscalls.shared.bits import decimal_enum
from syscalls.shared.io_priority import io_priority
from syscalls.shared.iovec import read_iovec_addresses, read_iovecs, whole_array
from syscalls.shared.sigset import SIGSET_SIZE, sigset
from syscalls.signature import Signature
from syscalls.times import timespec, timespec64
from syscalls.values import Shown, Struct, Value, address, hexadecimal

_command = decimal_enum(tables.AIO_COMMANDS, "IOCB_CMD_???")
_transfer_flags = flags(file_tables.TRANSFER, "RWF_???")
_block_flags = flags(tables.AIO_FLAGS, "IOCB_FLAG_???")
_poll_events = flags(tables.AIO_POLL, "POLL???", bits=64)


def _has_flag(block: Fields, name: str, call: Call) -> bool:
    return bool(block["aio_flags"] & call.abi.constants(tables.AIO_FLAGS)[name])


def _heading(block: Fields, call: Call) -> dict[str, Value]:
    """The members that every command has. Those that are rarely set show only when they are."""
    fields: dict[str, Value] = {"aio_data": hexadecimal(block["aio_data"])}
    if block["aio_key"]:
        fields["aio_key"] = block["aio_key"]
    if block["aio_rw_flags"]:
        fields["aio_rw_flags"] = _transfer_flags(block["aio_rw_flags"], call)
    fields["aio_lio_opcode"] = _command(block["aio_lio_opcode"], call)
    if _has_flag(block, "IOCB_FLAG_IOPRIO", call):
        fields["aio_reqprio"] = io_priority(block["aio_reqprio"] & 0xFFFF, call)
    elif block["aio_reqprio"]:
        fields["aio_reqprio"] = block["aio_reqprio"]
    fields["aio_fildes"] = fd(block["aio_fildes"], call)
    return fields


def _memory(command: str | None, start: int, count: int, call: Call) -> dict[str, Value]:
    """The buffer members of a read or write command. Other commands have none."""
    match command:
        case "IOCB_CMD_PREAD":
            return {"aio_buf": Shown(str(hexadecimal(start)), hex(start)), "aio_nbytes": count}
        case "IOCB_CMD_PWRITE":
            return {"aio_buf": sized(start, count, call), "aio_nbytes": count}
        case "IOCB_CMD_PREADV":
            return {"aio_buf": read_iovec_addresses(start, count, call)}
        case "IOCB_CMD_PWRITEV":
            return {"aio_buf": read_iovecs(start, count, call)}
    return {}


def _control_block(block: Fields, call: Call) -> Value:
    fields = _heading(block, call)
    command = call.abi.names(tables.AIO_COMMANDS).get(block["aio_lio_opcode"])
    if command == "IOCB_CMD_POLL":
        fields["aio_buf"] = _poll_events(block["aio_buf"], call)
    elif memory := _memory(command, block["aio_buf"], block["aio_nbytes"], call):
        fields |= memory
        fields["aio_offset"] = block["aio_offset"]
    else:
        return Struct(fields)
    if block["aio_flags"]:
        fields["aio_flags"] = _block_flags(block["aio_flags"], call)
    if _has_flag(block, "IOCB_FLAG_RESFD", call):
        fields["aio_resfd"] = fd(block["aio_resfd"], call)
    elif block["aio_resfd"]:
        fields["aio_resfd"] = hexadecimal(block["aio_resfd"])
    return Struct(fields)


def _blocked_signals(members: Fields, call: Call) -> Value:
    start, size = members["sigmask"], members["sigsetsize"]
    mask = sigset(start, call) if size == SIGSET_SIZE else address(start)
    return Struct({"sigmask": mask, "sigsetsize": size})


_block_pointer = Scalar(None, Record(tables.iocb, _control_block))


def control_blocks(raw: int, call: Call) -> Value:
    count = long(call.raw[1], call)
    return address(raw) if count < 0 else whole_array(raw, count, _block_pointer, call)


def _event_block(raw: int, call: Call) -> Value:
    return address(raw) if raw else Shown("0", None)


cancelled_block = Record(tables.iocb, lambda block, call: Struct(_heading(block, call)))
event = StructOf(
    tables.io_event, {"data": hex_number, "obj": _event_block, "res": number, "res2": number}
)
events = array(event, lambda call: min(call.result, long(call.raw[2], call)))
blocked_signals = Record(tables.aio_sigset, _blocked_signals)


def _get_events(*facts: Fact, **last: Kind) -> Signature:
    return Signature(
        Timeout(4, TIMESPEC),
        CAN_BE_CUT_SHORT,
        AFFECTS_OTHER_MEMORY,
        Fills(3, 2, 32),
        Reads(4),
        *facts,
        ctx_id=pointer,
        min_nr=long,
        nr=long,
        events=out(events),
        **last,
    )


_WITH_MASK = (RESTARTS_UNLESS_HANDLED, Reads(5, extra=16), INDIRECT_SIGNAL_MASK)
SIGNATURES = {
    "io_setup": Signature("memory", ASYNC_IO, nr_events=uint32, ctx_idp=out(Scalar(None, pointer))),
    "io_destroy": Signature("memory", ctx_id=pointer),
    "io_submit": Signature(ASYNC_IO, ctx_id=pointer, nr=long, iocbpp=control_blocks),
    "io_cancel": Signature(ctx_id=pointer, iocb=cancelled_block, result=out(event)),
    "io_getevents": _get_events(NEVER_RESTARTS, timeout=timespec),
    "io_pgetevents": _get_events(*_WITH_MASK, timeout=timespec, usig=blocked_signals),
    "io_pgetevents_time64": _get_events(*_WITH_MASK, timeout=timespec64, usig=blocked_signals),
}
