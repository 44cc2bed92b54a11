"""Apply a signature to a call. A kind that fails costs only its own argument."""

from __future__ import annotations

from syscalls.abi import Abi
from syscalls.call import Call, Kind, Later
from syscalls.scalars import number
from syscalls.signature import Signature, raw_signature
from syscalls.signatures import find_signature
from syscalls.values import Value, hexadecimal


def signature_for(abi: Abi, name: str, raw: bool = False) -> Signature:
    signature = find_signature(abi, name)
    if signature is None:
        return raw_signature(returns=number)
    return raw_signature(signature.names) if raw and signature.names else signature


def decode_entry(signature: Signature, call: Call) -> list[Value]:
    """One value per parameter; a `Later` for each that has to wait for the exit."""
    pairs = zip(signature.kinds, call.raw, strict=False)
    try:
        return [kind(raw, call) for kind, raw in pairs]
    except Exception:
        pairs = zip(signature.kinds, call.raw, strict=False)
        return [_decode_or_raw(kind, raw, call) for kind, raw in pairs]


def decode_exit(signature: Signature, call: Call, values: list[Value]) -> Value:
    """Complete `values` in place, and give the result."""
    for index, value in enumerate(values):
        if type(value) is Later:
            try:
                values[index] = value.finish(call)
            except Exception:
                values[index] = hexadecimal(call.raw[index])
    return -1 if call.error else _decode_or_raw(signature.returns, call.result, call)


def _decode_or_raw(kind: Kind, raw: int, call: Call) -> Value:
    try:
        return kind(raw, call)
    except Exception:
        return hexadecimal(raw)
