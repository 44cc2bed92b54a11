"""Start a fixture, and take its snapshot once its threads have come to rest."""

import os
import signal
from contextlib import contextmanager, suppress
from pathlib import Path

from tests.support import build, pytrace, started, wait_for


def fixture(name, *flags, **options):
    return build(f"snapshot/{name}", "-w", *flags, **options)


def children_of(pid):
    lists = Path(f"/proc/{pid}/task").glob("*/children")
    return [int(word) for path in lists for word in path.read_text().split()]


def family_of(pid):
    return [pid, *(each for child in children_of(pid) for each in family_of(child))]


def statuses(pid):
    """Each thread's, in the process and its descendants."""
    paths = (path for each in family_of(pid) for path in Path(f"/proc/{each}/task").iterdir())
    rows = ((path / "status").read_text().splitlines() for path in paths)
    found = [dict(line.split(":\t", 1) for line in lines if ":\t" in line) for lines in rows]
    return {int(status["Pid"]): status for status in found}


def ids_by_name(pid):
    """A descendant can end while they are listed."""

    def listed():
        with suppress(FileNotFoundError, ProcessLookupError):
            return {status["Name"]: tid for tid, status in statuses(pid).items()}

    return wait_for(listed)


def await_rest(pid):
    """Until all threads have been asleep at one moment, after which none can wake another."""

    def is_at_rest():
        with suppress(OSError):
            before, after = (
                {tid: (s["State"][0], s["voluntary_ctxt_switches"]) for tid, s in found.items()}
                for found in (statuses(pid), statuses(pid))
            )
            return before == after and all(state != "R" for state, _ in after.values())

    wait_for(is_at_rest)


@contextmanager
def running(*command, rests=True, **options):
    """A process that has said `ready`. It ends with all its descendants."""
    with started(command, start_new_session=True, **options) as process:
        try:
            assert process.stdout.readline() == "ready\n"
            if rests:
                await_rest(process.pid)
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def snapshot(pid, *flags, **options):
    result = pytrace("--json", "--snapshot", "-p", pid, *flags, **options)
    assert result.returncode == 0, result.stderr
    result.log = result.stdout
    return result


def snapshot_text(pid, *flags):
    result = pytrace("--snapshot", "-p", pid, *flags)
    assert result.returncode == 0, result.stderr
    return result.stdout


def threads_of(result):
    return {record["name"]: record for record in result.of("thread")}


def waits_of(result):
    """By the thread's name: the kind, the name and the holders."""
    waits = ((name, each.get("waits_for")) for name, each in threads_of(result).items())
    return {name: (w["kind"], w["name"], w["holders"]) for name, w in waits if w}


def functions(record):
    return [frame.get("function") for frame in record["stack"]]
