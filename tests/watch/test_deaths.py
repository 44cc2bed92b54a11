"""What the kernel stores as a task dies reaches a watched page, and is reported."""

import sys

import pytest

from tests.engine.test_attach import attached
from tests.support import ABI_FLAGS, build, read_until, started, tell, trace
from tests.watch.test_pages import same_as_untraced

thorough = pytest.mark.thorough
PAGE_WATCH = ["--watch-engine", "page", "--watch", "area->tid_word"]
RARER_WAYS = ["fault", "exit_group", "thread_exec", "vfork", "at_once", "set_later", "busy"]


def clearings(records):
    return [r for r in records if r["type"] == "watch" and (r["old"], r["new"]) == (77, 0)]


@pytest.mark.parametrize("page", ["private", pytest.param("shared", marks=thorough)])
@pytest.mark.parametrize(
    "way", ["kill", "exec", *(pytest.param(way, marks=thorough) for way in RARER_WAYS)]
)
def test_the_word_is_cleared_and_the_mutex_marked(way, page):
    result = same_as_untraced([build("pages/deaths"), way, page], *PAGE_WATCH)
    assert result.stdout == f"word 0, mutex {'0' if way == 'at_once' else '0xc0000000'}\n"
    assert [(hit["by"], hit["engine"]) for hit in clearings(result.records)] == [("kernel", "page")]
    assert "left open" not in result.notes()


@thorough
def test_a_process_that_shares_only_the_page():
    result = same_as_untraced([build("pages/deaths"), "apart", "shared"], *PAGE_WATCH)
    assert result.stdout == "word 0, mutex 0xc0000000\n"
    assert clearings(result.records)


@thorough
def test_a_debug_register_s_word_is_reported_too():
    result = same_as_untraced([build("pages/deaths"), "kill", "private"], *PAGE_WATCH[2:])
    assert [(hit["by"], hit["engine"]) for hit in clearings(result.records)] == [
        ("kernel", "hardware")
    ]


# pytrace, missing each leader's exit stop, as it does if SIGKILL comes just as it resumes one.
MISSING_EXIT_STOPS = """
from tracer.cli.main import main
from tracer.engine.loop import Loop
handle = Loop._exiting_stop
Loop._exiting_stop = lambda loop, t, status: t.tid == t.process.pid or handle(loop, t, status)
main()
"""


def test_the_kernel_is_blamed_also_without_an_exit_stop():
    command = [sys.executable, "-c", MISSING_EXIT_STOPS]
    result = trace(*PAGE_WATCH[2:], build("pages/deaths"), "kill", "private", command=command)
    assert [hit["by"] for hit in clearings(result.records)] == ["kernel"]


@thorough
@pytest.mark.parametrize("abi", ABI_FLAGS)
@pytest.mark.parametrize("kind", ["--watch", "--awatch"])
def test_a_neighbour_of_the_words_is_watched(kind, abi):
    command = [build("pages/deaths", *abi), "kill", "private"]
    same_as_untraced(command, "--watch-engine", "page", kind, "area->count")


@pytest.mark.parametrize(
    "named", ["parent", *(pytest.param(n, marks=thorough) for n in ("child", "both"))]
)
def test_a_word_that_was_set_before_attaching(named):
    with started([build("pages/deaths"), "attached", "private"]) as program:
        child = int(program.stdout.readline())
        pids = {"parent": program.pid, "child": child, "both": f"{program.pid},{child}"}
        with attached("-e", "none", *PAGE_WATCH, "-p", pids[named]) as tracer:
            tell(program, "\n")
            records = read_until(tracer.stdout, lambda record: clearings([record]))
            assert program.stdout.readline() == "word 0, mutex 0xc0000000\n"
    assert records[-1]["by"] == "kernel"
