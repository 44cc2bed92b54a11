"""The facts beside the signatures, and the index and the tables that are derived from them."""

import ast
import struct
import sys
from pathlib import Path

import pytest

import tracer
from syscalls import effects, facts, generate_index
from syscalls.abi import ABIS, I386, X86_64
from syscalls.buffers import Buffer, declared_buffers, direct_buffers
from syscalls.facts import by_call, calls_in_class, calls_with, calls_with_any, plain_name
from syscalls.families import find_signature
from syscalls.scalars import fd
from syscalls.signature import CLASSES
from syscalls.subcalls import with_multiplexers
from tests.support import run

FACTS = generate_index.facts_of_calls()
TRAITS = [value for value in vars(facts).values() if isinstance(value, facts.Trait)]
DATA_PLACES = (
    *(facts.ONE_BUFFER, facts.IOVECS, facts.MSGHDR, facts.MMSGHDRS),
    *(facts.BETWEEN_FILES, facts.CONNECTION),
)
RESTART_KINDS = (
    *(facts.NEVER_RESTARTS, facts.RESTARTS),
    *(facts.RESTARTS_UNLESS_HANDLED, facts.RESUMES_UNLESS_HANDLED),
)
# These take the size of their struct as a further argument, so it is in another register.
UNLIKE_THEIR_SIBLINGS = {"statfs64", "fstatfs64"}
# The lists of three or more calls that tracer/ keeps by hand.
HAND_KEPT = {
    # Each of these calls has code of its own there.
    "bind chdir connect fchdir fcntl fcntl64",
    "clock_nanosleep futex nanosleep poll",
    "ipc select socketcall",
    "prctl rseq set_tid_address sigaltstack",
    # What the kernel allows in seccomp's strict mode.
    "exit read rt_sigreturn sigreturn write",
    # Methods in expressions, which are only spelled like calls.
    "lock read write",
}

each_abi = pytest.mark.parametrize("abi", ABIS, ids=lambda abi: abi.name)


def parameter(name, argument):
    """Its name and kind. The 64-bit signatures have their parameters in register order."""
    signature = find_signature(X86_64, name)
    return signature.names[argument], signature.kinds[argument]


def test_the_index_is_up_to_date():
    is_current = generate_index.PATH.read_text() == generate_index.index_source()
    assert is_current, "run `python -m syscalls.generate_index`"


def test_queries_give_what_the_signatures_declare():
    for trait in TRAITS:
        assert getattr(facts, trait.name) is trait
        assert calls_with(trait) == {name for name, own in FACTS.items() if trait in own} != set()
    for kind in set(facts.Fact.__subclasses__()) - {facts.Trait, facts.Reads}:
        declared = [(name, f) for name, own in FACTS.items() for f in own if type(f) is kind]
        assert sorted(by_call(kind).items()) == sorted(declared)
    for name, buffers in declared_buffers(X86_64).items():
        assert set(buffers) == {Buffer.of(f) for f in FACTS[name] if isinstance(f, facts.Reads)}
    assert calls_with(facts.Sends, facts.MSGHDR) == {"sendmsg"}
    assert calls_with_any(facts.ENDS_TASK, facts.MSGHDR) == {
        "exit",
        "exit_group",
        "sendmsg",
        "recvmsg",
    }


@each_abi
def test_a_call_has_the_same_classes_in_every_abi(abi):
    for name in abi.call_numbers:
        indexed = {each for each in CLASSES if name in calls_in_class(each)}
        assert set(find_signature(abi, name).classes) == indexed, name


def test_selecting_a_class_loads_no_family():
    script = """
import sys
from syscalls.abi import ABIS
from tracer.recording.selection import parse_calls
import tracer.bpf.call_table
assert "openat" in parse_calls("%file", ABIS[:2])
print(*(name for name in sys.modules if name.startswith("syscalls.families.")), "loaded")
"""
    assert run([sys.executable, "-c", script]).stdout.split() == ["loaded"]


def test_twins_have_the_facts_of_their_siblings():
    twins = {name for name in FACTS if name != plain_name(name) in FACTS}
    assert {"futex_time64", "timer_gettime64", "chown32", "fcntl64"} <= twins
    differing = {name for name in twins if FACTS[name] != FACTS[plain_name(name)]}
    assert differing == UNLIKE_THEIR_SIBLINGS
    assert FACTS["fadvise64_64"] == FACTS["fadvise64"]


