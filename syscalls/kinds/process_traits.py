"""The arguments of personality, kcmp, listns and pidfd_getfd."""

from __future__ import annotations

from syscalls.call import Call, Later
from syscalls.kinds.by_operation import Operations, named_by
from syscalls.kinds.explained_result import explained
from syscalls.pointers import Scalar, StructOf, array, out, returned
from syscalls.scalars import enum, flag_names, flags, hex32, hex_number, int32, number
from syscalls.values import Descriptor, Shown, Value

_QUERY, _PERSONA_BITS = 0xFFFFFFFF, 0xFF
_base_persona = enum("lifecycle.personas", "PER_???")


def persona(raw: int, call: Call) -> Value:
    bits = raw & 0xFFFFFFFF
    if bits == _QUERY:
        return Shown(hex(bits), [hex(bits)])
    base = str(_base_persona(bits & _PERSONA_BITS, call))
    names, rest = flag_names(call.abi.constants("lifecycle.persona_flags"), bits & ~_PERSONA_BITS)
    if rest:
        names.append(hex(rest))
    return Shown("|".join([base, *names]), [base.partition(" ")[0], *names])


previous_persona = explained(persona, hex32)

# These descriptors belong to the processes that are compared, so `-y` cannot describe them.
_epoll_slot = StructOf("lifecycle.kcmp_epoll_slot", {"efd": int32, "tfd": int32, "toff": number})
_WHOLE = ("KCMP_VM", "KCMP_FILES", "KCMP_FS", "KCMP_SIGHAND", "KCMP_IO", "KCMP_SYSVSEM")
_comparisons = Operations(
    named_by(2, "lifecycle.kcmp"),
    {
        "KCMP_FILE": (int32, int32),
        "KCMP_EPOLL_TFD": (int32, _epoll_slot),
        **dict.fromkeys(_WHOLE, ()),
    },
    otherwise=(hex_number, hex_number),
)
first_index, second_index = map(_comparisons.argument, range(2))

namespace_request = StructOf(
    "lifecycle.ns_id_req",
    {
        "size": number,
        "ns_id": number,
        "ns_type": flags("lifecycle.namespaces", "CLONE_NEW???"),
        "user_ns_id": number,
    },
)
namespace_ids = out(array(Scalar(8), returned))


def copied_fd(raw: int, call: Call) -> Value:
    """A descriptor of another process. Its copy, once there is one, tells what it refers to."""
    theirs = int32(raw, call)
    if not call.options.fd_detail:
        return theirs

    def finish(call: Call) -> Value:
        if call.error:
            return theirs
        return Descriptor(theirs, call.tracee.describe_fd(call.result, call.options.fd_detail))

    return Later(finish, theirs)
