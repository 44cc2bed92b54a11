"""System V message queues, semaphores and shared memory."""

from __future__ import annotations

from errno import EAGAIN

from syscalls.abi import Constants, common_tables
from syscalls.call import Call, Kind
from syscalls.facts import (
    MAPS,
    NEVER_RESTARTS,
    NO_BUFFERS,
    RESTARTS_UNLESS_HANDLED,
    TIMESPEC,
    UNMAPS,
    Fills,
    Reads,
    Timeout,
)
from syscalls.families.ipc import tables
from syscalls.families.ipc.control import command, control_argument, semun_pointer
from syscalls.pointers import Scalar, StructOf, array, out, sized
from syscalls.scalars import (
    enum,
    flags,
    hex32,
    hex_number,
    int32,
    long,
    mode,
    number,
    pointer,
    styled,
    uint32,
)
from syscalls.shared.joined_fields import joined
from syscalls.signature import Signature
from syscalls.times import timespec, timespec64
from syscalls.values import Bytes, Explained, Shown, Struct, Value, address, symbol

_PERMISSION_BITS = 0o777
_carried_call = enum(common_tables.IPC_CALLS, decimal=True)
_word = Scalar(None)

sembuf = StructOf(
    tables.sembuf,
    {
        "sem_num": number,
        "sem_op": number,
        "sem_flg": flags(tables.SEMAPHORE_FLAGS, "SEM_???", bits=16),
    },
)


def key(raw: int, call: Call) -> Value:
    return hex32(raw, call) if raw & 0xFFFFFFFF else styled(symbol("IPC_PRIVATE"), "0", call)


def creation_flags(group: Constants, huge_pages: bool = False) -> Kind:
    """Flags with permissions in their low bits: `IPC_CREAT|0600`."""

    named = flags(group)

    def decode(raw: int, call: Call) -> Value:
        bits = raw & 0xFFFFFFFF & ~_PERMISSION_BITS
        fields: list[Value] = [symbol(str(mode(raw & _PERMISSION_BITS, call)))]
        huge = call.abi.constants(tables.HUGE_PAGES)
        shift = huge["SHM_HUGE_SHIFT"]
        if huge_pages and (order := bits >> shift & huge["SHM_HUGE_MASK"]):
            bits ^= order << shift
            shown = styled(symbol("SHM_HUGE_SHIFT"), str(shift), call)
            fields.insert(0, Shown(f"{order}<<{shown}", f"{order}<<SHM_HUGE_SHIFT"))
        return joined(named(bits, call), *fields) if bits else joined(*fields)

    return decode


def _message(raw: int, size: int, call: Call) -> Value:
    """A `struct msgbuf` with `size` bytes of text."""
    layout = call.abi.layout(tables.msgbuf)
    # The struct's size counts a byte of text and its padding, which a message need not have.
    text_at = layout.fields["mtext"][0]
    data = call.read(raw, text_at) if raw else b""
    text = sized(raw + text_at, size, call)
    if len(data) < text_at or not isinstance(text, Bytes):
        return address(raw)
    return Struct({"mtype": layout.member(data, "mtype"), "mtext": text})


def given_message(raw: int, call: Call) -> Value:
    return _message(raw, call.raw[2], call)


def received_message(raw: int, call: Call) -> Value:
    return _message(raw, min(call.result, call.raw[2]), call)


def versioned_call(raw: int, call: Call) -> Value:
    """The first argument of `ipc` has a version in its high half."""
    version, selector = divmod(raw, 1 << 16)
    if not version:
        return _carried_call(raw, call)
    return Shown(f"{version}<<16|{_carried_call(selector, call)}", int32(raw, call))


class _StoredAddress(Explained):
    """Text shows the stored value as the result; JSON has it as `ret_info`."""

    def __str__(self) -> str:
        return str(self.explanation)


def stored_address(result: int, call: Call) -> Value:
    """Through `ipc`, shmat returns 0 and stores the address."""
    data = _word.fetch(call.raw[3], call)
    return (
        result if data is None else _StoredAddress(result, address(int.from_bytes(data, "little")))
    )


_get_flags = creation_flags(tables.GET_FLAGS)
_message_flags = flags(tables.MESSAGE_FLAGS, "MSG_???")
_operations = array(sembuf, lambda call: uint32(call.raw[2], call))
_SEMOP = {"semid": int32, "sops": _operations, "nsops": uint32}
_SEMCTL = {"semid": int32, "semnum": int32, "cmd": command("SEM")}
_SHMAT = {"shmid": int32, "shmaddr": pointer, "shmflg": flags(tables.ATTACH_FLAGS, "SHM_???")}


def _msgctl(through_ipc: bool) -> Signature:
    buf = control_argument("MSG", 1, through_ipc)
    return Signature("ipc", msqid=int32, cmd=command("MSG"), buf=buf)


def _shmctl(through_ipc: bool) -> Signature:
    buf = control_argument("SHM", 1, through_ipc)
    return Signature("ipc", shmid=int32, cmd=command("SHM"), buf=buf)


SIGNATURES = {
    "msgget": Signature("ipc", NO_BUFFERS, key=key, msgflg=_get_flags),
    "msgsnd": Signature(
        "ipc",
        RESTARTS_UNLESS_HANDLED,
        Reads(1, 2, extra=8),
        msqid=int32,
        msgp=given_message,
        msgsz=number,
        msgflg=_message_flags,
    ),
    "msgrcv": Signature(
        "ipc",
        RESTARTS_UNLESS_HANDLED,
        Fills(1, 2, extra=8),
        msqid=int32,
        msgp=out(received_message),
        msgsz=number,
        msgtyp=long,
        msgflg=_message_flags,
    ),
    "msgctl": _msgctl(through_ipc=False),
    "semget": Signature("ipc", NO_BUFFERS, key=key, nsems=int32, semflg=_get_flags),
    "semop": Signature("ipc", NEVER_RESTARTS, Reads(1, 2, 6), **_SEMOP),
    "semtimedop": Signature(
        "ipc",
        Timeout(3, TIMESPEC, EAGAIN),
        NEVER_RESTARTS,
        Reads(1, 2, 6),
        Reads(3),
        **_SEMOP,
        timeout=timespec,
    ),
    "semtimedop_time64": Signature(
        "ipc",
        Timeout(3, TIMESPEC, EAGAIN),
        NEVER_RESTARTS,
        Reads(1, 2, 6),
        Reads(3),
        **_SEMOP,
        timeout=timespec64,
    ),
    "semctl": Signature("ipc", **_SEMCTL, arg=control_argument("SEM", 2)),
    "shmget": Signature(
        "ipc",
        NO_BUFFERS,
        key=key,
        size=number,
        shmflg=creation_flags(tables.SHMGET_FLAGS, huge_pages=True),
    ),
    "shmat": Signature("ipc memory", MAPS, **_SHMAT, returns=hex_number),
    "shmdt": Signature("ipc memory", UNMAPS, shmaddr=pointer),
    "shmctl": _shmctl(through_ipc=False),
    # Used only for an unknown subcall. `syscalls.subcalls` unwraps the others.
    "ipc": Signature(
        "ipc",
        call=versioned_call,
        **dict.fromkeys(("first", "second", "third", "ptr", "fifth"), hex_number),
    ),
}

THROUGH_IPC = SIGNATURES | {
    "msgctl": _msgctl(through_ipc=True),
    "semctl": Signature("ipc", **_SEMCTL, arg=semun_pointer),
    "shmat": Signature("ipc memory", **_SHMAT, returns=stored_address),
    "shmctl": _shmctl(through_ipc=True),
}
