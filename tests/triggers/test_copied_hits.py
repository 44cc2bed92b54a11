"""A hit's condition, values and record come from BPF's copy, and need no stopped thread."""

import sys

import pytest

from tests.support import ABI_FLAGS, build, line_of, require_bpf, trace, x86_only

pytestmark = x86_only("a watchpoint that traps after its access")
# pytrace, with each hit reported as if its thread had gone on.
COPY_ONLY = """
from tracer.cli.main import main
from tracer.engine.filters.entry_reader import EntryReader
report = EntryReader._report_hit
EntryReader._report_hit = lambda self, data, at, has_stopped: report(self, data, at, False)
main()
"""


def from_copies(flag, trigger, *build_flags):
    require_bpf()
    program = build("kernel/stores", "-O1", *build_flags)
    result = trace(
        "-e", "none", flag, trigger, program, 300, command=[sys.executable, "-c", COPY_ONLY]
    )
    assert result.returncode == 0, result.stderr
    assert int(result.stdout) < 100
    return result


@pytest.mark.parametrize("abi", ABI_FLAGS)
def test_a_watch(abi):
    result = from_copies("--watch", "gCount if gCount % 100 == 0 do print gCount; print $pc", *abi)
    hits = result.of("watch")
    assert result.changes() == [(99, 100), (199, 200), (299, 300)]
    assert [hit["values"]["gCount"] for hit in hits] == [100, 200, 300]
    for hit in hits:
        assert (hit["function"], hit["line"]) == ("visit", line_of("kernel/stores", "gCount = "))
        assert 0 < int(hit["values"]["$pc"], 16) - int(hit["pc"], 16) < 16
    assert "not copied" not in result.notes()


def test_a_parameter_in_a_register():
    result = from_copies("--hbreak", "visit if index % 100 == 0 do print index; print $rdi")
    assert [hit["values"] for hit in result.of("break")] == [
        {"index": number, "$rdi": number} for number in (100, 200, 300)
    ]
    assert "not copied" not in result.notes()


@pytest.mark.parametrize("value", ["head", "$eflags"])
def test_what_was_not_copied_is_not_read_from_a_thread_that_has_gone_on(value):
    result = from_copies("--watch", f"gCount if new == 200 do print {value}")
    (hit,) = result.of("watch")
    assert hit["values"] == {value: None}
    assert "was not copied at the hit" in result.notes()
