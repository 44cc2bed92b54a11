"""System V queues, semaphores and shared memory, and POSIX message queues."""

from syscalls.kinds.open_flags import cloexec_flags, creates, creation_mode, open_flags
from syscalls.kinds.sigevent import sigevent
from syscalls.kinds.system_v import (
    command,
    control_argument,
    creation_flags,
    key,
    message,
    sembuf,
    semun_pointer,
    stored_address,
)
from syscalls.pointers import Element, Scalar, StructOf, array, buffer, out, path, returned
from syscalls.scalars import enum, fd, flags, hex_number, int32, long, number, pointer, uint32
from syscalls.signature import Signature
from syscalls.times import timespec, timespec64
from syscalls.values import OMITTED

_get_flags = creation_flags("ipc.get_flags")
_message_flags = flags("ipc.message_flags", "MSG_???")
_mq_attr = StructOf(
    "ipc.mq_attr",
    {"mq_flags": cloexec_flags, "mq_maxmsg": number, "mq_msgsize": number, "mq_curmsgs": number},
)
_operations = array(sembuf, lambda call: uint32(call.raw[2], call))
_SEMOP = {"semid": int32, "sops": _operations, "nsops": uint32}
_SEMCTL = {"semid": int32, "semnum": int32, "cmd": command("SEM")}
_SHMAT = {"shmid": int32, "shmaddr": pointer, "shmflg": flags("ipc.attach_flags", "SHM_???")}


def _msgctl(through_ipc: bool) -> Signature:
    buf = control_argument("MSG", 1, through_ipc)
    return Signature("ipc", msqid=int32, cmd=command("MSG"), buf=buf)


def _shmctl(through_ipc: bool) -> Signature:
    buf = control_argument("SHM", 1, through_ipc)
    return Signature("ipc", shmid=int32, cmd=command("SHM"), buf=buf)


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
    "msgget": Signature("ipc", key=key, msgflg=_get_flags),
    "msgsnd": Signature("ipc", msqid=int32, msgp=message, msgsz=number, msgflg=_message_flags),
    "msgrcv": Signature(
        "ipc", msqid=int32, msgp=out(message), msgsz=number, msgtyp=long, msgflg=_message_flags
    ),
    "msgctl": _msgctl(through_ipc=False),
    "semget": Signature("ipc", key=key, nsems=int32, semflg=_get_flags),
    "semop": Signature("ipc", **_SEMOP),
    "semtimedop": Signature("ipc", **_SEMOP, timeout=timespec),
    "semtimedop_time64": Signature("ipc", **_SEMOP, timeout=timespec64),
    "semctl": Signature("ipc", **_SEMCTL, arg=control_argument("SEM", 2)),
    "shmget": Signature(
        "ipc", key=key, size=number, shmflg=creation_flags("ipc.shmget_flags", huge_pages=True)
    ),
    "shmat": Signature("ipc memory", **_SHMAT, returns=pointer),
    "shmdt": Signature("ipc memory", shmaddr=pointer),
    "shmctl": _shmctl(through_ipc=False),
    # Seen only if it stands for no known call; otherwise `subcalls` unpacks it.
    "ipc": Signature(
        "ipc",
        call=enum("ipc.subcalls"),
        **dict.fromkeys(("first", "second", "third", "ptr", "fifth"), hex_number),
    ),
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

THROUGH_IPC = SIGNATURES | {
    "msgctl": _msgctl(through_ipc=True),
    "semctl": Signature("ipc", **_SEMCTL, arg=semun_pointer),
    "shmat": Signature("ipc memory", **_SHMAT, returns=stored_address),
    "shmctl": _shmctl(through_ipc=True),
}
