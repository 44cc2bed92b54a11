import pytest

from tests.support import assert_refused, build, pytrace, trace


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("cfg.", ["column 5"]),
        ("cfg ++ )", ["column 8"]),
        ("cfg if", ["column 7"]),
        ("", ["column 1"]),
        ("(" * 500 + "x", ["nested more than 64"]),
        ("x" * 5000, ["4096"]),
        ("cfg.retrys", ["no member 'retrys'", "name, retries, low, middle, at, either"]),
        ("small[1]", ["cannot be indexed"]),
        ("table[0]@100000000", ["256 MiB"]),
        ("table[2:1]", ["never have a value"]),
        ("((struct config *)*pointer)->typo", ["no member 'typo'"]),
        ("1 + 1", ["never changes"]),
        ("main", ["--break"]),
    ],
)
def test_a_watch_that_makes_no_sense_is_refused_in_one_line(text, words):
    assert_refused(pytrace("-e", "none", "--watch", text, build("watch/types")), 2, *words)


def test_a_refused_watch_keeps_the_program_from_running():
    result = pytrace("-e", "none", "--watch", "gCount.x", build("app"))
    assert_refused(result, 2, "no member")
    assert not result.stdout


def test_forced_hardware_explains_its_limit():
    flags = ["-e", "none", "--watch-engine", "hardware", "--watch", "table"]
    assert_refused(pytrace(*flags, build("watch/types")), 2, "debug registers")


def test_an_unknown_name_warns_at_once_and_at_the_end():
    result = trace("-e", "write", "--watch", "gCuont", build("app"))
    first, last = result.of("note")
    assert result.returncode == 0
    assert "did you mean gCount" in first["message"]
    assert result.records.index(first) < result.records.index(result.calls("write")[0])
    assert "never armed" in last["message"]
    assert result.stderr.count("gCuont") >= 2


def test_a_name_stays_pending_for_later_programs(tmp_path):
    script = tmp_path / "run.sh"
    script.write_text(f"#!/bin/sh\n{build('watch/stores')}\nexec {build('watch/stores', '-O2')}\n")
    script.chmod(0o755)
    result = trace("-e", "none", "--watch", "gCount", script)
    assert result.changes() == [(5, 6), (6, -7)] * 2
    assert "never armed" not in result.notes()
