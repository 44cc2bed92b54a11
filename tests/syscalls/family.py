"""Checks that the fixtures of several families go through in the same way."""

import pytest

from tests.support import ABI_FLAGS, build, trace
from tests.syscalls.peer import class_members, compare

TEXT_FLAGS = [(), ("-v", "-y"), ("-xx", "-s3")]

each_abi = pytest.mark.parametrize("abi", ABI_FLAGS)
each_text_style = pytest.mark.parametrize("flags", TEXT_FLAGS, ids=" ".join)


def traced(family):
    """A fixture: the family's program, traced once for each ABI."""

    @pytest.fixture(scope="module", params=ABI_FLAGS)
    def run(request):
        result = trace(build(f"calls/{family}", "-w", *request.param))
        assert result.returncode == 0, result.stderr
        return result

    return run


def arguments(run, *names, **wanted):
    """The arguments of each call of one of `names` that has the `wanted` ones."""
    return [call["args"] for call in matching(run, *names, **wanted)]


def matching(run, *names, **wanted):
    return [call for call in run.calls(*names) if wanted.items() <= call["args"].items()]


def differences(family, abi, flags, first_call, masks=()):
    program = build(f"calls/{family}", "-w", *abi)
    return compare([program], *flags, start=first_call, masks=masks).differences


def check_class(family, name):
    theirs, ours = class_members(name, [build(f"calls/{family}", "-w")])
    assert theirs == ours