def test_descriptor_facts_point_at_descriptors():
    for kind in (facts.Sends, facts.Receives, facts.Closes):
        for name, fact in by_call(kind).items():
            called, decoder = parameter(name, fact.descriptor)
            assert decoder is fd or (name, called) == ("close_range", "first"), name
    for name in calls_with_any(facts.DUPLICATES, facts.CHANGES_SOCKET):
        assert parameter(name, 0)[1] is fd, name
    for name in calls_with_any(facts.DUPLICATES, facts.OPENS_PATH):
        assert find_signature(X86_64, name).returns is fd, name


@pytest.mark.parametrize(
    ("kind", "field", "names"),
    [
        (facts.Timeout, "argument", {"timeout", "tmo_p"}),
        (facts.MessageFlags, "argument", {"flags"}),
        (facts.Executes, "path", {"pathname"}),
        (facts.ResourceLimit, "resource", {"resource"}),
    ],
)
def test_facts_point_at_the_parameters_that_they_describe(kind, field, names):
    assert {parameter(name, getattr(f, field))[0] for name, f in by_call(kind).items()} == names


@each_abi
def test_buffers_are_in_distinct_parameters_that_exist(abi):
    for name in declared_buffers(abi).keys() & abi.call_numbers.keys():
        buffers, count = declared_buffers(abi)[name], len(find_signature(abi, name).names)
        pointers = [buffer.argument for buffer in buffers]
        counters = {buffer.counter for buffer in buffers} - {None}
        assert pointers == sorted(set(pointers) - counters), name
        assert max((*pointers, *counters), default=-1) < count, name
        assert (facts.NO_BUFFERS in FACTS[name]) != bool(buffers), name


def test_facts_that_belong_together_are_declared_together():
    transfers = calls_with_any(facts.Sends, facts.Receives)
    for name, own in FACTS.items():
        assert len(own.intersection(DATA_PLACES)) == (name in transfers), name
        assert len(own.intersection(RESTART_KINDS)) <= 1, name
    assert calls_with(facts.SOCKET_TIMEOUT) <= transfers
    assert calls_with(facts.UPDATES_TIMEOUT) <= calls_with(facts.Timeout)
    assert calls_with(facts.Timeout) <= calls_with_any(*RESTART_KINDS)
    for name in calls_with(facts.ONE_BUFFER):
        data = direct_buffers(X86_64)[name][0]
        assert data[:3] == (name in calls_with(facts.Receives), 1, 2), name


def test_packed_arguments_are_not_taken_for_buffers():
    assert direct_buffers(X86_64).keys() - direct_buffers(I386).keys() == {"mmap", "select"}


def test_a_multiplexer_joins_the_calls_that_it_carries():
    assert with_multiplexers(frozenset({"shmat", "read"})) == {"shmat", "read", "ipc"}
    assert with_multiplexers(frozenset({"recv"})) == {"recv", "socketcall"}


@pytest.mark.parametrize("name", ["pselect6", "io_pgetevents"])
def test_a_signal_mask_behind_a_pointer_is_among_the_uses(name):
    memory = {0x1000: struct.pack("<QQ", 0x2000, 8)}
    uses = effects.uses(X86_64, name, (0, 0, 0, 0, 0, 0x1000), lambda at, _: memory[at])
    assert [use.start for use in uses] == [0x1000, 0x2000]


def listed_calls(source):
    """Each literal collection, or dict's keys, that is mostly three or more names of calls."""
    for node in ast.walk(ast.parse(source)):
        items = node.keys if isinstance(node, ast.Dict) else getattr(node, "elts", ())
        words = {i.value for i in items if isinstance(i, ast.Constant) and type(i.value) is str}
        names = words & FACTS.keys()
        if len(names) >= 3 and 2 * len(names) > len(words):
            yield " ".join(sorted(names))


def test_the_tracer_keeps_no_other_lists_of_calls():
    """Declare a fact beside the signatures, and derive the list from it: see docs/calls.md."""
    sources = (path.read_text() for path in Path(tracer.__file__).parent.rglob("*.py"))
    assert {names for source in sources for names in listed_calls(source)} == HAND_KEPT
