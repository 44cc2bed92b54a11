"""clone, clone3, fork and vfork. The clone flags decide which other arguments are used."""

from __future__ import annotations

from typing import Any

from syscalls.abi import I386, X86_64, Fields
from syscalls.call import Call, Kind, Later
from syscalls.facts import (
    AFFECTS_OTHER_MEMORY,
    CREATES_TASK,
    ENTERS_NAMESPACES,
    NO_BUFFERS,
    TAKES_CLONE_FLAGS,
)
from syscalls.families.clone import tables
from syscalls.pointers import Scalar, items
from syscalls.quoting import HEX_ALWAYS
from syscalls.scalars import at, fd, flags, int32, number, pid, pointer, signal, tid
from syscalls.shared.joined_fields import joined
from syscalls.shared.user_desc import segment
from syscalls.signature import Signature
from syscalls.values import (
    OMITTED,
    Bytes,
    Changed,
    Framed,
    Shown,
    Struct,
    Value,
    address,
    hexadecimal,
    to_data,
)

_EXIT_SIGNAL_BITS = 0xFF
# The kernel's own limits: on nested pid namespaces, and on the size of the struct.
_MAX_SET_TIDS, _MAX_SIZE = 32, 4096

_flags = flags(tables.CLONE, "CLONE_???", bits=64)
_flags3 = flags(tables.CLONE3, "CLONE_???", bits=64)
_new_id = Scalar(4, tid)
# These ids do not exist yet, and are of several namespaces.
_wanted_id = Scalar(4, int32)
_new_pidfd = Scalar(4, fd)


def _has(bits: int, call: Call, name: str, or_name: str | None = None) -> bool:
    known = call.abi.constants(tables.CLONE3)
    return bool(bits & (known[name] | known[or_name or name]))


def _stored_id(raw: int, bits: int, child_tid: int, call: Call) -> Value:
    """The child may have ended by now, and CLONE_CHILD_CLEARTID then has wiped its id."""
    is_cleared_at_end = raw == child_tid and _has(bits, call, "CLONE_CHILD_CLEARTID")
    shown = _new_id(raw, call)
    if is_cleared_at_end and isinstance(shown, Framed) and shown.inner == 0:
        shown.inner = tid(call.result, call)
    return shown


def stack(raw: int, call: Call) -> Value:
    return Framed("child_stack=", address(call.raw[1]))


def flags_and_signal(raw: int, call: Call) -> Value:
    bits, signo = call.raw[0] & ~_EXIT_SIGNAL_BITS, call.raw[0] & _EXIT_SIGNAL_BITS
    value = _flags(bits, call)
    if signo:
        sent = signal(signo, call)
        last = Shown(str(sent), str(to_data(sent)))
        value = joined(value, last) if bits else joined(last)
    return Framed("flags=", value)


def parent_tid(child_tid_index: int) -> Kind:
    def decode(raw: int, call: Call) -> Value:
        bits = call.raw[0]
        if not _has(bits, call, "CLONE_PARENT_SETTID", "CLONE_PIDFD"):
            return OMITTED
        unread = Framed("parent_tid=", address(raw))

        def finish(call: Call) -> Value:
            if call.error:
                return unread
            if _has(bits, call, "CLONE_PARENT_SETTID"):
                return Framed("parent_tid=", _stored_id(raw, bits, call.raw[child_tid_index], call))
            return Framed("parent_tid=", _new_pidfd(raw, call))

        return Later(finish, unread)

    return decode


def _thread_pointer(call: Call) -> Kind:
    return segment if call.abi is I386 else pointer


def tls(raw: int, call: Call) -> Value:
    if not _has(call.raw[0], call, "CLONE_SETTLS"):
        return OMITTED
    return Framed("tls=", _thread_pointer(call)(raw, call))


def child_tid(raw: int, call: Call) -> Value:
    if not _has(call.raw[0], call, "CLONE_CHILD_SETTID", "CLONE_CHILD_CLEARTID"):
        return OMITTED
    return Framed("child_tidptr=", address(raw))


class _CloneArgs(Struct):
    """`struct clone_args`. `remark` shows any bytes past the members that our headers have."""

    remark: str = ""

    def __str__(self) -> str:
        parts = [super().__str__()[1:-1], self.remark]
        return "{" + ", ".join(filter(None, parts)) + "}"


