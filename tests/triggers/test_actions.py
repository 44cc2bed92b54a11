import json
import re
import signal
import struct

import pytest

from tests.support import (
    ABI_FLAGS,
    assert_refused,
    build,
    line_of,
    needs,
    pytrace,
    require,
    run,
    trace,
)

CALLS = "triggers/calls"


def written(result):
    return "".join(call["args"]["buf"] for call in result.calls("write"))


def test_a_window():
    flags = ["--break", "add if amount == 2 do start", "--break", "add if amount == 3 do stop"]
    assert written(trace(*flags, build(CALLS))) == "2"


def test_history_gives_the_last_calls_before_the_hit():
    result = trace("--watch", "total if new > 6 do history 2", build(CALLS))
    assert [record["type"] for record in result.records[-4:]] == [
        "syscall",
        "syscall",
        "watch",
        "exit",
    ]
    assert (written(result), len(result.of("syscall"))) == ("12", 2)


def test_enabling_reads_the_old_value_afresh():
    result = trace(
        "-e", "none", "--watch", "total", "--break", "add if hits == 3 do enable 1", build(CALLS)
    )
    assert result.changes() == [(6, 12)]


@pytest.mark.parametrize("engine", ["hardware", "page"])
def test_a_local_s_watch_ends_with_its_frame(engine):
    ready, allocated = (line_of("triggers/local", f"line: {n}") for n in ("ready", "allocated"))
    flags = [
        "--break",
        f"local.c:{ready} do watch local",
        "--break",
        f"local.c:{allocated} do watch *object",
    ]
    result = trace("-e", "none", "--watch-engine", engine, *flags, build("triggers/local"))
    seen = [(hit["id"], hit["new"]) for hit in result.of("watch")]
    assert seen == [(3, 2), (4, 1), (4, 10), (3, 11), (5, 42)]
    assert result.notes().count("its frame has returned") == 2


def test_a_local_s_watch_ends_when_its_frame_is_jumped_over():
    trigger = f"jumps_out.c:{line_of('triggers/jumps_out', 'line: ready')} do watch local"
    assert trace("-e", "none", "--break", trigger, build("triggers/jumps_out")).changes() == [
        (1, 2)
    ]


def test_dumps_are_private_and_numbered(tmp_path):
    result = trace("-e", "none", "--break", f"add do dump *at {tmp_path}/at.%p.%n", build(CALLS))
    for number in (1, 2, 3):
        path = tmp_path / f"at.{result.records[0]['pid']}.{number}"
        assert struct.unpack("<ii", path.read_bytes()) == (0, 10 * number)
        assert path.stat().st_mode & 0o777 == 0o600


def test_a_command_gets_the_record_on_its_input(tmp_path):
    trigger = f"total do print why; run cat >> {tmp_path}/seen; run echo 'a;b' $new"
    result = trace("-e", "none", "--watch", trigger, build(CALLS))
    assert [json.loads(line) for line in (tmp_path / "seen").read_text().splitlines()] == result.of(
        "watch"
    )
    assert len(result.of("watch")) == 3
    assert result.stdout == "a;b\n1a;b\n2a;b\n3"


def test_kill_and_detach():
    killed = trace("-e", "none", "--break", "add if amount == 2 do kill", build(CALLS))
    assert (killed.returncode, killed.stdout) == (-signal.SIGKILL, "1")
    flags = ["--watch", "total", "--break", "add if amount == 2 do detach"]
    freed = trace("-e", "write", *flags, build(CALLS))
    assert (freed.returncode, freed.stdout, written(freed)) == (0, "123", "1")
    assert freed.records[-1]["type"] == "detach"


def test_failures_are_told_and_the_trace_goes_on():
    trigger = "add if 1 / (amount - 2) do dump total /no/such/file; run exit 3; print nothing"
    result = trace("-e", "none", "--break", trigger, build(CALLS))
    assert (result.returncode, len(result.of("break"))) == (0, 3)
    for words in ("division by zero", "No such file", "exited with 3", "no symbol 'nothing'"):
        assert words in result.notes()


@pytest.mark.parametrize(
    ("flag", "text", "words"),
    [
        ("--watch", "x do pritn x", ["unknown action 'pritn'", "print"]),
        ("--watch", "x do enable 2", ["enable 2"]),
        ("--watch", "x do dump x", ["file name"]),
        ("--watch", "x do history 0", ["history"]),
        ("--watch", "x do bt bt", ["column 9"]),
        ("--watch", "x do gdb s; kill", ["last action"]),
        ("--on-signal", "KILL do bt", ["SIGKILL"]),
        ("--break", "app.c:", ["location"]),
        ("--break", "app.c:0", ["location"]),
        ("--break", "12", ["location"]),
        ("--break", "*(", ["column 3"]),
        ("--on-signal", "SIGSEV do bt", ["SIGSEGV"]),
    ],
)
def test_a_bad_trigger_is_refused_before_the_program_starts(flag, text, words):
    result = pytrace(flag, text, "echo", "ran")
    assert_refused(result, 2, *words)
    assert not result.stdout


def gdb(*commands, arguments):
    flags = [word for command in commands for word in ("-ex", command)]
    return run(["gdb", "-nx", "-batch", *flags, *arguments]).stdout


