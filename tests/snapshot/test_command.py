"""The flags of a snapshot, and what reads its log."""

import json
import sys

import jsonschema
import pytest

import tracer
from tests.snapshot.support import (
    fixture,
    functions,
    ids_by_name,
    running,
    snapshot,
    snapshot_text,
)
from tests.support import PYTRACE, as_root, assert_refused, pytrace, require, run
from tracer.output.schema import log_schema

REPORT = [sys.executable, "-m", "tracer.report"]


@pytest.fixture(scope="module")
def deadlocked():
    with running(fixture("cycles"), "threads") as process:
        yield process.pid


@pytest.fixture(scope="module")
def log(deadlocked, tmp_path_factory):
    path = tmp_path_factory.mktemp("snapshot") / "log"
    path.write_text("older " * 100_000)
    assert not snapshot(deadlocked, "-o", path).stdout
    return path


def test_the_log_fits_the_schema_and_can_be_read(log, deadlocked):
    validator = jsonschema.Draft202012Validator(log_schema())
    records = list(map(json.loads, log.read_text().splitlines()))
    for record in records:
        validator.validate(record)
    assert not validator.is_valid(records[1] | {"cycle": "all"})
    ids = ids_by_name(deadlocked)
    threads = {e.name: e for e in tracer.read_log(log) if isinstance(e, tracer.ThreadEvent)}
    assert threads["first"].waits_for.holders == [ids["second"]]
    assert threads["first"].syscall.name == "futex"


def test_the_report_replays_the_same_text(log, deadlocked):
    assert run([*REPORT, "--text", log]).stdout == snapshot_text(deadlocked)


@pytest.mark.parametrize("flags", [[], ["--html", "-"]], ids=["summary", "page"])
def test_the_report_has_the_cycle_and_the_waits(log, flags):
    result = run([*REPORT, *flags, log])
    assert result.returncode == 0 and not result.stderr
    output = result.stdout.replace("\\u003e", ">")
    assert "second -> third" in output and "common->locks[1]" in output and "cycles.c:" in output


def test_the_api(deadlocked):
    events = tracer.take_snapshot(deadlocked, options=["--stack-trace-frame-limit", "2"])
    (cycle,) = [event.cycle for event in events if isinstance(event, tracer.DeadlockEvent)]
    assert len(cycle) == 3
    assert [len(e.stack) for e in events if isinstance(e, tracer.ThreadEvent)] == [2] * 4
    with pytest.raises(tracer.UsageError, match="-c is for a trace"):
        tracer.take_snapshot(deadlocked, options=["-c"])


@pytest.mark.thorough
def test_a_library_of_many_processes_is_inflated_once(tmp_path):
    library, count = tmp_path / "libc.extra.so", tmp_path / "count"
    library.write_bytes(fixture("states", "-shared", "-fPIC", "-gz=zlib").read_bytes())
    code = f"""
from tracer.cli.main import main
from tracer.symbols.section_data import Deflated
def note(section):
    with open({str(count)!r}, "a") as file:
        print(id(section), file=file)
Deflated.read_ahead = note
main()"""
    script = "sleep 1000 & sleep 1000 & echo ready; wait"
    with running("env", f"LD_PRELOAD={library}", "sh", "-c", script) as shell:
        result = run([sys.executable, "-c", code, "--snapshot", "--tree", "-p", shell.pid])
    assert result.stdout.count("\nthread ") == 3, result.stderr
    sections = count.read_text().split()
    assert len(sections) == len(set(sections)) > 0


def test_threads_that_are_alike_are_one_entry():
    with running(fixture("states"), "40") as process:
        text = snapshot_text(process.pid)
    assert text.count("(worker)") == 2 and "\n40 threads " in text


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        ([], 2, "give -p PID"),
        (["-p", "1", "true"], 2, "runs no command"),
        (["-p", "1", "--watch", "x"], 2, "--watch is for a trace"),
        (["-p", "1", "-e", "write"], 2, "-e trace is for a trace"),
        (["-p", "1", "-ff"], 2, "-ff is for a trace"),
        (["-p", "2147483647"], 125, "does not exist"),
    ],
)
def test_refusals(arguments, code, words):
    assert_refused(pytrace("--snapshot", *arguments), code, words)


@pytest.mark.thorough
def test_a_full_disk(deadlocked):
    assert_refused(pytrace("--snapshot", "-p", deadlocked, "-o", "/dev/full"), 125, "No space")


@as_root
def test_it_needs_no_privilege():
    plain = ["setpriv", "--bounding-set=-all", "--inh-caps=-all"]
    require("setpriv", *plain, "true")
    with running(*plain, fixture("cycles"), "pipe") as process:
        result = snapshot(process.pid, command=[*plain, *PYTRACE])
    assert result.of("deadlock") and not result.stderr
    assert all("main" in functions(record) for record in result.of("thread"))
    with running(fixture("states"), "0") as process:
        refused = pytrace("--snapshot", "-p", process.pid, command=[*plain, *PYTRACE])
    assert_refused(refused, 125, "CAP_SYS_PTRACE")
