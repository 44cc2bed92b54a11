"""bpf, and the member of `union bpf_attr` that each command takes."""

from __future__ import annotations

from syscalls.abi import Fields
from syscalls.call import Call, Kind, Later
from syscalls.families.bpf import tables
from syscalls.pointers import Chars, Record, items, path, string
from syscalls.scalars import enum, fd, flags, hex32, hex_number, number, pointer, uint32
from syscalls.shared import bpf_filter_tables
from syscalls.shared.bits import enum_term, join_terms
from syscalls.shared.by_operation import by_command, each
from syscalls.shared.sockaddr import interface_index
from syscalls.shared.versioned import members_within, read_versioned
from syscalls.signature import Signature
from syscalls.values import Shown, Struct, Value, address

_CLASS, _SOURCE, _SIZE, _MODE, _OPERATION = 0x07, 0x08, 0x18, 0xE0, 0xF0

_attach_type = enum(tables.BPF_ATTACH_TYPES, "BPF_???")
_attach_flags = flags(tables.BPF_ATTACH_FLAGS, "BPF_F_???")
_file_flags = flags(tables.BPF_FILE_FLAGS, "BPF_F_???")
_element_flags = flags(tables.BPF_ELEMENT_FLAGS, "BPF_???", bits=64)
_register = enum(tables.BPF_REGISTERS, "BPF_REG_???")


def _kernel_version(raw: int, call: Call) -> Value:
    return Shown(f"KERNEL_VERSION({raw >> 16}, {raw >> 8 & 0xFF}, {raw & 0xFF})", raw)


def _instruction(members: Fields, call: Call) -> Value:
    code = members["code"]
    kind = call.abi.names(tables.BPF_CLASSES)[code & _CLASS]
    if kind.startswith(("BPF_LD", "BPF_ST")):
        fields = [(tables.BPF_SIZES, _SIZE), (tables.BPF_MODES, _MODE)]
    else:
        operations = tables.BPF_JUMPS if kind.startswith("BPF_JMP") else tables.BPF_ARITHMETIC
        fields = [(bpf_filter_tables.SOURCES, _SOURCE), (operations, _OPERATION)]
    terms = [enum_term(group, code & mask, "BPF_???", call) for group, mask in fields]
    return Struct(
        {
            "code": join_terms([kind, *terms]),
            "dst_reg": _register(members["dst_reg"], call),
            "src_reg": _register(members["src_reg"], call),
            "off": members["off"],
            "imm": hex32(members["imm"], call),
        }
    )


def _instructions(raw: int, call: Call) -> Value:
    if not call.options.verbose:
        return address(raw)
    data = read_versioned(call.raw[1], call.raw[2] & 0xFFFFFFFF, tables.bpf_attr, call) or b""
    count = call.abi.layout(tables.bpf_attr).member(data, "insn_cnt")
    return items(raw, count, Record(tables.bpf_insn, _instruction), call)


def _attributes(*groups: tuple[str, Kind], within: str = "", on_exit: bool = False) -> Kind:
    """`within` names the nested struct with the members. `on_exit` rereads them at the exit."""
    members = {f"{within}.{name}".lstrip("."): kind for name, kind in each(*groups).items()}

    def read(raw: int, call: Call) -> Value:
        data = read_versioned(raw, call.raw[2] & 0xFFFFFFFF, tables.bpf_attr, call)
        if data is None:
            return address(raw)
        fields = Struct(members_within(data, tables.bpf_attr, members, call))
        return Struct({within: fields}) if within else fields

    if on_exit:
        return lambda raw, call: Later(lambda call: read(raw, call), read(raw, call))
    return read


def _by_id(name: str, on_exit: bool = False) -> Kind:
    return _attributes((f"{name} next_id", number), ("open_flags", _file_flags), on_exit=on_exit)


