import os

from tests.syscalls.harness import (
    assert_same_text,
    each_abi,
    skip_if_refused,
    traced,
)
from tests.syscalls.peer import needs_strace

run = traced("scheduling")


@needs_strace
@each_abi
def test_text_is_that_of_strace(abi):
    assert_same_text("scheduling", abi, "-e", "trace=/sched|prio|nice|getcpu")


def test_processors_and_priorities(run):
    skip_if_refused(run, "ioprio_get", "I/O priorities")
    skip_if_refused(run, "sched_setscheduler", "SCHED_BATCH")
    assert run.calls("sched_getaffinity")[0]["args"]["mask"] == sorted(os.sched_getaffinity(0))
    assert run.calls("getcpu")[0]["args"]["cpu"] == int(run.stdout)
    assert run.calls("sched_getattr")[0]["args"]["attr"]["sched_policy"] == "SCHED_BATCH"
    assert run.calls("ioprio_get")[0]["ret_info"] == {"class": "IOPRIO_CLASS_BE", "data": 7}
