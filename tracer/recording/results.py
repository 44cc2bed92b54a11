"""Decode what a call has returned."""

from __future__ import annotations

from syscalls import facts
from syscalls.abi import MAX_ERRNO
from syscalls.call import Call, Later
from syscalls.decoder import decode_exit, decode_result
from syscalls.facts import calls_with
from syscalls.scalars import number
from syscalls.signature import Signature
from syscalls.values import Shown, Value
from tracer.events import LiveCall


def complete(live: LiveCall, signature: Signature, call: Call, result: int) -> None:
    """Decode the result, and the arguments that have waited for it."""
    live.ret = live.result = call.result = result
    if result < 0:
        _take_negative(live, call)
    if signature.returns is not number and not call.error:
        live.result = decode_result(signature, call)
        # The program gets the whole register, also where the call's own type is narrower.
        if call.result >> 31 and _is_cut(live.result, call.result):
            live.result = call.result & call.abi.word_mask
    for value in live.values:
        if type(value) is Later:
            live.values = decode_exit(call, live.values)
            break


def _is_cut(value: Value, result: int) -> bool:
    shown = getattr(value, "number", value)
    return type(shown) is int and shown != result


def _take_negative(live: LiveCall, call: Call) -> None:
    """A negative result is an errno, or else a number or an address with its top bit set."""
    error, unsigned = -call.result, call.result & call.abi.word_mask
    is_infallible = live.name in calls_with(facts.CANNOT_FAIL)
    # A filter or `error=` can make such a call fail, but what `retval=` gives it is a value.
    if error <= MAX_ERRNO and not (is_infallible and live.extras and live.extras.has_given_value):
        live.ret, live.result, live.errno = -1, None, call.abi.errno_name(error)
        live.error_number = call.error = error
    elif call.abi.word_size == 4:
        live.ret = live.result = call.result = unsigned
    else:
        live.result = Shown(str(unsigned), call.result)