_KEY = (("map_fd", fd), ("key", pointer))
_COMMANDS = each(
    (
        "MAP_CREATE",
        _attributes(
            ("map_type", enum(tables.BPF_MAP_TYPES, "BPF_MAP_TYPE_???")),
            ("key_size value_size max_entries", number),
            ("map_flags", flags(tables.BPF_MAP_FLAGS, "BPF_F_???")),
            ("inner_map_fd", fd),
            ("map_name", Chars()),
            ("map_ifindex", interface_index),
            ("btf_fd", fd),
            ("btf_key_type_id btf_value_type_id btf_vmlinux_value_type_id map_extra", number),
        ),
    ),
    (
        "MAP_LOOKUP_ELEM MAP_UPDATE_ELEM MAP_LOOKUP_AND_DELETE_ELEM",
        _attributes(*_KEY, ("value", pointer), ("flags", _element_flags)),
    ),
    ("MAP_DELETE_ELEM", _attributes(*_KEY)),
    ("MAP_GET_NEXT_KEY", _attributes(*_KEY, ("next_key", pointer))),
    ("MAP_FREEZE", _attributes(("map_fd", fd))),
    (
        "PROG_LOAD",
        _attributes(
            ("prog_type", enum(tables.BPF_PROGRAM_TYPES, "BPF_PROG_TYPE_???")),
            ("insn_cnt", number),
            ("insns", _instructions),
            ("license", string),
            ("log_level log_size", number),
            ("log_buf", string),
            ("kern_version", _kernel_version),
            ("prog_flags", flags(tables.BPF_PROGRAM_FLAGS, "BPF_F_???")),
            ("prog_name", Chars()),
            ("prog_ifindex", interface_index),
            ("expected_attach_type", _attach_type),
            ("prog_btf_fd", fd),
            ("func_info_rec_size", number),
            ("func_info", pointer),
            ("func_info_cnt line_info_rec_size", number),
            ("line_info", pointer),
            ("line_info_cnt attach_btf_id", number),
            ("attach_prog_fd", fd),
            ("fd_array", pointer),
        ),
    ),
    (
        "OBJ_PIN OBJ_GET",
        _attributes(("pathname", path), ("bpf_fd", fd), ("file_flags", _file_flags)),
    ),
    (
        "PROG_ATTACH",
        _attributes(
            ("target_fd attach_bpf_fd", fd),
            ("attach_type", _attach_type),
            ("attach_flags", _attach_flags),
            ("replace_bpf_fd", fd),
        ),
    ),
    ("PROG_DETACH", _attributes(("target_fd", fd), ("attach_type", _attach_type))),
    (
        "PROG_GET_NEXT_ID MAP_GET_NEXT_ID BTF_GET_NEXT_ID LINK_GET_NEXT_ID",
        _by_id("start_id", on_exit=True),
    ),
    ("PROG_GET_FD_BY_ID", _by_id("prog_id")),
    ("MAP_GET_FD_BY_ID", _by_id("map_id")),
    ("BTF_GET_FD_BY_ID", _attributes(("btf_id", number))),
    ("LINK_GET_FD_BY_ID", _attributes(("link_id", number))),
    (
        "OBJ_GET_INFO_BY_FD",
        _attributes(("bpf_fd", fd), ("info_len", number), ("info", pointer), within="info"),
    ),
    (
        "RAW_TRACEPOINT_OPEN",
        _attributes(("name", string), ("prog_fd", fd), within="raw_tracepoint"),
    ),
    (
        "LINK_CREATE",
        _attributes(
            ("prog_fd target_fd", fd),
            ("attach_type", _attach_type),
            ("flags", hex_number),
            within="link_create",
        ),
    ),
    ("LINK_DETACH", _attributes(("link_fd", fd), within="link_detach")),
)
_RETURN_AN_FD = (
    "MAP_CREATE PROG_LOAD OBJ_GET BTF_LOAD RAW_TRACEPOINT_OPEN LINK_CREATE ITER_CREATE "
    "TOKEN_CREATE ENABLE_STATS PROG_GET_FD_BY_ID MAP_GET_FD_BY_ID BTF_GET_FD_BY_ID "
    "LINK_GET_FD_BY_ID"
)


def _by_command(kinds: dict[str, Kind], otherwise: Kind) -> Kind:
    prefixed = {f"BPF_{name}": kind for name, kind in kinds.items()}
    return by_command(0, tables.BPF_COMMANDS, prefixed, otherwise)


command = enum(tables.BPF_COMMANDS, "BPF_???")
attributes = _by_command(_COMMANDS, pointer)
result = _by_command(each((_RETURN_AN_FD, fd)), number)


SIGNATURES = {
    "bpf": Signature("desc", cmd=command, attr=attributes, size=uint32, returns=result),
}
