"""System V message queues, semaphores and shared memory."""

from __future__ import annotations

from collections.abc import Mapping

from syscalls.abi import Constants, Fields, StructTable, common_tables
from syscalls.call import Call, Kind
from syscalls.families.ipc import tables
from syscalls.pointers import Element, Record, Scalar, StructOf, array, out, sized
from syscalls.scalars import (
    enum,
    flag_names,
    flags,
    hex32,
    hex_number,
    int32,
    long,
    mode,
    number,
    pointer,
    uint32,
    user_id,
)
from syscalls.signature import Signature
from syscalls.times import timespec, timespec64
from syscalls.values import Explained, Framed, Shown, Struct, Value, address, symbol

_PERMISSION_BITS = 0o777
_COMMANDS = {"MSG": tables.COMMANDS_MSG, "SEM": tables.COMMANDS_SEM, "SHM": tables.COMMANDS_SHM}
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
    return hex32(raw, call) if raw & 0xFFFFFFFF else symbol("IPC_PRIVATE")


def creation_flags(group: Constants, huge_pages: bool = False) -> Kind:
    """Flags with permissions in their low bits: `IPC_CREAT|0600`."""

    def decode(raw: int, call: Call) -> Value:
        bits = raw & 0xFFFFFFFF & ~_PERMISSION_BITS
        page_size = []
        if huge_pages:
            huge = call.abi.constants(tables.HUGE_PAGES)
            if order := bits >> huge["SHM_HUGE_SHIFT"] & huge["SHM_HUGE_MASK"]:
                bits ^= order << huge["SHM_HUGE_SHIFT"]
                page_size = [f"{order}<<SHM_HUGE_SHIFT"]
        names, rest = flag_names(call.abi.constants(group), bits)
        names += [hex(rest)] * bool(rest) + page_size + [str(mode(raw & _PERMISSION_BITS, call))]
        return Shown("|".join(names), names)

    return decode


def message(raw: int, call: Call) -> Value:
    """A `struct msgbuf` whose text has the size in the third argument."""
    layout = call.abi.layout(tables.msgbuf)
    data = call.read(raw, layout.size) if raw else b""
    if len(data) < layout.size:
        return address(raw)
    text = sized(raw + layout.fields["mtext"][0], call.raw[2], call)
    return Struct({"mtype": layout.member(data, "mtype"), "mtext": text})


def _version_bit(call: Call) -> int:
    return call.abi.constants(tables.VERSIONS)["IPC_64"]


def command(prefix: str) -> Kind:
    plain = enum(_COMMANDS[prefix], f"{prefix}_???")

    def decode(raw: int, call: Call) -> Value:
        bit = _version_bit(call)
        return Framed("IPC_64|", plain(raw & ~bit, call)) if raw & bit else plain(raw, call)

    return decode


_SETTABLE = {"uid": user_id, "gid": user_id, "mode": mode}
_settable_permissions = StructOf(tables.ipc64_perm, _SETTABLE)
_permissions = StructOf(
    tables.ipc64_perm,
    _SETTABLE | {"key": lambda raw, call: raw & 0xFFFFFFFF, "cuid": user_id, "cgid": user_id},
)


def _status(layout: StructTable, permissions: Element, names: str) -> Element:
    """A struct that starts with permissions. A 32-bit ABI keeps each time in two halves."""
    first, *rest = names.split()

    def build(members: Fields, call: Call) -> Value:
        numbers = {name: members[name] | members.get(f"{name}_high", 0) << 32 for name in rest}
        return Struct({first: permissions.from_bytes(members[first], call), **numbers})

    return Record(layout, build)


def _numbers(layout: StructTable, names: str) -> Element:
    return StructOf(layout, dict.fromkeys(names.split(), number))


