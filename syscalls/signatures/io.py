"""Reading, writing and closing descriptors."""

from syscalls.call import Kind
from syscalls.kinds.iovec import iovecs, iovecs_filled
from syscalls.kinds.on_first_use import OnFirstUse
from syscalls.kinds.open_flags import cloexec_flags
from syscalls.pointers import Scalar, StructOf, array, buffer, out, returned, string
from syscalls.scalars import (
    at,
    enum,
    fd,
    flags,
    int64,
    long,
    number,
    omitted,
    pair,
    pointer,
    uint32,
)
from syscalls.signature import Signature
from syscalls.times import timespec, timespec64

_aio = OnFirstUse("aio")
_transfers = OnFirstUse("transfers")

_filled = out(buffer(returned))
_pipe_ends = out(array(Scalar(4, fd), lambda call: 2))
_whence = enum("io.seek", "SEEK_???")
_advice = enum("io.advice", "POSIX_FADV_???")
_transfer_flags = flags("io.transfer", "RWF_???")
_splice_flags = flags("io.splice", "SPLICE_F_???")
_sync_flags = flags("io.sync_range", "SYNC_FILE_RANGE_???")
_fallocate_mode = flags("io.fallocate", "FALLOC_FL_???")
_offset_pointer = Scalar(8, int64)
_cache_range = StructOf("io.cachestat_range", {"off": number, "len": number})
_cache_counts = StructOf(
    "io.cachestat",
    dict.fromkeys(
        ("nr_cache", "nr_dirty", "nr_writeback", "nr_evicted", "nr_recently_evicted"), number
    ),
)


def _positioned(offset: Kind) -> dict[str, Signature]:
    """The calls whose fourth argument is a 64-bit offset."""
    gather = {"fd": fd, "iov": iovecs(2), "iovcnt": number, "offset": offset}
    scatter = {**gather, "iov": iovecs_filled(2)}
    # The offset is given two registers even where one would do.
    last = at(5, _transfer_flags)
    return {
        "pread64": Signature("desc", fd=fd, buf=_filled, count=number, offset=offset),
        "pwrite64": Signature("desc", fd=fd, buf=buffer(2), count=number, offset=offset),
        "preadv": Signature("desc", **scatter),
        "pwritev": Signature("desc", **gather),
        "preadv2": Signature("desc", **scatter, flags=last),
        "pwritev2": Signature("desc", **gather, flags=last),
    }


def _copy(flags: Kind) -> Signature:
    return Signature(
        "desc",
        fd_in=fd,
        off_in=_offset_pointer,
        fd_out=fd,
        off_out=_offset_pointer,
        len=number,
        flags=flags,
    )


def _sendfile(offset: Kind) -> Signature:
    return Signature("desc network", out_fd=fd, in_fd=fd, offset=offset, count=number)


def _get_events(**last: Kind) -> Signature:
    return Signature(ctx_id=pointer, min_nr=long, nr=long, events=out(_aio.events), **last)


SIGNATURES = {
    "read": Signature("desc", fd=fd, buf=_filled, count=number),
    "write": Signature("desc", fd=fd, buf=buffer(2), count=number),
    "readv": Signature("desc", fd=fd, iov=iovecs_filled(2), iovcnt=number),
    "writev": Signature("desc", fd=fd, iov=iovecs(2), iovcnt=number),
    **_positioned(int64),
    "lseek": Signature("desc", fd=fd, offset=long, whence=_whence),
    "_llseek": Signature(
        "desc",
        fd=fd,
        offset=lambda high, call: int64(high << 32 | call.raw[2], call),
        offset_low=omitted,
        result=out(Scalar(8)),
        whence=_whence,
    ),
    # Making and closing descriptors.
    "close": Signature("desc", fd=fd),
    "close_range": Signature(
        first=uint32, last=uint32, flags=flags("io.close_range", "CLOSE_RANGE_???")
    ),
    "dup": Signature("desc", oldfd=fd, returns=fd),
    "dup2": Signature("desc", oldfd=fd, newfd=fd, returns=fd),
    "dup3": Signature("desc", oldfd=fd, newfd=fd, flags=cloexec_flags, returns=fd),
    "pipe": Signature("desc", pipefd=_pipe_ends),
    "pipe2": Signature("desc", pipefd=_pipe_ends, flags=cloexec_flags),
    "eventfd": Signature("desc", initval=uint32, returns=fd),
    "eventfd2": Signature("desc", initval=uint32, flags=flags("io.eventfd", "EFD_???"), returns=fd),
    "memfd_create": Signature(
        "desc", name=string, flags=OnFirstUse("mixed_flags").memfd_flags, returns=fd
    ),
    "memfd_secret": Signature("desc", flags=flags("io.memfd_secret"), returns=fd),
    "flock": Signature("desc", fd=fd, operation=flags("io.flock", "LOCK_???")),
    # Copying inside the kernel.
    "sendfile": _sendfile(_transfers.advanced_offset),
    "sendfile64": _sendfile(_transfers.advanced_offset64),
    "copy_file_range": _copy(uint32),
    "splice": _copy(_splice_flags),
    "tee": Signature("desc", fd_in=fd, fd_out=fd, len=number, flags=_splice_flags),
    "vmsplice": Signature("desc", fd=fd, iov=iovecs(2), nr_segs=number, flags=_splice_flags),
    # Storage and the page cache.
    "sync": Signature(),
    "syncfs": Signature("desc", fd=fd),
    "fsync": Signature("desc", fd=fd),
    "fdatasync": Signature("desc", fd=fd),
    "sync_file_range": Signature("desc", fd=fd, offset=int64, nbytes=int64, flags=_sync_flags),
    "readahead": Signature("desc", fd=fd, offset=int64, count=number),
    "fadvise64": Signature("desc", fd=fd, offset=int64, len=number, advice=_advice),
    "fadvise64_64": Signature("desc", fd=fd, offset=pair(1), len=pair(3), advice=at(5, _advice)),
    "fallocate": Signature("desc", fd=fd, mode=_fallocate_mode, offset=int64, len=int64),
    "ftruncate": Signature("desc", fd=fd, length=number),
    "ftruncate64": Signature("desc", fd=fd, length=pair(1, number)),
    "cachestat": Signature(
        "desc", fd=fd, cstat_range=_cache_range, cstat=out(_cache_counts), flags=uint32
    ),
    # Asynchronous I/O.
    "io_setup": Signature("memory", nr_events=uint32, ctx_idp=out(Scalar(None, pointer))),
    "io_destroy": Signature("memory", ctx_id=pointer),
    "io_submit": Signature(ctx_id=pointer, nr=long, iocbpp=_aio.control_blocks),
    "io_cancel": Signature(ctx_id=pointer, iocb=_aio.cancelled_block, result=out(_aio.event)),
    "io_getevents": _get_events(timeout=timespec),
    "io_pgetevents": _get_events(timeout=timespec, usig=_aio.blocked_signals),
    "io_pgetevents_time64": _get_events(timeout=timespec64, usig=_aio.blocked_signals),
}

OVERRIDES = {
    "i386": {
        **_positioned(pair(3)),
        "sync_file_range": Signature(
            "desc", fd=fd, offset=pair(1), nbytes=pair(3), flags=at(5, _sync_flags)
        ),
        "readahead": Signature("desc", fd=fd, offset=pair(1), count=at(3, number)),
        "fadvise64": Signature(
            "desc", fd=fd, offset=pair(1), len=at(3, number), advice=at(4, _advice)
        ),
        "fallocate": Signature("desc", fd=fd, mode=_fallocate_mode, offset=pair(2), len=pair(4)),
    }
}
