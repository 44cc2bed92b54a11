import pytest

from tests.support import build, needs, trace, trace_text

CASES = {
    "small": [(None, 1, 200)],
    "large": [(None, 0, 2**64 - 1)],
    "single": [(None, 0.1, 2.5)],
    "real": [(None, 1.5, -0.25)],
    "flag": [(None, False, True)],
    "colour": [(None, "RED", "BLUE")],
    "pointer": [(None, "0x0", "0x1234")],
    "text": [("text[0:4]", "old", "newf")],
    "cfg.middle": [(None, -1, -9)],
    "cfg": [
        ("cfg.retries", 3, 4),
        ("cfg.low", 1, 6),
        ("cfg.middle", -1, -9),
        ("cfg.at.y", 0, 8),
        ("cfg.either", {"whole": 0, "bytes": ""}, {"whole": 65, "bytes": "A"}),
    ],
    "*&cfg.at": [("(*&cfg.at).y", 0, 8)],
    "table": [("table[50]", 0, 9), ("table[4:6]", [0, 0], [1, 2])],
    "table[48]@4": [("table[50]", 0, 9)],
    "table[4:6]": [("table[4:6]", [0, 0], [1, 2])],
    "table[position]": [(None, 0, 9)],
    "grid": [("grid[1][2]", 0, 3)],
    "*(short *)&table[50]": [(None, 0, 9)],
    "((struct config *)&cfg)->retries if new == 4": [(None, 3, 4)],
    "colour == BLUE": [(None, False, True)],
    "real * 2 + small": [(None, 4.0, 203.0), (None, 203.0, 199.5)],
    "skewed.value": [(None, 0, 0x0102030405060708)],
}
COMPILERS = [
    pytest.param("gcc", "-gdwarf-5"),
    pytest.param("gcc", "-gdwarf-4"),
    pytest.param("clang", "-gdwarf-5", marks=needs("clang")),
    pytest.param("clang", "-gdwarf-4", marks=needs("clang")),
]


@pytest.mark.parametrize(("compiler", "format"), COMPILERS)
def test_values_follow_their_types(compiler, format):
    watches = [word for text in (*CASES, "extended") for word in ("--watch", text)]
    program = build("watch/types", "-O1", "-fno-strict-aliasing", format, compiler=compiler)
    result = trace("-e", "none", *watches, program)
    seen = {number: [] for number in range(1, len(CASES) + 2)}
    for hit in result.of("watch"):
        seen[hit["id"]].append((hit.get("path"), hit["old"], hit["new"]))
    # A long double may take two stores.
    assert seen.pop(len(CASES) + 1)[-1][2] == 3.5
    assert dict(zip(CASES, seen.values(), strict=True)) == CASES


def test_an_unaligned_value_takes_several_slots_and_gives_one_record():
    (hit,) = trace("-e", "none", "--watch", "skewed.value", build("watch/types")).of("watch")
    assert (hit["engine"], hit["new"]) == ("hardware", 0x0102030405060708)


@pytest.mark.parametrize("actions", ["", " do bt"])
def test_every_hit_of_a_loop(actions):
    result = trace(
        "-e", "none", "--watch", f"gCount{actions}", build("bench/work", "-O1"), "store", 500
    )
    assert result.changes() == [(n, n + 1) for n in range(500)]
    assert {hit["function"] for hit in result.of("watch")} == {"visit"}


def test_watches_on_one_place_share_a_slot():
    result = trace("-e", "none", *["--watch", "gCount"] * 6, build("watch/stores"))
    assert [hit["id"] for hit in result.of("watch")] == [1, 2, 3, 4, 5, 6] * 2
    assert {hit["engine"] for hit in result.of("watch")} == {"hardware"}


def test_a_slot_takes_an_address_that_its_last_length_would_not_allow():
    program = build("watch/moving_slot")
    result = trace("-e", "none", "--watch", "*to_wide", "--watch", "*to_byte", program)
    assert result.changes() == [(0, 1), (1, None), (None, 0), (0, 2)]
    assert result.of("watch")[-1]["engine"] == "hardware"


def test_without_debug_information_values_are_integers_or_hex():
    result = trace("-e", "none", "--watch", "small", "--watch", "text", build("watch/types", "-g0"))
    old, new = (word.ljust(16, b"\0").hex() for word in (b"old", b"newf"))
    assert result.changes() == [(1, -56), (old, new)]


def test_a_thread_that_waits_on_the_page_does_not_have_the_others_stepped_for_ever():
    result = trace("-e", "none", "--watch", "area", build("watch/busy_beside_read"))
    assert [(hit["path"], hit["by"]) for hit in result.of("watch")] == [
        ("area.table[1]", "instruction"),
        ("area.line[0]", "kernel"),
    ]


def test_racing_threads_cannot_hide_a_computed_value():
    result = trace("-e", "none", "--watch", "gCount == 500", build("watch/race", "-O2"))
    assert result.changes() == [(False, True), (True, False)]


def test_a_condition_can_look_inside_the_whole_value():
    result = trace("-e", "none", "--watch", "cfg if new.at.y > old.at.y", build("watch/types"))
    assert [hit["path"] for hit in result.of("watch")] == ["cfg.at.y"]


def test_a_hundred_watches_at_once():
    watches = [word for index in range(100) for word in ("--watch", f"slots[{index}]")]
    result = trace("-e", "none", *watches, build("watch/many"))
    assert [(hit["id"], hit["new"]) for hit in result.of("watch")] == [
        (n, n) for n in range(1, 101)
    ]
    assert "uses page protection" in result.notes()


def test_a_region_of_64_mib():
    (hit,) = trace("-e", "none", "--watch", "huge", build("watch/many")).of("watch")
    assert (hit["path"], hit["old"], hit["new"]) == ("huge[50000000]", 0, 1)


def test_text_shows_values_as_c_would():
    log = trace_text("-e", "none", "--watch", "text", "--watch", "colour", build("watch/types")).log
    assert '--- watch text[0:4]: "old" -> "newf" in main (types.c:' in log
    assert "--- watch colour: RED -> BLUE in main (types.c:" in log


def test_a_signal_frame_is_by_the_kernel_in_no_call():
    log = trace_text("-e", "none", "--watch", "handler_stack", build("watch/signal_frame")).log
    first = next(line for line in log.splitlines() if "--- watch" in line)
    assert first.endswith(" by the kernel ---")
