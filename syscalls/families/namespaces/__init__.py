"""unshare, setns and listns."""

from __future__ import annotations

from syscalls.families.namespaces import tables
from syscalls.pointers import Scalar, StructOf, array, out, returned
from syscalls.scalars import fd, flags, hex32, number
from syscalls.signature import Signature

namespace_request = StructOf(
    tables.ns_id_req,
    {
        "size": number,
        "ns_id": number,
        "ns_type": flags(tables.NAMESPACES, "CLONE_NEW???"),
        "user_ns_id": number,
    },
)
namespace_ids = out(array(Scalar(8), returned))


SIGNATURES = {
    "unshare": Signature(flags=flags(tables.UNSHARE, "CLONE_???", bits=64)),
    "setns": Signature("desc", fd=fd, nstype=flags(tables.NAMESPACES, "CLONE_NEW???")),
    "listns": Signature(req=namespace_request, ns_ids=namespace_ids, nr_ns_ids=number, flags=hex32),
}
