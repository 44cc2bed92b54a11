import os

import pytest

from tests.support import ABI_FLAGS, build, trace
from tests.syscalls.peer import compare, needs_strace


@pytest.fixture(scope="module", params=ABI_FLAGS)
def program(request):
    return build("calls/scheduling", *request.param)


@needs_strace
def test_text_is_that_of_strace(program):
    assert compare([program], "-e", "trace=/sched|prio|nice|getcpu").differences == []


def test_processors_and_priorities(program):
    run = trace(program)
    assert run.calls("sched_getaffinity")[0]["args"]["mask"] == sorted(os.sched_getaffinity(0))
    assert run.calls("getcpu")[0]["args"]["cpu"] == int(run.stdout)
    assert run.calls("sched_getattr")[0]["args"]["attr"]["sched_policy"] == "SCHED_BATCH"
    assert run.calls("ioprio_get")[0]["ret_info"] == {"class": "IOPRIO_CLASS_BE", "data": 7}
