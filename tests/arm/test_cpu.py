"""What AArch64 has and x86 lacks. Each fixture uses as much of it as the CPU offers."""

from pathlib import Path

import pytest

from tests.gdbserver.session import debug, outcome, serving
from tests.support import ENGINES, build, engine_flags, line_of, needs, run, trace

each_engine = pytest.mark.parametrize("engine", ENGINES)


def watch(engine, *arguments):
    result = trace("-e", "none", *engine_flags(engine), *arguments)
    assert result.returncode == 0, result.stderr
    return result


def features():
    return Path("/proc/cpuinfo").read_text().partition("Features")[2].partition("\n")[0].split()


@each_engine
def test_stores_that_begin_outside_the_watch(engine):
    result = watch(engine, "--watch", "block[3]", "--watch", "block[5]", build("arm/wide_stores"))
    pair, vectors, listed, zeroing = (
        line_of("arm/wide_stores", f"store: {name} */")
        for name in ("pair", "vector pair", "list", "zeroing")
    )
    assert [(hit["id"], hit["new"], hit["line"]) for hit in result.of("watch")] == [
        *((1, 1, pair), (1, 2, vectors), (1, 3, listed), (2, 4, listed)),
        *((1, 0, zeroing), (2, 0, zeroing)),
    ]


@each_engine
def test_exclusive_loops_and_lse_atomics(engine):
    result = watch(engine, "--watch", "gCount[0]", build("arm/atomics"))
    hits = result.of("watch")
    assert [f"{hit['new']} {hit['line']}" for hit in hits] == result.stdout.splitlines()
    assert len(hits) == (6 if "atomics" in features() else 3)


@each_engine
def test_a_lock_that_spins_inside_its_exclusive_sequence(engine):
    result = watch(engine, "--watch", "lock", build("arm/spin_lock", "-O2"))
    assert result.changes() == [(0, 1), (1, 0)] * 40


@each_engine
def test_wide_vectors_outlive_the_calls_that_are_injected(engine):
    result = watch(engine, "--watch", "buffer[3]", build("arm/wide_vectors"))
    kinds = [kind for kind in ("asimd", "sve", "sme") if kind in features()]
    assert result.stdout.split() == kinds
    assert result.changes() == [(n, n + 1) for n in range(len(kinds))]


def test_a_call_can_be_injected_at_a_branch_target():
    result = watch("page", "--watch", "gCount", build("arm/branch_target"))
    assert result.changes() == [(0, 1), (1, 2)]


# QEMU's debug registers miss a tagged access, for gdb too.
@pytest.mark.parametrize("engine", ["page", "step"])
@pytest.mark.parametrize("name", ["gCount", "*pointer"])
def test_a_tag_does_not_hide_an_access(engine, name):
    hits = watch(engine, "--awatch", name, build("arm/tagged")).of("watch")[-3:]
    assert [(hit["access"], hit["new"], hit.get("syscall") or hit["line"]) for hit in hits] == [
        ("write", 1, line_of("arm/tagged", "store: tagged")),
        ("write", int.from_bytes(b"hi!!", "little"), "read"),
        ("read", int.from_bytes(b"hi!!", "little"), line_of("arm/tagged", "use: read")),
    ]


@pytest.mark.parametrize("engine", ["hardware", "page"])
def test_tagged_buffers_are_shown_and_can_be_asked_for(engine):
    result = trace("--watch-engine", engine, "--watch", "gCount", build("arm/tagged", "-DASKS"))
    assert [call["args"]["buf"] for call in result.calls("read", "write")[-2:]] == ["hi!!"] * 2
    assert [hit["new"] for hit in result.of("watch") if hit["expr"] == "other"] == [5]


def test_breakpoints_have_debug_registers_of_their_own():
    watches = [word for index in range(4) for word in ("--watch", f"block[{index}]")]
    result = watch("hardware", *watches, "--hbreak", "main", build("arm/wide_stores"))
    assert len(result.of("break")) == 1
    assert {(hit["id"], hit["engine"]) for hit in result.of("watch")} == {
        (number, "hardware") for number in (1, 2, 3, 4)
    }


@needs("gdb")
def test_signed_return_addresses_are_unwound(tmp_path):
    program = build("triggers/workers", "-mbranch-protection=standard")
    trigger = "gCount if new == 1 do bt; core core; gdb gdb.sock"
    with serving(tmp_path, "--watch", trigger, program) as tracer:
        live = debug(tracer, "bt", "detach")
        (hit,) = outcome(tracer).of("watch")
    saved = run(["gdb", "-nx", "-batch", "-ex", "bt", program, tmp_path / "core"]).stdout
    assert [frame["function"] for frame in hit["stack"][:2]] == ["step", "main"]
    assert hit["stack"][-1]["function"] == "_start"
    assert " in main (" in live
    assert " in main (" in saved


@needs("gdb")
def test_gdb_has_the_vector_registers_and_unwinds_their_signal_frame(tmp_path):
    program = build("arm/held_vectors")
    label, first, second = (
        ("wide", "$z1", "$z2") if "sve" in features() else ("narrow", "$v1", "$v2")
    )
    looks = ("print $b1.u", "bt")
    with serving(tmp_path, "--break", f"*{label} do core core; gdb gdb.sock", program) as tracer:
        live = debug(tracer, *looks, f"set var {first} = {second}", "detach")
        assert outcome(tracer).stdout == "9 9\n"
    commands = (word for command in looks for word in ("-ex", command))
    saved = run(["gdb", "-nx", "-batch", *commands, program, tmp_path / "core"]).stdout
    for shown in (live, saved):
        assert all(text in shown for text in ("$1 = 7\n", "signal handler called", " in main (")), (
            shown
        )
