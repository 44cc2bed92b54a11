"""arch_prctl, which only x86 has."""

from __future__ import annotations

from syscalls.call import Call
from syscalls.families.arch_prctl import tables
from syscalls.pointers import Scalar, out
from syscalls.scalars import address_or_zero, enum, flags, hex_number, pointer
from syscalls.shared.by_operation import Operations, named_by
from syscalls.signature import Signature
from syscalls.values import Framed, Shown, Value, hexadecimal


def feature(raw: int, call: Call) -> Value:
    name = call.abi.names(tables.FEATURES).get(raw)
    return Shown(f"{hexadecimal(raw)} /* {name or 'XFEATURE_???'} */", name or raw)


_feature_names = flags(tables.FEATURE_MASKS, bits=64)


def _features(raw: int, call: Call) -> Value:
    names = _feature_names(raw, call)
    return Framed(f"{raw:#x} /* ", names, " */") if raw else names


features = Scalar(8, _features)


argument = Operations(
    named_by(0, tables.ARCH_PRCTL),
    {
        **dict.fromkeys(("ARCH_SET_FS", "ARCH_SET_GS"), (address_or_zero,)),
        **dict.fromkeys(("ARCH_GET_FS", "ARCH_GET_GS"), (out(Scalar(None, pointer)),)),
        "ARCH_GET_CPUID": (),
        **dict.fromkeys(
            ("ARCH_GET_XCOMP_SUPP", "ARCH_GET_XCOMP_PERM", "ARCH_GET_XCOMP_GUEST_PERM"),
            (out(features),),
        ),
        **dict.fromkeys(("ARCH_REQ_XCOMP_PERM", "ARCH_REQ_XCOMP_GUEST_PERM"), (feature,)),
    },
    otherwise=(hex_number,),
).argument(0)


SIGNATURES = {
    "arch_prctl": Signature(code=enum(tables.ARCH_PRCTL, "ARCH_???"), addr=argument),
}
