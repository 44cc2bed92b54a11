"""The states of a thread, and the linters that keep features from changing tracees."""

import re
import sys
from itertools import product

import pytest

from tests.support import ROOT, require, run
from tracer.arch import native
from tracer.engine.core.states import State, TransitionError
from tracer.engine.core.stops import EVENT_STOP_STATUS, Stop
from tracer.engine.core.threads import AddressSpace, Process, Thread
from tracer.engine.loop import Loop
from tracer.engine.modes import Abilities, Needs

# No process has this id, so PTRACE_CONT fails as it does for a thread that has been killed.
NOBODY = 1 << 30
WAYS_TO = {
    State.RUNNING: [],
    State.QUEUED: ["queue_stop"],
    State.STOPPED: ["take_stop"],
    State.PAUSED: ["take_stop", "pause"],
    State.STEPPING: ["take_stop", "await_turn"],
    State.ENDED: ["end"],
    State.DETACHED: ["take_stop", "detach"],
}


def documented_transitions():
    """The table in the manual: (transition, origin) -> destination."""
    text = (ROOT / "docs" / "architecture.md").read_text()
    alive = "RUNNING, QUEUED, STOPPED, PAUSED, STEPPING"
    rows = re.findall(r"^\| `(\w+)` \| ([\w, ]+) \| ([A-Z]+) \|", text, re.MULTILINE)
    return {
        (name, State[origin]): State[destination]
        for name, origins, destination in rows
        for origin in origins.replace("any live state", alive).split(", ")
    }


def move(thread, transition):
    getattr(thread, transition)(*[7] * (transition == "resume"))


def test_the_transitions_are_those_of_the_manual():
    documented = documented_transitions()
    names = {name for name, _ in documented}
    assert len(names) == 8
    for name, origin in product(names, State):
        thread = Thread(NOBODY, Process(NOBODY), AddressSpace(native().abis[0]))
        for step in WAYS_TO[origin]:
            move(thread, step)
        if (name, origin) in documented:
            move(thread, name)
        else:
            with pytest.raises(TransitionError):
                move(thread, name)
        assert thread.state is documented.get((name, origin), origin)


def test_a_child_whose_stop_is_queued_before_its_parent_s_event_is_handled_is_not_running():
    loop = Loop(Needs(), Abilities(), follow=True)
    loop.run.enqueue(NOBODY, EVENT_STOP_STATUS)
    child = loop.lineage.add(NOBODY, Process(NOBODY), AddressSpace(native().abis[0]))
    assert child.state is State.QUEUED


def test_every_kind_of_stop_has_a_handler():
    assert set(Loop(Needs(), Abilities(), follow=True).stop_handlers) == set(Stop)


def test_mypy_refuses_a_feature_that_writes_to_a_tracee():
    require("mypy", sys.executable, "-c", "import mypy")
    writes = ["t.signal = 0", "t.space.instrumented = True", "t.space.threads[1] = t"]
    body = "".join(f"    {line}\n" for line in writes)
    code = f"from tracer.engine.tracees import Thread\ndef feature(t: Thread) -> None:\n{body}"
    command = [sys.executable, "-m", "mypy", "--config-file=", "--cache-dir=/dev/null", "-c", code]
    result = run([*command, "--follow-imports=silent"], cwd=ROOT)
    assert re.findall(r"<string>:(\d+): error", result.stdout) == ["3", "4", "5"]
