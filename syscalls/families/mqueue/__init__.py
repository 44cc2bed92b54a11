"""POSIX message queues."""

from __future__ import annotations

from syscalls.families.mqueue import tables
from syscalls.pointers import Element, Scalar, StructOf, buffer, out, path, returned
from syscalls.scalars import fd, number, uint32
from syscalls.shared.open_flags import cloexec_flags, creates, creation_mode, open_flags
from syscalls.shared.sigevent import sigevent
from syscalls.signature import Signature
from syscalls.times import timespec, timespec64
from syscalls.values import OMITTED

_mq_attr = StructOf(
    tables.mq_attr,
    {"mq_flags": cloexec_flags, "mq_maxmsg": number, "mq_msgsize": number, "mq_curmsgs": number},
)


def _mq_timedsend(timeout: Element) -> Signature:
    return Signature(
        "desc", mqdes=fd, msg_ptr=buffer(2), msg_len=number, msg_prio=uint32, abs_timeout=timeout
    )


def _mq_timedreceive(timeout: Element) -> Signature:
    return Signature(
        "desc",
        mqdes=fd,
        msg_ptr=out(buffer(returned)),
        msg_len=number,
        msg_prio=out(Scalar(4)),
        abs_timeout=timeout,
    )


SIGNATURES = {
    "mq_open": Signature(
        "desc",
        name=path,
        oflag=open_flags,
        mode=creation_mode(1),
        attr=lambda raw, call: _mq_attr(raw, call) if creates(call.raw[1], call) else OMITTED,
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
