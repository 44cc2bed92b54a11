"""`--explain`, and the note of a slow run. The program counts its own stops."""

import re

import pytest

from tests.support import COMMAND, build, require_bpf, trace, trace_with_bpf, x86_only

MANY = 10_000


def program(how, count=MANY):
    return [build("kernel/needless_stops", "-O1"), how, count]


def stops(result):
    """By cause."""
    found = re.findall(r"^stops: (\d+) (?:for )?(.*)", result.notes(), re.MULTILINE)
    return {cause: int(count) for count, cause in found}


def slow_notes(result):
    return [note for note in result.of("note") if "the run is slow" in note["message"]]


def as_typed(*arguments):
    """With BPF unless the arguments rule it out, also under PYTRACE_TEST_NO_BPF."""
    if not any(str(argument).startswith("--no-") and "bpf" in argument for argument in arguments):
        require_bpf()
    result = trace(*arguments, command=COMMAND)
    assert result.returncode == 0, result.stderr
    return result


@pytest.mark.parametrize(
    ("flags", "told", "least", "most"),
    [
        ("--no-bpf -e getppid", "a seccomp filter stops the wanted ones", 6000, 6300),
        ("--no-bpf -e openat", "a seccomp filter stops the wanted ones", 0, 300),
        ("--no-bpf", "each stops at its entry and its exit, because --no-bpf", 6000, 6300),
        ("--no-follow -e getppid", "BPF captures the logged ones", 0, 300),
        (
            "--no-follow -k -e getppid",
            "none is captured, because a copy of a call is not enough for -k",
            3000,
            3300,
        ),
        ("-z", "from now on in process", 1900, 2400),
    ],
)
def test_the_mode_and_the_count_are_those_that_the_program_feels(flags, told, least, most):
    result = as_typed("--explain", *flags.split(), *program("calls", 3000))
    counts, switches = stops(result), int(result.stdout)
    assert told in result.notes()
    assert least <= switches <= most
    # The program's count lacks the stops before and after its main function.
    assert abs(counts["in all"] - switches) < 100
    assert sum(counts.values()) == 2 * counts["in all"]


def test_stops_that_nobody_asked_for_are_counted_with_their_reason():
    counts = stops(
        as_typed("--explain", "--no-seccomp-bpf", "-e", "openat", *program("calls", 500))
    )
    (unwanted,) = [cause for cause in counts if "not asked for" in cause]
    assert "--no-seccomp-bpf" in unwanted
    assert 1000 <= counts[unwanted] < 1100


@pytest.mark.parametrize(
    ("flags", "cause", "told"),
    [
        ("--watch gCount", "debug registers", "watch 1 (gCount) uses debug registers"),
        ("--watch gCount --watch-engine page", "protected pages", "because --watch-engine"),
    ],
)
def test_hits_are_counted_by_how_they_trap(flags, cause, told):
    result = trace("--explain", "--no-bpf", "-e", "none", *flags.split(), *program("stores", 200))
    assert told in result.notes()
    assert len(result.of("watch")) == 200 <= stops(result)[cause] < 230


def test_each_kind_of_trigger_is_explained():
    triggers = ["--watch", "gBlock", "--break", "main", "--on-signal", "SIGUSR1 do bt"]
    notes = trace("--explain", *triggers, *program("calls", 1)).notes()
    assert "watch 1 (gBlock) uses page protection, so each access to its pages stops" in notes
    assert "watch 1 (gBlock): for the kernel's stores, every call stops" in notes
    assert "break 2 (main) uses a trap instruction" in notes
    assert "on-signal SIGUSR1 runs at the signal's own stop" in notes


def test_without_the_flag_nothing_is_explained():
    result = trace("-e", "write", "--watch", "gCount if new == 2", *program("stores", 3))
    assert len(result.of("watch")) == 1
    assert [note["message"].split(" at ")[0] for note in result.of("note")] == [
        "watch 1 (gCount) armed"
    ]


def test_debugging_leaves_the_mode_as_it_is():
    result = trace_with_bpf("-d", "--no-follow", "-e", "getppid", *program("calls", 2000))
    assert len(result.calls("getppid")) == 2000
    assert int(result.stdout) < 300
    assert result.stderr.count("captured at the entry of getppid") > 1900


@pytest.mark.parametrize(
    ("flags", "how", "words"),
    [
        ("--no-follow --namespace=new -e close", "calls", ("before a call", "out --no-follow")),
        ("-b execve -k -e execve", "calls", ("-k needs the stack", "leave out -b")),
        ("--no-follow -e openat --watch gBlock", "calls", ("protected page", "watch less")),
        ("-e openat", "lingering", ("SO_LINGER",)),
        ("-e openat", "filtered", ("seccomp filter of its own",)),
        ("--no-follow -e openat", "continued", ("SIGCONT is pending",)),
    ],
)
def test_a_run_whose_unwanted_calls_stop_says_why(flags, how, words):
    result = as_typed(*flags.split(), *program(how))
    assert int(result.stdout) >= 2 * MANY
    (note,) = slow_notes(result)
    assert note["level"] == "warning" and note["message"] in result.stderr
    assert all(word in note["message"] for word in words), note


@pytest.mark.parametrize(
    ("flags", "how", "remedy"),
    [
        ("--no-bpf --no-follow -b execve -e openat", "calls", "leave out --no-follow and -b"),
        ("--no-bpf -e none --watch gCount", "masks", "leave out --no-bpf"),
        ("--no-follow -e none --watch-engine page --watch gCount", "calls", "out --watch-engine"),
        ("--no-bpf -P /nowhere", "calls", "name the calls with -e"),
    ],
)
def test_what_the_user_has_asked_for_gets_a_plain_note(flags, how, remedy):
    result = as_typed(*flags.split(), *program(how))
    (note,) = slow_notes(result)
    assert note["level"] == "info" and remedy in note["message"]


@pytest.mark.parametrize("flags", ["-e openat", "--no-follow -e openat", "-y"])
def test_a_run_with_no_needless_stops_gets_no_note(flags):
    assert not as_typed(*flags.split(), *program("calls")).of("note")


@x86_only("conditions in the kernel")
@pytest.mark.parametrize(
    ("condition", "why"),
    [("new < gLimit", "it uses floating point"), ("new < tLimit", "thread-local variable")],
)
def test_a_run_whose_false_hits_stop_says_why(condition, why):
    result = as_typed("-e", "none", "--watch", f"gCount if {condition}", *program("stores", 11_000))
    assert int(result.stdout) >= 11_000
    (note,) = slow_notes(result)
    assert "hits of watch 1 (gCount) whose condition is false" in note["message"]
    assert why in note["message"]


@x86_only("the emulation of plain instructions")
def test_a_plain_instruction_under_a_trap_needs_no_step():
    result = as_typed(
        "--explain", "-e", "none", "--break", "opened", build("bench/work", "-O1"), "objects", 50
    )
    assert len(result.of("break")) == 50
    assert stops(result).get("single steps and injected calls", 0) < 10
