"""A busy function is sampled, by uprobes or at short stops, and its records stay the same."""

import os
import re
import signal
from collections import Counter

import pytest

from tests.support import (
    COMMAND,
    PYTRACE,
    build,
    require_uprobes,
    started,
    tell,
    trace,
    trace_text,
    x86_only,
)

COUNT = 1200
LONG = "a name that is longer than thirty-two bytes"
SAMPLED = "only to copy a few values"
only_x86 = x86_only("return instructions that show the frame")


def busy(mode, count=COUNT, *flags):
    return [build("functions/busy", "-w", "-O2", *flags), mode, count]


def run(path, *arguments):
    """`uprobes`, `samples` at stops, or `stops` that do all the work."""
    if path == "uprobes":
        require_uprobes()
    after = {"PYTRACE_CAPTURE_AFTER": "100000000" if path == "stops" else "64"}
    command = [*COMMAND, *["--no-bpf"] * (path != "uprobes")]
    result = trace("--explain", *arguments, command=command, env=os.environ | after)
    assert result.returncode == 0, result.stderr
    assert {note["level"] for note in result.of("note")} <= {"info", "notice"}
    return result


def switches(result):
    return [int(count) for count in re.findall(r"switches (\d+)", result.stdout)]


def expected_prices(count=COUNT):
    for qty in range(count):
        sku = "widget" if qty % 3 else LONG
        yield sku[:32], qty, -1 if qty % 100 == 99 else ord(sku[0]) * qty


def prices(result):
    calls = (call for call in result.of("function") if call["name"] == "price")
    return [(call["args"]["sku"], call["args"]["qty"], call["ret"]) for call in calls]


def timeline(result):
    varying = ("time", "duration", "overhead", "pid", "tid", "address", "pc", "unattended")
    return [
        {key: value for key, value in record.items() if key not in varying}
        for record in result.records
        if record["type"] in ("function", "watch", "break")
        or (record["type"] == "syscall" and record["args"]["fd"] == 3)
    ]


@only_x86
@pytest.mark.parametrize("flags", [(), ("-O0",), ("-m32",)], ids=["O2", "O0", "i386"])
@pytest.mark.parametrize("path", ["uprobes", "samples"])
def test_calls_watches_and_functions_are_on_one_timeline(path, flags):
    command = ["-e", "write", "--watch", "gCount", "--func", "price", "--func", "order"]
    command += busy("alone", COUNT, *flags)
    fast, plain = run(path, *command), run("stops", *command)
    assert prices(fast) == list(expected_prices())
    assert timeline(fast) == timeline(plain)
    kinds = [record.get("name", "gCount") for record in timeline(fast)[:6]]
    assert kinds == ["price", "gCount", "write", "order", "price", "order"]
    assert SAMPLED not in plain.notes() and switches(plain)[0] >= 4 * COUNT
    if path == "uprobes":
        assert switches(fast)[0] < COUNT
    else:
        assert int(re.search(rf"(\d+) for trap instructions, {SAMPLED}", fast.notes())[1]) > COUNT


@only_x86
@pytest.mark.parametrize("path", ["uprobes", "samples"])
@pytest.mark.parametrize(("mode", "times"), [("threads", 3), ("fork", 3), ("exec", 2)])
def test_no_call_is_lost_in_a_thread_a_child_or_a_new_program(mode, times, path):
    result = run(path, "-e", "none", "--func", "price", *busy(mode))
    assert Counter(prices(result)) == dict.fromkeys(expected_prices(), times)
    assert {call["depth"] for call in result.of("function")} == {0}
    assert min(switches(result)) < COUNT if path == "uprobes" else SAMPLED in result.notes()


@pytest.mark.parametrize("path", [pytest.param("uprobes", marks=only_x86), "samples", "stops"])
def test_a_handler_that_interrupts_a_call_loses_and_doubles_none(path):
    result = run(path, "-e", "none", "-e", "signal=none", "--func", "price", *busy("signals", 300))
    handled = int(re.search(r"handled (\d+)", result.stdout)[1])
    expected = dict.fromkeys(expected_prices(300), len(switches(result)))
    assert Counter(prices(result)) == expected | {("timer", 1, ord("t")): handled}


@only_x86
def test_a_false_test_of_the_result_does_not_stop():
    command = ["-e", "none", "--func", "price if ret < 0 do bt 1; print qty", *busy("alone")]
    fast, plain = run("uprobes", *command), run("stops", *command)
    found = [(call["values"], call["stack"][0]["function"]) for call in fast.of("function")]
    assert found == [({"qty": qty}, "order") for qty in range(99, COUNT, 100)]
    assert prices(fast) == prices(plain) and switches(fast)[0] < COUNT // 4


@only_x86
def test_a_break_at_a_return_stops_once_for_each_call():
    result = run("uprobes", "-e", "none", "--break", "price:return do print ret", *busy("alone"))
    results = [hit["values"]["ret"] for hit in result.of("break")]
    assert results == [price for *_, price in expected_prices()]
    assert COUNT <= switches(result)[0] < 1.2 * COUNT


@pytest.mark.parametrize("path", [pytest.param("uprobes", marks=only_x86), "samples", "stops"])
def test_a_function_that_is_disabled_and_enabled_again(path):
    triggers = ["--func", "price", "--break", "order if qty == 0 || qty == 400 do enable 1"]
    triggers += ["--break", "order if qty == 200 do disable 1"]
    expected = list(expected_prices(600))
    result = run(path, "-e", "none", *triggers, *busy("alone", 600))
    assert prices(result) == expected[:200] + expected[400:]


def test_a_thread_that_is_at_no_trap_is_not_held():
    result = run("stops", "-e", "none", "--func", "price", *busy("bystander", 300))
    assert prices(result) == list(expected_prices(300))
    assert int(re.search(r"bystander (\d+)", result.stdout)[1]) < 10


def test_counts_and_times():
    log = trace_text("-c", "--func", "price", "--func", "order", *busy("alone")).log
    rows = {line.split()[-1]: line.split()[:-1] for line in log.splitlines() if line.split()}
    assert str(COUNT) in rows["price"] and str(COUNT) in rows["order"] and "write" in rows


@pytest.mark.parametrize("path", ["stops", "samples"])
def test_the_overhead_is_most_of_a_trivial_call(path):
    calls = run(path, "-e", "none", "--func", "price", "--func", "order", *busy("alone")).of(
        "function"
    )
    assert all(0 <= call["overhead"] <= call["duration"] for call in calls)
    shares = sorted(
        call["overhead"] / call["duration"] for call in calls if call["name"] == "order"
    )
    assert len(shares) == COUNT and shares[COUNT // 2] > 0.3


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL], ids=["interrupt", "kill"])
def test_a_process_is_whole_after_we_let_go(ending, tmp_path):
    log = tmp_path / "log"
    with started(busy("wait")) as process:
        process.stdout.readline()
        command = [*PYTRACE, "-e", "none", "--func", "price", "-o", log, "-p", process.pid]
        with started(command) as tracer:
            while not (log.exists() and "armed" in log.read_text()):
                assert tracer.poll() is None
            tell(process, "\n")
            traced, _ = process.stdout.readline(), process.stdout.readline()
            tracer.send_signal(ending)
            tracer.stderr.read()
        tell(process, "\n")
        assert process.stdout.readline().split()[:2] == traced.split()[:2]
    assert log.read_text().count("--- price(") == COUNT
