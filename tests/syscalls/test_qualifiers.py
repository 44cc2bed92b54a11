"""`-e verbose=` and `-e abbrev=` hold for every call."""

import re

import pytest

from syscalls.abi import ABIS
from syscalls.call import Later
from syscalls.decoder import decode_entry, decode_exit, signature_for
from syscalls.families import family_of
from syscalls.values import Array, Struct, walk
from tests.support import PYTRACE
from tests.syscalls import hostile
from tests.syscalls.peer import STRACE, compare, needs_strace
from tests.syscalls.test_signatures import Rubbish, commands, every_constant
from tracer.arch import native
from tracer.recording.terse import terse


def structs(signature, call, result):
    """The text of each struct and array, as shown if the call never returns, and if it does."""
    call.result = call.error = 0
    entry = decode_entry(signature, call)
    call.result, call.error = result, max(0, -result)
    values = [v.meanwhile for v in entry if type(v) is Later] + decode_exit(call, entry)
    return [str(value) for value in walk(values) if isinstance(value, Struct | Array)]


@pytest.mark.parametrize(
    ("abi", "with_commands"),
    [(ABIS[0], False), *(pytest.param(abi, True, marks=pytest.mark.thorough) for abi in ABIS[:2])],
    ids=lambda given: getattr(given, "name", None),
)
def test_no_struct_of_a_call_that_is_left_out_comes_from_memory(abi, with_commands):
    rubbish, with_structs = Rubbish(abi), set()
    candidates = every_constant(abi) if with_commands else []
    for name in abi.call_numbers:
        signature = signature_for(abi, name)
        for fixed in [None] * 6 + list(commands(abi, name, candidates)):
            call, result = rubbish.call(fixed), rubbish.random.choice((-22, 0, 3))
            full, found = (structs(each, call, result) for each in (signature, terse(signature)))
            call.tracee.memory = b""
            assert set(found) <= set(structs(signature, call, result)), (name, call.raw)
            with_structs |= {name} if full != found else set()
    assert len(with_structs) > 60


@needs_strace
@pytest.mark.thorough
@pytest.mark.parametrize("flag", ["--verbose=none", "--abbrev=none"])
def test_a_qualifier_changes_each_call_as_in_strace(tmp_path, flag):
    abi = native().abis[0]
    calls = [name for name in abi.call_numbers if name not in hostile.LEFT_OUT]
    if "abbrev" in flag:
        # strace prints a control message of a huge length over and over, until the disk is full.
        calls = [name for name in calls if not re.fullmatch("(send|recv)m?msg", name)]
    hostile.built(tmp_path, abi, calls, 5, 10, {})
    logs = [
        hostile.lines(tracer, tmp_path, calls, "retval=0", flags)
        for tracer in ([STRACE], [*PYTRACE, "--no-seccomp-bpf"])
        for flags in ([], [flag])
    ]
    # The lines that differ without the flag are the subject of each family's own tests.
    alike = [lines for lines in zip(*logs, strict=True) if lines[0] == lines[2]]
    # For the limits of atomic writes, strace goes by an attribute and not by the mask.
    alike = [lines for lines in alike if "STATX_ATTR_WRITE_ATOMIC" not in lines[0]]
    differing = [f"{theirs}\n{ours}" for _, theirs, _, ours in alike if theirs != ours]
    assert not differing, "\n".join(differing[:20])
    changed = {family_of(usual.partition("(")[0]) for usual, new, *_ in alike if usual != new}
    assert len(changed) > 10


@needs_strace
def test_netlink_messages_that_are_left_out_are_bytes():
    script = "import socket as s; s.socket(s.AF_NETLINK, s.SOCK_RAW).send(bytes([16] + [0] * 15))"
    comparison = compare([PYTRACE[0], "-Sc", script], "--trace=sendto", "--verbose=none")
    assert not comparison.differences, str(comparison)
