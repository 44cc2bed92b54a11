"""Apply a signature to a call. An argument whose kind raises is shown in hexadecimal."""

from __future__ import annotations

from syscalls.abi import Abi
from syscalls.call import Call, Later
from syscalls.families import find_signature
from syscalls.scalars import number
from syscalls.signature import Signature, raw_signature
from syscalls.values import Value, hexadecimal


def signature_for(abi: Abi, name: str, raw: bool = False) -> Signature:
    signature = find_signature(abi, name)
    if signature is None:
        return raw_signature(returns=number)
    return raw_signature(signature.names) if raw and signature.names else signature


def decode_entry(signature: Signature, call: Call) -> list[Value]:
    """One value per parameter; a `Later` for each that has to wait for the exit."""
    raw = call.raw
    values: list[Value] = [*raw[: len(signature.names)]]
    for index, kind in signature.decoded:
        try:
            values[index] = kind(raw[index], call)
        except Exception:
            values[index] = hexadecimal(raw[index])
    return values


def decode_exit(call: Call, values: list[Value]) -> list[Value]:
    """The same values, with each `Later` finished."""
    values = values.copy()
    for index, value in enumerate(values):
        if type(value) is Later:
            try:
                values[index] = value.finish(call)
            except Exception:
                values[index] = hexadecimal(call.raw[index])
    return values


def decode_result(signature: Signature, call: Call) -> Value:
    try:
        return signature.returns(call.result, call)
    except Exception:
        return hexadecimal(call.result)


def decode_signal_info(raw: bytes, call: Call) -> Value:
    """A `siginfo_t`, as PTRACE_GETSIGINFO gives it."""
    from syscalls.shared.siginfo import siginfo

    return siginfo.from_bytes(raw, call)
