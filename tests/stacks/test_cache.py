"""A stack that is kept for later is given again only where it holds."""

from tests.support import build, trace


def test_a_child_does_not_get_its_parents_stack():
    calls = trace("-k", "-e", "getppid", build("stacks/twins")).calls("getppid")
    names = [{frame.get("function") for frame in call["stack"]} for call in calls]
    assert [each & {"in_parent", "in_child"} for each in names] == [
        {"in_parent"},
        {"in_parent"},
        {"in_child"},
    ]
