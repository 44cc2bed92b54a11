"""What a program can ask about io_uring itself: IORING_REGISTER_PROBE and IORING_REGISTER_QUERY."""

from __future__ import annotations

from syscalls.abi import StructTable
from syscalls.call import Call, Later
from syscalls.families.io_uring import kinds
from syscalls.families.io_uring import register_tables as tables
from syscalls.families.io_uring.submission import entry_flags, operation
from syscalls.families.io_uring.tables import RING_ENTER
from syscalls.pointers import item_limit, items
from syscalls.scalars import enum, flags, hex_number, number, pointer
from syscalls.shared.members import Composite, Kinds, Members, Words, kinds_of, reserved
from syscalls.values import Array, Changed, CustomTextStruct, Struct, Value, address

# The kernel refuses to probe more.
_MAX_OPERATIONS = 256
# Each query nests the next one, and readers of JSON limit the depth.
_MAX_DEPTH = 32

_probed = Composite(
    tables.probe_op,
    {
        "op": operation,
        "resv": reserved,
        "flags": flags(tables.OPERATION_FLAGS, "IO_URING_OP_???"),
        "resv2": reserved,
    },
)
_probe = Composite(
    tables.probe,
    {"last_op": operation, "ops_len": number, "resv": reserved, "resv2": Words(4, spare=True)},
)


def _probe_with(raw: int, header: Members, count: int, call: Call) -> Value:
    listed = items(raw + _probe.size(call), min(count, call.raw[3] & 0xFFFFFFFF), _probed, call)
    if isinstance(listed, Array) and count > len(listed.items):
        listed.truncated = True
    return Struct(_probe.fields(header, call) | {"ops": listed})


def probe(raw: int, call: Call) -> Value:
    """The kernel wants it zeroed, so what goes in shows only if it is not."""
    room = call.raw[3] & 0xFFFFFFFF
    size = _probe.size(call) + room * _probed.size(call)
    data = call.read(raw, size) if raw and room <= _MAX_OPERATIONS else b""
    if len(data) < size:
        return address(raw)
    header = Members(data, call.abi.layout(tables.probe))
    given = _probe_with(raw, header, room, call) if any(data) else None

    def finish(call: Call) -> Value:
        header = None if call.error else _probe.read(raw, call)
        if header is None:
            return given or address(raw)
        answer = _probe_with(raw, header, header["ops_len"], call)
        return Changed(given, answer) if given else answer

    return Later(finish, given or address(raw))


_ANSWERS: dict[str, tuple[StructTable, Kinds]] = {
    "IO_URING_QUERY_OPCODES": (
        tables.query_opcode,
        kinds_of(
            ("nr_request_opcodes nr_register_opcodes", number),
            ("feature_flags", kinds.features),
            ("ring_setup_flags", kinds.setup_flags),
            ("enter_flags", flags(RING_ENTER, "IORING_ENTER_???", bits=64)),
            ("sqe_flags", entry_flags),
            ("nr_query_opcodes", number),
            ("__pad", reserved),
        ),
    ),
    "IO_URING_QUERY_ZCRX": (
        tables.query_zcrx,
        kinds_of(
            ("register_flags", flags(tables.ZCRX_FLAGS, "ZCRX_REG_???", bits=64)),
            ("area_flags", flags(tables.ZCRX_AREA_FLAGS, "IORING_ZCRX_AREA_???", bits=64)),
            ("nr_ctrl_opcodes", number),
            ("features", flags(tables.ZCRX_FEATURES, "ZCRX_FEATURE_???")),
            ("rq_hdr_size rq_hdr_alignment", number),
            ("__resv2", reserved),
        ),
    ),
    "IO_URING_QUERY_SCQ": (tables.query_scq, kinds_of(("hdr_size hdr_alignment", number))),
    "IO_URING_QUERY_ZCRX_EVENT": (
        tables.query_zcrx_event,
        kinds_of(
            ("event_flags", hex_number),
            ("stats_size stats_off_alignment", number),
            ("__resv1", reserved),
            ("__resv2", Words(8, spare=True)),
        ),
    ),
}
_query = Composite(
    tables.query_hdr,
    kinds_of(
        ("query_data", pointer),
        ("query_op", enum(tables.QUERIES, "IO_URING_QUERY_???")),
        ("size result", number),
        ("__resv", Words(4, spare=True)),
    ),
)


def _answer(header: Members, call: Call) -> Value:
    """The kernel reads this before it writes it, so it also shows after a failure."""
    start = header["query_data"]
    known = _ANSWERS.get(call.abi.names(tables.QUERIES).get(header["query_op"], ""))
    if known is None:
        return address(start)
    layout = call.abi.layout(known[0])
    data = call.read(start, min(header["size"], layout.size))
    fields = Members(data, layout).decode(known[1], call, whole=True)
    return Struct(fields) if fields else address(start)


def _queries(raw: int, depth: int, call: Call) -> Value:
    header = _query.read(raw, call) if depth else None
    if header is None:
        return address(raw)
    fields, texts = _query.fields(header, call), {}
    if header["query_data"] and header["size"]:
        fields["answer"] = _answer(header, call)
        texts["answer"] = f"query_data={fields['answer']}"
    fields["next_entry"] = _queries(header["next_entry"], depth - 1, call)
    return CustomTextStruct(fields, member_texts=texts)


def queries(raw: int, call: Call) -> Value:
    depth = max(1, min(item_limit(call), _MAX_DEPTH))
    return Later(lambda call: _queries(raw, depth, call), address(raw))
