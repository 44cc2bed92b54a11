"""What is said of a call while it stays blocked. The fixture names its threads and their calls."""

import json
import os
import re
import signal
import sys
from collections import defaultdict
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import pytest

from tests.engine.test_attach import attached, detach
from tests.support import (
    ABI_FLAGS,
    COMMAND,
    PYTRACE,
    build,
    proc_status,
    read_until,
    require_bpf,
    run,
    started,
    tell,
    wait_for,
)

thorough = pytest.mark.thorough
CALLS = "futex,write,clock_nanosleep"


def read_tids(process, letters):
    process.tids = defaultdict(list)
    for _ in letters:
        letter, tid = process.stdout.readline().split()
        process.tids[letter].append(int(tid))
    process.tid = {letter: tids[0] for letter, tids in process.tids.items()}


@contextmanager
def blocked(letters, *flags):
    with started([build("attach/blocked", *flags), letters]) as process:
        read_tids(process, letters)
        for letter, tids in process.tids.items():
            state = "D" if letter == "v" else "S"
            wait_for(lambda: all(proc_status(tid, "State")[0] == state for tid in tids))  # noqa: B023
        yield process


def read_notes(tracer, tids):
    """The records until each of these threads has its note."""
    records, waiting = [], set(tids)
    while waiting:
        records += read_until(tracer.stdout, lambda record: "call" in record)
        waiting.discard(records[-1]["tid"])
    return records


def by_thread(records):
    notes = [record for record in records if "call" in record]
    assert len({note["tid"] for note in notes}) == len(notes)
    return {note["tid"]: note for note in notes}


def functions(record):
    return [frame.get("function") for frame in record["stack"]]


def callers_in_text(text):
    """By thread, the `in_X` frames of the stacks, but for those of the fixture's preparations."""
    found = defaultdict(list)
    for tid, stack in re.findall(r"^(?:\[pid +)?(\d+).*\n((?: > .*\n)+)", text, re.MULTILINE):
        if not re.search(r"\(say\)|barrier", stack):
            found[int(tid)] += re.findall(r"\(in_(\w)\)", stack)
    return {tid: letters for tid, letters in found.items() if letters}


@pytest.mark.parametrize(
    "flags",
    [["-e", CALLS], *(pytest.param(f, marks=thorough) for f in ([], ["-e", CALLS, "--no-bpf"]))],
    ids=["some", "all", "no-bpf"],
)
def test_json_names_each_blocked_call_once_with_its_stack(flags):
    with blocked("abctw") as program:
        tid = program.tid
        with attached("-k", *flags, "-p", program.pid) as tracer:
            tell(program, "\n")
            records = read_notes(tracer, tid.values())
            program.stdin.close()
            records += [json.loads(line) for line in tracer.stdout]
        assert program.wait() == 0
    notes = by_thread(records)
    expected = dict.fromkeys("abc", "futex") | {"t": "clock_nanosleep", "w": "write"}
    for letter, name in expected.items():
        note = notes[tid[letter]]
        assert (note["call"], note["pid"], note["level"]) == (name, program.pid, "info")
        assert f"{name}(" in note["message"] and f"in_{letter}" in functions(note)
    assert "tv_sec=777" in notes[tid["t"]]["message"]
    assert not (flags and program.pid in notes)
    # The write, which has sent a part of its bytes, was not interrupted for its stack.
    (write,) = [r for r in records if r.get("name") == "write" and r["tid"] == tid["w"]]
    assert (write["ret"], write["stack"]) == (1 << 20, notes[tid["w"]]["stack"])


@thorough
@pytest.mark.parametrize("abi", ABI_FLAGS)
def test_a_late_call_has_the_stack_of_a_stopped_one(abi):
    require_bpf()
    with blocked("abc", *abi) as program:
        stacks = []
        for flags in (["--explain"], ["--no-bpf"]):
            command = [*COMMAND, "--json", "-k", "-e", "/^futex", *flags, "-p", program.pid]
            with started(command) as tracer:
                records = read_notes(tracer, program.tid.values())
                detach(tracer)
            assert ("BPF stops the wanted" in str(records)) == (flags == ["--explain"])
            stacks.append({tid: note["stack"] for tid, note in by_thread(records).items()})
        assert stacks[0] == stacks[1]


