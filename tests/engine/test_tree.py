"""`--tree`, and the note that stands in for it. Each fixture names its own processes."""

import json
import os
import shlex
import signal
from collections import defaultdict
from contextlib import contextmanager, suppress

import pytest

from tests.engine.test_attach import attached, detach
from tests.support import (
    PYTRACE,
    as_root,
    build,
    proc_status,
    read_until,
    require,
    run,
    started,
    tell,
    wait_for,
)

thorough = pytest.mark.thorough


@contextmanager
def family(letters, wrapper=()):
    """`pids` has the ids by letter, and `live` all but the zombies'."""
    with started([*wrapper, build("attach/family"), letters], start_new_session=True) as root:
        try:
            root.pids = defaultdict(list)
            for _ in range(1 + len(letters) + letters.count("g") + letters.count("v")):
                letter, pid = root.stdout.readline().split()
                root.pids[letter].append(int(pid))
            root.live = {pid for key, pids in root.pids.items() if key != "z" for pid in pids}
            wait_for(lambda: all(proc_status(pid, "Name") == "cat" for pid in root.pids["x"]))
            yield root
        finally:
            with suppress(ProcessLookupError):
                os.killpg(root.pid, signal.SIGKILL)


def end(root):
    for pid in root.pids["s"]:
        os.kill(pid, signal.SIGCONT)
    root.stdin.close()
    assert root.wait() == 0


def rest(tracer):
    records = tracer.first + [json.loads(line) for line in tracer.stdout]
    assert tracer.wait() == 0, tracer.stderr.read()
    return records


def pids_of(records, kind):
    return sorted(record["pid"] for record in records if record["type"] == kind)


def notes(records):
    return [r["message"] for r in records if r["type"] == "note" and "not traced" in r["message"]]


@pytest.mark.parametrize(
    ("flags", "kind"),
    [
        (["--watch", "gCount"], "watch"),
        (["--break", "bump", "-e", "none"], "break"),
        pytest.param(["--watch", "gCount", "--watch-engine", "page"], "watch", marks=thorough),
        pytest.param(["--func", "bump", "--no-follow", "-e", "read"], "function", marks=thorough),
    ],
)
def test_each_descendant_is_attached_once_and_armed_if_it_has_the_name(flags, kind):
    with family("ctgzsxv") as root:
        overlap = ["-p", root.pid, "-p", root.pids["g"][0]]
        with attached(*flags, "--tree", *overlap) as tracer:
            end(root)
            records = rest(tracer)
    assert pids_of(records, "attach") == sorted(root.live)
    assert pids_of(records, kind) == sorted(root.live - {*root.pids["x"]})
    assert set(pids_of(records, "exit")) == root.live
    assert not notes(records)


@pytest.mark.parametrize("letters", ["ctgzsx", pytest.param("cg" * 150, marks=thorough, id="many")])
def test_a_tree_is_let_go_unharmed(letters):
    with family(letters) as root:
        with attached("--break", "bump", "--watch", "gCount", "--tree", "-p", root.pid) as tracer:
            records = detach(tracer)
        assert set(pids_of(records, "detach")) == root.live
        assert {proc_status(pid, "TracerPid") for pid in root.live} == {"0"}
        wait_for(lambda: all(proc_status(pid, "State")[0] == "T" for pid in root.pids["s"]))
        end(root)


def test_a_tree_is_repaired_when_the_worker_is_killed():
    with family("cg") as root:
        with attached("--break", "bump", "--tree", "-p", root.pid) as tracer:
            read_until(tracer.stdout, lambda record: "armed" in record.get("message", ""))
            wait_for(lambda: all(proc_status(pid, "State")[0] == "S" for pid in root.live))
            os.kill(int(proc_status(root.pid, "TracerPid")), signal.SIGKILL)
            assert tracer.wait() == 125
            assert tracer.stderr.read().count("was cleaned up") == len(root.live)
        end(root)


def test_descendants_that_another_tracer_has_get_one_note():
    with family("cgc") as root:
        taken = [root.pids["g"][0], root.pids["c"][0]]
        with (
            attached("-p", taken[0], "-p", taken[1]),
            attached("--tree", "-p", root.pid) as tracer,
        ):
            end(root)
            records = rest(tracer)
    assert pids_of(records, "attach") == sorted(root.live - {*taken})
    (note,) = notes(records)
    assert note.startswith("2 descendants") and "already traced" in note


@as_root
def test_a_descendant_that_is_not_permitted_gets_a_note():
    unprivileged = ["setpriv", "--bounding-set=-sys_ptrace"]
    require("dropping a capability", *unprivileged, "true")
    with family("cn", unprivileged) as root:
        command = [*unprivileged, *PYTRACE, "--json", "--tree", "-p", root.pid]
        with started(command) as tracer:
            tracer.first = read_until(tracer.stdout, lambda record: record["type"] == "attach")
            end(root)
            records = rest(tracer)
    assert pids_of(records, "attach") == sorted(root.live - {*root.pids["n"]})
    (note,) = notes(records)
    assert "non-dumpable" in note


@pytest.mark.parametrize(("given", "count"), [("rg", 3), ("rgGct", 0)])
def test_without_the_flag_one_note_counts_the_live_descendants(given, count):
    with family("ctgz") as root:
        flags = [word for letter in given for word in ("-p", root.pids[letter][0])]
        with attached(*flags) as tracer:
            end(root)
            found = notes(rest(tracer))
            assert tracer.stderr.read().count("--tree") == bool(count)
    assert [(int(note.split()[0]), "--tree" in note) for note in found] == [(count, True)][:count]


def test_a_shell_s_tree_lacks_pytrace_and_the_readers_of_its_log():
    tracing = shlex.join([*PYTRACE, "--json", "--tree", "--syscall-limit=1", "-e", "read"])
    script = (
        "while :; do read -r line </dev/null; done & echo $$ $! >&2\n"
        f"timeout 60 {tracing} -p $$ | cat | cat\nkill $!"
    )
    result = run(["sh", "-c", script])
    result.log = result.stdout
    assert pids_of(result.records, "attach") == sorted(map(int, result.stderr.split()[:2]))
    (note,) = notes(result.records)
    assert note.startswith("3 descendants (timeout, cat)")


@pytest.mark.parametrize(
    "flags", [[], ["-e", "write", "--watch", "gAnswers"]], ids=["all", "watch"]
)
@pytest.mark.parametrize("seed", [0, *(pytest.param(n, marks=thorough) for n in range(1, 6))])
def test_no_child_is_missed_while_the_tree_forks(seed, flags):
    with started([build("attach/forker"), seed]) as root:
        assert root.stdout.readline() == "ready\n"
        with attached(*flags, "--tree", "-p", root.pid) as tracer:
            tell(root, "\n")
            records = rest(tracer)
        *lived, last = root.stdout.read().split()
        assert (last, root.wait()) == ("done", 0)
    writes = [r for r in records if r.get("name") == "write" and r["args"]["fd"] == -1]
    assert sorted(r["args"]["count"] for r in writes) == sorted(map(int, lived))
    assert pids_of(records, "watch") == sorted(map(int, lived)) * bool(flags)
    taken = pids_of(records, "attach")
    taken += [record["child"] for record in records if record["type"] == "spawn"]
    assert len(taken) == len(set(taken))
    assert len(set(pids_of(records, "attach")) & set(map(int, lived))) > 1
    assert not notes(records)
