"""Mapping, protecting, locking and placing memory."""

from syscalls.call import Kind
from syscalls.kinds import mapping, numa
from syscalls.kinds.by_operation import selected
from syscalls.kinds.iovec import iovecs, iovecs_filled, read_iovec_addresses
from syscalls.kinds.mapping import map_flags, protection
from syscalls.pointers import Scalar, array, out
from syscalls.scalars import enum, fd, flags, hex32, hex_number, int32, number, omitted, pointer
from syscalls.signature import Signature


def _segments(count: int) -> Kind:
    """Buffers in another process, whose contents are not the tracee's to show."""
    return lambda raw, call: read_iovec_addresses(raw, call.raw[count], call)


_advice = enum("memory.advice", "MADV_???")
_page_moves = flags("memory.page_moves", "MPOL_???")
_MMAP: dict[str, Kind] = {
    "addr": pointer,
    "length": number,
    "prot": protection,
    "flags": map_flags,
    "fd": fd,
    "offset": hex_number,
}

SIGNATURES = {
    "brk": Signature("memory", addr=pointer, returns=hex_number),
    "mmap": Signature("desc memory", **_MMAP, returns=hex_number),
    "mmap2": Signature(
        "desc memory", **_MMAP | {"offset": mapping.offset_in_units}, returns=hex_number
    ),
    "munmap": Signature("memory", addr=pointer, length=number),
    "mprotect": Signature("memory", addr=pointer, len=number, prot=protection),
    "mremap": Signature(
        "memory",
        old_address=pointer,
        old_size=number,
        new_size=number,
        flags=flags("memory.remap", "MREMAP_???", bits=64),
        new_address=mapping.remap_target,
        returns=hex_number,
    ),
    "remap_file_pages": Signature(
        "memory", addr=pointer, size=number, prot=protection, pgoff=number, flags=map_flags
    ),
    "map_shadow_stack": Signature(
        "memory",
        addr=pointer,
        size=number,
        flags=flags("memory.shadow_stack", "SHADOW_STACK_???"),
        returns=hex_number,
    ),
    "mseal": Signature("memory", addr=pointer, len=number, flags=hex_number),
    "msync": Signature("memory", addr=pointer, length=number, flags=flags("memory.sync", "MS_???")),
    "madvise": Signature("memory", addr=pointer, length=number, advice=_advice),
    "mincore": Signature("memory", addr=pointer, length=number, vec=out(mapping.residence)),
    "mlock": Signature("memory", addr=pointer, len=number),
    "mlock2": Signature(
        "memory", addr=pointer, len=number, flags=flags("memory.lock", "MLOCK_???")
    ),
    "munlock": Signature("memory", addr=pointer, len=number),
    "mlockall": Signature("memory", flags=flags("memory.lock_all", "MCL_???")),
    "munlockall": Signature("memory"),
    "pkey_alloc": Signature(
        flags=hex_number, access_rights=flags("memory.key_rights", "PKEY_???", bits=64)
    ),
    "pkey_free": Signature(pkey=int32),
    "pkey_mprotect": Signature("memory", addr=pointer, len=number, prot=protection, pkey=int32),
    "membarrier": Signature(
        cmd=enum("memory.barrier", "MEMBARRIER_CMD_???"),
        flags=flags("memory.barrier_flags", "MEMBARRIER_CMD_FLAG_???"),
        cpu_id=lambda raw, call: (int32 if call.raw[1] & 1 else omitted)(raw, call),
        returns=selected(
            0, "memory.barrier", {"MEMBARRIER_CMD_QUERY": mapping.supported_barriers}, number
        ),
    ),
    "userfaultfd": Signature("desc", flags=flags("memory.fault_handler", "UFFD_???"), returns=fd),
    "mbind": Signature(
        "memory",
        addr=pointer,
        len=number,
        mode=numa.policy,
        nodemask=numa.node_mask(4),
        maxnode=number,
        flags=_page_moves,
    ),
    "set_mempolicy": Signature(
        "memory", mode=numa.policy, nodemask=numa.node_mask(2), maxnode=number
    ),
    "get_mempolicy": Signature(
        "memory",
        mode=out(Scalar(4, numa.policy)),
        nodemask=out(numa.node_mask(2)),
        maxnode=number,
        addr=pointer,
        flags=flags("memory.policy_query", "MPOL_???", bits=64),
    ),
    "set_mempolicy_home_node": Signature(
        "memory", start=pointer, len=number, home_node=number, flags=hex_number
    ),
    "migrate_pages": Signature(
        "memory",
        pid=int32,
        maxnode=number,
        old_nodes=numa.node_mask(1),
        new_nodes=numa.node_mask(1),
    ),
    "move_pages": Signature(
        "memory",
        pid=int32,
        count=number,
        pages=array(Scalar(None, pointer), 1),
        nodes=array(Scalar(4, int32), 1),
        status=out(array(Scalar(4, numa.page_status), 1)),
        flags=_page_moves,
    ),
    **{
        name: Signature(
            pid=int32,
            local_iov=local,
            liovcnt=number,
            remote_iov=_segments(4),
            riovcnt=number,
            flags=number,
        )
        for name, local in [
            ("process_vm_readv", iovecs_filled(2)),
            ("process_vm_writev", iovecs(2)),
        ]
    },
    "process_madvise": Signature(
        "desc", pidfd=fd, iovec=_segments(2), vlen=number, advice=_advice, flags=hex32
    ),
}

OVERRIDES = {
    "i386": {
        "mmap": Signature(
            "desc memory",
            **{name: mapping.packed(i, kind) for i, (name, kind) in enumerate(_MMAP.items())},
            returns=hex_number,
        )
    }
}
