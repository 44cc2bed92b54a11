"""ptrace, for traced programs that are debuggers themselves."""

from __future__ import annotations

from collections.abc import Sequence

from syscalls.abi import X86_64, Fields, common_tables
from syscalls.call import Call, Kind, Later
from syscalls.families.ptrace import tables
from syscalls.pointers import Scalar, StructOf, array, out, returned
from syscalls.scalars import enum, flags, hex_number, int32, number, omitted, pointer, signal
from syscalls.shared.by_operation import Operations, named_by
from syscalls.shared.siginfo import audit_arch, call_number, siginfo
from syscalls.shared.sigset import sized_sigset
from syscalls.signature import Signature
from syscalls.values import Array, Changed, Shown, Struct, Value, address, hexadecimal

_register_set = enum(tables.REGISTER_SETS, "NT_???")
_stop = enum(tables.STOPS, "PTRACE_SYSCALL_INFO_???")


def _words(data: bytes) -> Value:
    starts = range(0, len(data), 8)
    return Array([hexadecimal(int.from_bytes(data[at : at + 8], "little")) for at in starts])


def _registers(raw: int, call: Call, size: int | None = None) -> Value:
    """The general registers, as far as `size` bytes hold them."""
    layout = call.abi.layout(tables.registers)
    size = layout.size if size is None else min(size, layout.size)
    data = call.read(raw, size) if raw and size else b""
    if not data or len(data) < size:
        return address(raw)
    held = {n: v for n, v in layout.unpack(data).items() if layout.fields[n][0] < size}
    return Struct(
        {n: _words(v) if isinstance(v, bytes) else hex_number(v, call) for n, v in held.items()}
    )


def _user_offset(raw: int, call: Call) -> Value:
    if call.abi is X86_64 and raw % 8 == 0:
        name = call.abi.names(tables.USER_WORDS).get(raw // 8)
        if name:
            return Shown(f"8*{name}", name)
    return address(raw)


def _vector(raw: int, call: Call) -> Fields | None:
    layout = call.abi.layout(common_tables.iovec)
    data = call.read(raw, layout.size) if raw else b""
    return layout.unpack(data) if len(data) == layout.size else None


def _set_content(vector: Fields, call: Call) -> Value:
    if call.raw[2] == call.abi.constants(tables.REGISTER_SETS)["NT_PRSTATUS"]:
        return _registers(vector["iov_base"], call, vector["iov_len"])
    return address(vector["iov_base"])


def _given_set(raw: int, call: Call) -> Value:
    vector = _vector(raw, call)
    if vector is None:
        return address(raw)
    return Struct({"iov_base": _set_content(vector, call), "iov_len": vector["iov_len"]})


def _fetched_set(raw: int, call: Call) -> Value:
    offered = _vector(raw, call)
    if offered is None:
        return address(raw)
    room = offered["iov_len"]
    unfilled = Struct({"iov_base": address(offered["iov_base"]), "iov_len": room})

    def finish(call: Call) -> Value:
        filled = None if call.error else _vector(raw, call)
        if filled is None:
            return unfilled
        length = room if filled["iov_len"] == room else Changed(room, filled["iov_len"])
        return Struct({"iov_base": _set_content(filled, call), "iov_len": length})

    return Later(finish, unfilled)


def _stop_details(info: Fields, stop: str, call: Call) -> dict[str, Value]:
    if stop == "exit":
        result, failed = info["exit.rval"], info["exit.is_error"]
        name = call.abi.names(common_tables.ERRNO).get(-result) if failed else None
        return {"rval": Shown(f"-{name}", result) if name else result, "is_error": failed}
    details = {
        "nr": call_number(info[f"{stop}.nr"], info["arch"], call),
        "args": _words(info[f"{stop}.args"]),
    }
    if stop == "seccomp":
        details["ret_data"] = info["seccomp.ret_data"]
    return details


def _syscall_info(raw: int, call: Call) -> Value:
    layout = call.abi.layout(tables.syscall_info)
    size = min(call.result, call.raw[2], layout.size)
    data = call.read(raw, size) if raw and size > 0 else b""
    if not data or len(data) < size:
        return address(raw)
    info = layout.unpack(data)
    members = {
        "op": _stop(info["op"], call),
        "arch": audit_arch(info["arch"], call),
        "instruction_pointer": address(info["instruction_pointer"]),
        "stack_pointer": address(info["stack_pointer"]),
    }
    members = {name: value for name, value in members.items() if layout.fields[name][0] < size}
    stop = str(members["op"]).removeprefix("PTRACE_SYSCALL_INFO_").lower()
    if stop in ("entry", "exit", "seccomp") and layout.fields[stop][0] < size:
        members[stop] = Struct(_stop_details(info, stop, call))
    return Struct(members)


_peek_request = StructOf(
    tables.peeksiginfo,
    {"off": number, "flags": flags(tables.PEEKSIGINFO, "PTRACE_PEEKSIGINFO_???"), "nr": number},
)
_word = out(Scalar(None, pointer))


def _each(names: str, *kinds: Kind) -> dict[str, Sequence[Kind]]:
    return {f"PTRACE_{name}": (int32, *kinds) for name in names.split()}


_RESUMING = "CONT SINGLESTEP DETACH SYSCALL SYSEMU SYSEMU_SINGLESTEP SINGLEBLOCK"
_requests = Operations(
    named_by(0, tables.REQUESTS),
    {
        "PTRACE_TRACEME": (),
        **_each("ATTACH KILL INTERRUPT LISTEN"),
        **_each(_RESUMING, pointer, signal),
        **_each("SEIZE SETOPTIONS OLDSETOPTIONS", pointer, flags(tables.OPTIONS, "PTRACE_O_???")),
        **_each("PEEKTEXT PEEKDATA", pointer, _word),
        **_each("POKETEXT POKEDATA", pointer, hex_number),
        **_each("PEEKUSER", _user_offset, _word),
        **_each("POKEUSER", _user_offset, hex_number),
        **_each("GETREGS", omitted, out(_registers)),
        **_each("SETREGS", omitted, _registers),
        **_each("GETFPREGS SETFPREGS", omitted, pointer),
        **_each("GETREGSET", _register_set, _fetched_set),
        **_each("SETREGSET", _register_set, _given_set),
        **_each("GETEVENTMSG", pointer, out(Scalar(None, hex_number))),
        **_each("GETSIGINFO", pointer, out(siginfo)),
        **_each("SETSIGINFO", pointer, siginfo),
        **_each("PEEKSIGINFO", _peek_request, out(array(siginfo, returned))),
        **_each("GETSIGMASK", number, out(sized_sigset(2))),
        **_each("SETSIGMASK", number, sized_sigset(2)),
        **_each("SECCOMP_GET_FILTER SECCOMP_GET_METADATA", number, pointer),
        **_each("GET_SYSCALL_INFO", number, out(_syscall_info)),
    },
    otherwise=(int32, pointer, pointer),
)
pid, addr, data = map(_requests.argument, range(3))


SIGNATURES = {
    "ptrace": Signature(
        request=enum(tables.REQUESTS, "PTRACE_???"),
        pid=pid,
        addr=addr,
        data=data,
    ),
}
