"""POSIX message queues."""

from __future__ import annotations

from syscalls.call import Call, Kind
from syscalls.facts import ONE_BUFFER, RESTARTS, Fills, Reads, Receives, Sends
from syscalls.families.mqueue import tables
from syscalls.pointers import Element, Scalar, StructOf, buffer, out, path
from syscalls.scalars import fd, flags, in_hex, mode, number, uint32
from syscalls.shared.open_flags import open_flags
from syscalls.shared.sigevent import sigevent
from syscalls.signature import Signature
from syscalls.times import timespec, timespec64
from syscalls.values import OMITTED, Shown, Value, to_data

_flags = flags(tables.QUEUE_FLAGS, "O_???", bits=64)


def _queue_flags(raw: int, call: Call) -> Value:
    return _flags(raw & call.abi.word_mask, call)


def _ignored_flags(raw: int, call: Call) -> Value:
    """mq_open takes the flags from its own argument."""
    return Shown(in_hex(raw & call.abi.word_mask), to_data(_queue_flags(raw, call)))


def _attributes(flag_kind: Kind) -> StructOf:
    sizes = dict.fromkeys(("mq_maxmsg", "mq_msgsize", "mq_curmsgs"), number)
    return StructOf(tables.mq_attr, {"mq_flags": flag_kind, **sizes})


_mq_attr = _attributes(_queue_flags)


def _if_created(kind: Kind) -> Kind:
    def decode(raw: int, call: Call) -> Value:
        creates = call.raw[1] & call.abi.constants(tables.CREATION)["O_CREAT"]
        return kind(raw, call) if creates else OMITTED

    return decode


def _mq_timedsend(timeout: Element) -> Signature:
    return Signature(
        "desc",
        Sends(0),
        ONE_BUFFER,
        RESTARTS,
        Reads(1, 2),
        Reads(4),
        mqdes=fd,
        msg_ptr=buffer(2),
        msg_len=number,
        msg_prio=uint32,
        abs_timeout=timeout,
    )


def _mq_timedreceive(timeout: Element) -> Signature:
    return Signature(
        "desc",
        Receives(0),
        ONE_BUFFER,
        RESTARTS,
        Fills(1, 2),
        Fills(3, extra=4),
        Reads(4),
        mqdes=fd,
        msg_ptr=out(buffer(lambda call: min(call.result, call.raw[2]))),
        msg_len=number,
        msg_prio=out(Scalar(4)),
        abs_timeout=timeout,
    )


SIGNATURES = {
    "mq_open": Signature(
        "desc",
        name=path,
        oflag=open_flags,
        mode=_if_created(mode),
        attr=_if_created(_attributes(_ignored_flags)),
        returns=fd,
    ),
    "mq_unlink": Signature(name=path),
    "mq_timedsend": _mq_timedsend(timespec),
    "mq_timedsend_time64": _mq_timedsend(timespec64),
    "mq_timedreceive": _mq_timedreceive(timespec),
    "mq_timedreceive_time64": _mq_timedreceive(timespec64),
    "mq_notify": Signature("desc", mqdes=fd, sevp=sigevent),
    "mq_getsetattr": Signature("desc", mqdes=fd, newattr=_mq_attr, oldattr=out(_mq_attr)),
}