def gdb_frames(output):
    return re.findall(
        r"(?m)^#\d+ +(?:0x\w+ in )?(<signal handler called>|\S+)(?:.* at \S+:(\d+))?", output
    )


@needs("gdb")
@pytest.mark.parametrize("flags", [("-O0",), ("-O2", "-fomit-frame-pointer"), ("-O2", "-static")])
def test_the_stack_is_that_of_gdb(flags):
    program = build("triggers/stack", *flags)
    (hit,) = trace("-e", "none", "--watch", "gCount do bt", program).of("watch")
    setup = [
        "set backtrace past-main",
        "handle SIGUSR1 nostop noprint",
        f"break stack.c:{line_of('triggers/stack', 'store: inner')}",
        "run",
        "bt",
    ]
    theirs = gdb_frames(gdb(*setup, arguments=[program]))
    ours = [(frame["function"], str(frame.get("line", ""))) for frame in hit["stack"]]
    own = ("inner", "on_usr1", "<signal handler called>", "compare", "main", "_start")
    assert {name for name, _ in ours} >= set(own)
    assert [f for f in ours if f[0] in own] == [f for f in theirs if f[0] in own]
    # For a tail call in an inlined function, gdb has one frame and not two.
    doubled = sum(frame.get("tail_call", 0) and frame.get("inlined", 0) for frame in hit["stack"])
    assert len(theirs) - 3 <= len(ours) - doubled <= len(theirs)
    assert hit["stack"][0]["inlined"]


@pytest.mark.parametrize("abi", ABI_FLAGS)
def test_k_adds_the_stack_to_calls_and_hits(abi):
    result = trace("-k", "-e", "write", "--watch", "total", build(CALLS, "-O2", *abi))
    assert (len(result.calls("write")), len(result.of("watch"))) == (3, 3)
    for record in (*result.calls("write"), *result.of("watch")):
        assert "main" in [frame.get("function") for frame in record["stack"]]
    assert "corrupt" not in result.notes()


def test_one_instruction_under_different_stacks():
    result = trace("-e", "none", "--break", "fill do bt", build("triggers/local"))
    stacks = [[frame.get("function") for frame in hit["stack"]] for hit in result.of("break")]
    assert [stack.count("owner") for stack in stacks] == [1, 2, 2, 1, 0]
    assert len({hit["stack"][1]["line"] for hit in result.of("break")}) == 3


def test_a_corrupt_stack_ends_with_a_note():
    result = trace("-e", "none", "--watch", "gCount do bt", build("triggers/smashed"))
    assert [frame["function"] for frame in result.of("watch")[0]["stack"]] == ["smash"]
    assert "corrupt" in result.notes()


@needs("gdb")
@pytest.mark.parametrize("abi", ABI_FLAGS)
def test_gdb_opens_our_core(tmp_path, abi):
    program, core = build("triggers/workers", *abi), tmp_path / "core"
    flags = ["--watch", "table", "--break", f"square if x == 3 do core {core}"]
    result = trace("-e", "none", *flags, program)
    assert (result.returncode, result.stdout.count("round")) == (0, 3)
    shown = gdb(
        "print result", "print table[500]", "thread apply all bt", arguments=[program, core]
    )
    assert re.findall(r"\$\d = (\d+)", shown) == ["4", "21"]
    assert sorted(re.findall(r"wait_for_end \(index=(\d)\)", shown)) == ["0", "1"]
    assert "step (round=3)" in shown
    assert core.stat().st_mode & 0o777 == 0o600


@needs("gdb")
@pytest.mark.parametrize("abi", ABI_FLAGS)
def test_an_unreadable_page_costs_a_core_that_page_alone(tmp_path, abi):
    program, core = build("triggers/holed", *abi), tmp_path / "core"
    require("MADV_GUARD_INSTALL (Linux 6.13)", program, "probe")
    trace("-e", "none", "--on-signal", f"SEGV do core {core}", program)
    address = "print/x (long)$_siginfo._sifields._sigfault.si_addr"
    shown = gdb("print *kept", address, arguments=[program, core])
    assert re.findall(r"\$\d = (\w+)", shown) == ["42", "0x1234"]


@needs("gdb")
def test_a_core_has_sparse_memory_and_no_secrets(tmp_path):
    program, core = build("triggers/libc_calls"), tmp_path / "core"
    trace("-e", "none", "--break", f"ready do core {core}", program)
    shown = gdb("up", "print/d sparse[40L << 30]", "print/d secret[0]", arguments=[program, core])
    assert re.findall(r"\$\d = (\d+)", shown) in (["2"], ["2", "0"])


@needs("gdb")
def test_a_core_shows_threads_that_have_just_reached_a_trap(tmp_path):
    program, core = build(CALLS), tmp_path / "core"
    trace("-e", "none", "--break", f"add if hits == 200 do core {core}; kill", program, "threads")
    (hit,) = trace("-e", "none", "--tbreak", "add", program).of("break")
    shown = gdb("thread apply all print/x (long)$pc & 0xfff", arguments=[program, core])
    offset = int(hit["pc"], 16) & 0xFFF
    assert f"= {offset:#x}\n" in shown
    assert f"= {offset + 1:#x}\n" not in shown