_queue = _status(
    tables.msqid64_ds,
    _permissions,
    "msg_perm msg_stime msg_rtime msg_ctime msg_qnum msg_qbytes msg_lspid msg_lrpid",
)
_semaphores = _status(tables.semid64_ds, _permissions, "sem_perm sem_otime sem_ctime sem_nsems")
_segment = _status(
    tables.shmid64_ds,
    _permissions,
    "shm_perm shm_segsz shm_cpid shm_lpid shm_nattch shm_atime shm_dtime shm_ctime",
)
_queue_limits = _numbers(tables.msginfo, "msgpool msgmap msgmax msgmnb msgmni msgssz msgtql msgseg")
_semaphore_limits = _numbers(
    tables.seminfo, "semmap semmni semmns semmnu semmsl semopm semume semusz semvmx semaem"
)
_segment_limits = _numbers(tables.shminfo64, "shmmax shmmin shmmni shmseg shmall")
_segment_usage = _numbers(
    tables.shm_info, "used_ids shm_tot shm_rss shm_swp swap_attempts swap_successes"
)


def _arguments(prefix: str, change: Kind, status: Kind, limits: Kind, use: Kind) -> dict[str, Kind]:
    return {
        "IPC_SET": change,
        "IPC_INFO": out(limits),
        f"{prefix}_INFO": out(use),
        **dict.fromkeys(("IPC_STAT", f"{prefix}_STAT", f"{prefix}_STAT_ANY"), out(status)),
    }


_ARGUMENTS: Mapping[str, Mapping[str, Kind]] = {
    "MSG": _arguments(
        "MSG",
        _status(tables.msqid64_ds, _settable_permissions, "msg_perm msg_qbytes"),
        _queue,
        _queue_limits,
        _queue_limits,
    ),
    "SEM": _arguments(
        "SEM",
        _status(tables.semid64_ds, _settable_permissions, "sem_perm"),
        _semaphores,
        _semaphore_limits,
        _semaphore_limits,
    ),
    "SHM": _arguments(
        "SHM",
        _status(tables.shmid64_ds, _settable_permissions, "shm_perm"),
        _segment,
        _segment_limits,
        _segment_usage,
    ),
}


def _argument_kind(prefix: str, raw_command: int, through_ipc: bool, call: Call) -> Kind | None:
    bit = _version_bit(call)
    if through_ipc and not raw_command & bit:
        # Without IPC_64, `ipc` uses the old structs with 16-bit ids, which are not decoded.
        return None
    name = call.abi.names(_COMMANDS[prefix]).get(raw_command & 0xFFFFFFFF & ~bit, "")
    return _ARGUMENTS[prefix].get(name)


def control_argument(prefix: str, command_index: int, through_ipc: bool = False) -> Kind:
    """The last argument of msgctl, semctl or shmctl, whose type the command decides."""

    def decode(raw: int, call: Call) -> Value:
        kind = _argument_kind(prefix, call.raw[command_index], through_ipc, call)
        return (kind or pointer)(raw, call)

    return decode


def semun_pointer(raw: int, call: Call) -> Value:
    """Through `ipc`, the last argument of semctl is itself in memory."""
    data = _word.fetch(raw, call)
    if data is None:
        return address(raw)
    argument = int.from_bytes(data, "little")
    kind = _argument_kind("SEM", call.raw[2], True, call)
    return kind(argument, call) if kind else Framed("[", address(argument), "]")


class _StoredAddress(Explained):
    """Text shows the stored value as the result; JSON has it as `ret_info`."""

    __slots__ = ()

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
        "ipc", key=key, size=number, shmflg=creation_flags(tables.SHMGET_FLAGS, huge_pages=True)
    ),
    "shmat": Signature("ipc memory", **_SHMAT, returns=pointer),
    "shmdt": Signature("ipc memory", shmaddr=pointer),
    "shmctl": _shmctl(through_ipc=False),
    # Used only for an unknown subcall. `syscalls.subcalls` unwraps the others.
    "ipc": Signature(
        "ipc",
        call=enum(common_tables.IPC_CALLS),
        **dict.fromkeys(("first", "second", "third", "ptr", "fifth"), hex_number),
    ),
}

THROUGH_IPC = SIGNATURES | {
    "msgctl": _msgctl(through_ipc=True),
    "semctl": Signature("ipc", **_SEMCTL, arg=semun_pointer),
    "shmat": Signature("ipc memory", **_SHMAT, returns=stored_address),
    "shmctl": _shmctl(through_ipc=True),
}