def _unknown_bytes(raw: int, call: Call) -> str:
    known_size, size = _layout_size(call), min(call.raw[1], _MAX_SIZE)
    if size <= known_size:
        return ""
    rest, limit = call.read(raw + known_size, size - known_size), call.options.string_limit
    if len(rest) < size - known_size:
        return "???"
    if not any(rest):
        return ""
    shown = Bytes(rest[:limit], len(rest) > limit, HEX_ALWAYS)
    return f"/* bytes {known_size}..{size - 1} */ {shown}"


class _WithNewIds(Changed):
    """JSON has one struct, with the new ids in place of the pointers to them."""

    def data(self) -> Any:
        return to_data(self.before) | to_data(self.after)

    def store(self, target: dict[str, Any], name: str) -> None:
        target[name] = self.data()


def _members(given: Fields, call: Call) -> dict[str, Value]:
    bits = given["flags"]
    members: dict[str, Value] = {"flags": _flags3(bits, call)}
    if _has(bits, call, "CLONE_PIDFD"):
        members["pidfd"] = address(given["pidfd"])
    if _has(bits, call, "CLONE_CHILD_SETTID", "CLONE_CHILD_CLEARTID"):
        members["child_tid"] = address(given["child_tid"])
    if _has(bits, call, "CLONE_PARENT_SETTID"):
        members["parent_tid"] = address(given["parent_tid"])
    signo = given["exit_signal"]
    members["exit_signal"] = signal(signo, call) if signo <= _EXIT_SIGNAL_BITS else signo
    members["stack"] = address(given["stack"])
    members["stack_size"] = hexadecimal(given["stack_size"])
    if _has(bits, call, "CLONE_SETTLS"):
        members["tls"] = _thread_pointer(call)(given["tls"], call)
    tids, count = given["set_tid"], given["set_tid_size"]
    if tids or count:
        valid = 0 < count <= _MAX_SET_TIDS
        members["set_tid"] = items(tids, count, _wanted_id, call) if valid else address(tids)
        members["set_tid_size"] = count
    cgroup = given["cgroup"]
    if cgroup or (_has(bits, call, "CLONE_INTO_CGROUP") and call.raw[1] >= _layout_size(call)):
        members["cgroup"] = fd(cgroup, call) if cgroup < 1 << 31 else cgroup
    return members


def _layout_size(call: Call) -> int:
    return call.abi.layout(tables.clone_args).size


def arguments(raw: int, call: Call) -> Value:
    size = min(call.raw[1], _layout_size(call))
    if not raw or size < call.abi.constants(tables.SIZES)["CLONE_ARGS_SIZE_VER0"]:
        return address(raw)
    data = call.read(raw, size)
    if len(data) < size:
        return address(raw)
    given = call.abi.layout(tables.clone_args).unpack(data)
    before = _CloneArgs(_members(given, call), remark=_unknown_bytes(raw, call))
    has_pidfd, has_id = "pidfd" in before.fields, "parent_tid" in before.fields

    def finish(call: Call) -> Value:
        if call.error:
            return before
        written = {"pidfd": _new_pidfd(given["pidfd"], call)} if has_pidfd else {}
        if has_id:
            at, bits = given["parent_tid"], given["flags"]
            written["parent_tid"] = _stored_id(at, bits, given["child_tid"], call)
        return _WithNewIds(before, _CloneArgs(written, remark=_unknown_bytes(raw, call)))

    return Later(finish, before) if has_pidfd or has_id or before.remark else before


def _clone(tls_index: int, child_tid_index: int) -> Signature:
    """ABIs pass `tls` and `child_tid` in different registers. The text always has this order."""
    return Signature(
        "process",
        CREATES_TASK,
        TAKES_CLONE_FLAGS,
        ENTERS_NAMESPACES,
        stack=stack,
        flags=flags_and_signal,
        parent_tid=parent_tid(child_tid_index),
        tls=at(tls_index, tls),
        child_tid=at(child_tid_index, child_tid),
        returns=tid,
    )


SIGNATURES = {
    "clone": _clone(tls_index=3, child_tid_index=4),
    "clone3": Signature(
        "process",
        CREATES_TASK,
        TAKES_CLONE_FLAGS,
        ENTERS_NAMESPACES,
        cl_args=arguments,
        size=number,
        returns=tid,
    ),
    "fork": Signature("process", CREATES_TASK, NO_BUFFERS, AFFECTS_OTHER_MEMORY, returns=pid),
    "vfork": Signature("process", CREATES_TASK, NO_BUFFERS, AFFECTS_OTHER_MEMORY, returns=pid),
}


OVERRIDES = {
    X86_64: {
        "clone": _clone(tls_index=4, child_tid_index=3),
    }
}