@thorough
def test_filters_decide_which_blocked_calls_are_told_of():
    """Each tracer has its own program. The one that must tell is the last to attach."""
    silent = (["-z"], ["-Z"], ["-c"], ["--ring", 99], ["-e", "openat"], ["-P", "/etc/passwd"])
    with ExitStack() as stack:
        tracers = []
        for flags in (*silent, ["-e", "read"]):
            program = stack.enter_context(blocked("t"))
            command = [*PYTRACE, "--json", *flags, "-p", program.pid]
            tracers.append(stack.enter_context(started(command)))
            read_until(tracers[-1].stdout, lambda record: record["type"] == "start")
        records = read_notes(tracers[-1], [program.pid]) + detach(tracers.pop())
        assert [note["call"] for note in by_thread(records).values()] == ["read"]
        assert [by_thread(detach(tracer)) for tracer in tracers] == [{}] * len(silent)


@thorough
def test_a_pool_shares_notes_and_old_or_uninterruptible_waits_are_named(tmp_path):
    with blocked("tv" + "i" * 100) as program:
        # This leaves the timed wait in restart_syscall, where no register has its number.
        with attached("-e", "none", "-p", program.pid) as tracer:
            detach(tracer)
        with attached("-p", program.pid) as tracer:
            records = read_notes(tracer, [program.tid["t"], program.tid["v"]])
            idle = set(map(str, program.tids["i"]))
            while idle - set(re.findall(r"\d+", " ".join(r.get("message", "") for r in records))):
                records += read_until(tracer.stdout, lambda record: "call" in record)
            # Linux 5.10's is always 0.
            has_wchan = Path(f"/proc/{program.pid}/wchan").read_text() != "0"
            records += detach(tracer)
    notes = by_thread(records)
    assert len(notes) < 50
    assert notes[program.tid["t"]]["call"] == (
        "clock_nanosleep" if has_wchan else "restart_syscall"
    )
    assert notes[program.tid["v"]]["call"] in ("vfork", "clone")
    (log := tmp_path / "log").write_text(
        "".join(f"{json.dumps(r)}\n" for r in tracer.first + records)
    )
    replayed = run([sys.executable, "-m", "tracer.report", "--text", log])
    assert "<detached ...>" in replayed.stdout and "blocked in" not in replayed.stdout


@pytest.mark.parametrize(
    ("where", "flags"),
    [
        ("pipe", ["-p"]),
        ("file", ["-e", CALLS]),
        pytest.param("terminal", ["-e", CALLS, "-p"], marks=thorough),
        *(pytest.param(where, [], marks=thorough) for where in ("pipe", "terminal")),
        pytest.param("file", ["-r", "-p"], marks=thorough),
    ],
)
def test_text_shows_each_blocked_thread_s_stack_early_and_once(where, flags, tmp_path):
    letters, text = "abct", ""
    reader, writer = os.openpty() if where == "terminal" else os.pipe()
    if where == "file":
        os.close(reader)
        reader = os.open(tmp_path / "log", os.O_RDONLY | os.O_CREAT)
        flags = ["-o", tmp_path / "log", *flags]
    os.set_blocking(reader, False)

    def shown():
        nonlocal text
        with suppress(BlockingIOError):
            while data := os.read(reader, 1 << 16):
                text += data.decode()
        return callers_in_text(text)

    with ExitStack() as stack:
        stack.callback(os.close, reader)
        stack.callback(os.close, writer)
        command = [*PYTRACE, "-k", "--color=never", *flags]
        if "-p" in flags:
            program = stack.enter_context(blocked(letters))
            tracer = stack.enter_context(started([*command, program.pid], stderr=writer))
        else:
            command += [build("attach/blocked"), letters]
            tracer = program = stack.enter_context(started(command, stderr=writer))
            wait_for(lambda: len(shown()) == len(letters))
            read_tids(program, letters)
        expected = {tid: [letter] for letter, tid in program.tid.items()}
        wait_for(lambda: shown() == expected)
        tracer.send_signal(signal.SIGINT)
        wait_for(lambda: shown() and tracer.poll() is not None)
        assert shown() == expected


def test_a_call_that_has_blocked_still_has_its_stack_after_its_result():
    with (
        blocked("i") as program,
        started([*PYTRACE, "-k", "-e", "read", "-p", program.pid]) as tracer,
    ):
        early = [tracer.stderr.readline()]
        while "(main)" not in early[-1]:
            early.append(tracer.stderr.readline())
            assert early[-1], early
        program.stdin.close()
        late = tracer.stderr.read().partition("<... read resumed>")[2].splitlines(keepends=True)
    entry, *stack = (line for line in early if not line.startswith("pytrace: "))
    assert entry.endswith("read(0,  <unfinished ...>\n") and late[0].endswith("= 0\n")
    assert late[1 : 1 + len(stack)] == stack
