"""Creating, replacing, limiting and waiting for processes and threads."""

from syscalls.call import Kind
from syscalls.kinds import arch_prctl
from syscalls.kinds.exec_vectors import argument_vector, environment
from syscalls.kinds.on_first_use import OnFirstUse
from syscalls.kinds.open_flags import at_flags
from syscalls.kinds.resource_usage import rlimit, rlimit64, rusage, tms
from syscalls.pointers import Scalar, out, path
from syscalls.scalars import (
    at,
    dirfd,
    enum,
    fd,
    flags,
    hex32,
    hex_number,
    int32,
    number,
    pointer,
    uint32,
)
from syscalls.signature import Signature
from syscalls.times import timespec64

# Every program loads this family, but few need these.
clone = OnFirstUse("clone")
futex = OnFirstUse("futex")
prctl = OnFirstUse("prctl")
ptrace = OnFirstUse("ptrace_requests")
thread_area = OnFirstUse("thread_area")
traits = OnFirstUse("process_traits")
wait = OnFirstUse("wait_status")

clock = enum("time.clocks", "CLOCK_???")
resource = enum("process.resources", "RLIMIT_???")
wait_options = flags("lifecycle.wait", "W???")
get_limit = Signature(resource=resource, rlim=out(rlimit))


def _clone(tls_index: int, child_tid_index: int) -> Signature:
    """The order of the registers depends on the ABI; that of the text does not."""
    return Signature(
        "process",
        stack=clone.stack,
        flags=clone.flags_and_signal,
        parent_tid=clone.parent_tid,
        tls=at(tls_index, clone.tls),
        child_tid=at(child_tid_index, clone.child_tid),
    )


def _futex(timeout: Kind) -> Signature:
    return Signature(
        uaddr=pointer,
        futex_op=futex.operation,
        val=futex.value,
        timeout=timeout,
        uaddr2=futex.second_word,
        val3=futex.third_value,
    )


SIGNATURES = {
    "clone": _clone(tls_index=3, child_tid_index=4),
    "clone3": Signature("process", cl_args=clone.arguments, size=number),
    "fork": Signature("process"),
    "vfork": Signature("process"),
    "execve": Signature("file process", pathname=path, argv=argument_vector, envp=environment),
    "execveat": Signature(
        "desc file process",
        dirfd=dirfd,
        pathname=path,
        argv=argument_vector,
        envp=environment,
        flags=at_flags,
    ),
    "exit": Signature("process", status=int32),
    "exit_group": Signature("process", status=int32),
    "waitpid": Signature("process", pid=int32, wstatus=wait.status, options=wait_options),
    "wait4": Signature(
        "process", pid=int32, wstatus=wait.status, options=wait_options, rusage=wait.child_usage
    ),
    "waitid": Signature(
        "process",
        idtype=enum("lifecycle.id_types", "P_???"),
        id=wait.child_id,
        infop=wait.child_info,
        options=wait_options,
        rusage=out(rusage),
    ),
    "getpid": Signature("pure"),
    "getppid": Signature("pure"),
    "gettid": Signature("pure"),
    "getpgrp": Signature("pure"),
    "getpgid": Signature(pid=int32),
    "setpgid": Signature(pid=int32, pgid=int32),
    "getsid": Signature(pid=int32),
    "setsid": Signature(),
    "pidfd_open": Signature(
        "desc", pid=int32, flags=flags("process.pidfd", "PIDFD_???"), returns=fd
    ),
    "pidfd_getfd": Signature("desc", pidfd=fd, targetfd=traits.copied_fd, flags=hex32, returns=fd),
    "process_mrelease": Signature("desc", pidfd=fd, flags=hex32),
    "kcmp": Signature(
        pid1=int32,
        pid2=int32,
        type=enum("lifecycle.kcmp", "KCMP_???"),
        idx1=traits.first_index,
        idx2=traits.second_index,
    ),
    "unshare": Signature(flags=flags("lifecycle.unshare", "CLONE_???", bits=64)),
    "setns": Signature("desc", fd=fd, nstype=flags("lifecycle.namespaces", "CLONE_NEW???")),
    "listns": Signature(
        req=traits.namespace_request, ns_ids=traits.namespace_ids, nr_ns_ids=number, flags=hex32
    ),
    "personality": Signature(persona=traits.persona, returns=traits.previous_persona),
    "prctl": Signature(
        "creds",
        option=enum("prctl.options", "PR_???"),
        arg2=prctl.arg2,
        arg3=prctl.arg3,
        arg4=prctl.arg4,
        arg5=prctl.arg5,
        returns=prctl.result,
    ),
    "ptrace": Signature(
        request=enum("ptrace.requests", "PTRACE_???"),
        pid=ptrace.pid,
        addr=ptrace.addr,
        data=ptrace.data,
    ),
    "getrlimit": get_limit,
    "ugetrlimit": get_limit,
    "setrlimit": Signature(resource=resource, rlim=rlimit),
    "prlimit64": Signature(
        pid=int32, resource=resource, new_limit=rlimit64, old_limit=out(rlimit64)
    ),
    "getrusage": Signature(who=enum("process.usage", "RUSAGE_???"), usage=out(rusage)),
    "times": Signature(buf=out(tms)),
    "set_tid_address": Signature(tidptr=pointer),
    "set_robust_list": Signature(head=pointer, len=number),
    "get_robust_list": Signature(
        pid=int32, head_ptr=out(Scalar(None, pointer)), len_ptr=out(Scalar(None))
    ),
    "rseq": Signature(rseq=arch_prctl.bare_address, rseq_len=hex32, flags=hex32, sig=hex32),
    "rseq_slice_yield": Signature(),
    "futex": _futex(futex.timeout),
    "futex_time64": _futex(futex.timeout64),
    "futex_waitv": Signature(
        waiters=futex.waiters, nr_futexes=uint32, flags=hex32, timeout=timespec64, clockid=clock
    ),
    "futex_wake": Signature(uaddr=pointer, mask=futex.bitset, nr=int32, flags=futex.word_flags),
    "futex_wait": Signature(
        uaddr=pointer,
        val=hex_number,
        mask=futex.bitset,
        flags=futex.word_flags,
        timeout=timespec64,
        clockid=clock,
    ),
    "futex_requeue": Signature(
        waiters=futex.source_and_target, flags=hex32, nr_wake=int32, nr_requeue=int32
    ),
}

_X86_ONLY = {
    "arch_prctl": Signature(code=enum("process.arch_prctl", "ARCH_???"), addr=arch_prctl.argument),
    "set_thread_area": Signature(u_info=thread_area.segment, returns=thread_area.chosen_entry),
    "get_thread_area": Signature(u_info=thread_area.fetched_segment),
    "modify_ldt": Signature(func=int32, ptr=thread_area.table_entry, bytecount=number),
}

OVERRIDES = {
    "x86_64": _X86_ONLY | {"clone": _clone(tls_index=4, child_tid_index=3)},
    "i386": _X86_ONLY,
}
