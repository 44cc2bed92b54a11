import re
import signal

import pytest


def pytest_addoption(parser):
    parser.addoption("--fail-on-skip", action="store_true", help="a skipped test is a failure")
    parser.addoption("--thorough", action="store_true", help="add the tests that are marked so")
    parser.addoption("--report-early", action="store_true", help="show each failure as it happens")


class EarlyReport:
    """A run under emulation is too long to wait for its summary."""

    def __init__(self, config):
        self.config = config

    def pytest_runtest_logreport(self, report):
        if report.failed:
            terminal = self.config.get_terminal_writer()
            terminal.line(f"\nFAILED {report.nodeid}\n{report.longreprtext}")


# By file, the ids of variations whose test stays in the default run in another form.
VARIATIONS = {
    "engine/test_transparency.py": r"-(step|none)$|^(node|python)-all",
    "engine/test_stress.py": r"step|vfork|^(thread|nothing|break|flags1)$|^break-|page-thread",
    "engine/test_capture.py": r"^ring|^(sed|tar)$",
    "engine/test_kernel_selection.py": r"i386|hbreak",
    "engine/test_first_command.py": r"step",
    "engine/test_attach.py": r"vfork|step|^15-",
    "watch/test_blame.py": r"step",
    "watch/test_conformance.py": r"i386|(step|page).*(-O2|static)|step-(native|dynamic)",
    "watch/test_pages.py": r"-abi[1-7]$|awatch-i386",
    "symbols/test_differential.py": r"clang|-O0|types4|dwo5",
    "engine/test_sigkill.py": r"step|i386|^group-",
    "engine/test_odd_waits_and_families.py": r"i386",
    "engine/test_speed_ups.py": r"^kernel-|app-none|flag[12]",
    "report/test_page.py": r"dark",
    "symbols/test_lookup.py": r"clang|i386|^[4-7]$",
    "functions/test_endings.py": r"i386|clang|static|O0-|(O2|2|optimised)-stops|^(0|plain)-",
    "functions/test_busy.py": r"i386|O0|^(stops|kill)$|fork-3-samples",
    "functions/test_locations.py": r"^-O0$|^debug-",
    "triggers/test_heap.py": r"(?<!^glibc)-stops|^(static|musl|jemalloc)$|static|glibc-O2|-O0$|^0$",
    "triggers/test_on_syscall.py": r"(?<!errno)-stops|^fd|^ret",
    "triggers/": r"clang|i386",
    "languages/": r"clang|-O2|-Os|-g0|^v0$|libc\+\+|-(int16|uint32)$|trimpath",
    "arch/test_x86_emulation.py": r"^32$",
    "expressions/test_language.py": r"^(break|on-signal)$",
    "syscalls/test_signatures.py": r"^(arm|i386)$",
    "test_docs.py": r"^A (heap|smashed)",
    "report/test_replay.py": r"^-|i386|^[a-f]",
    "syscalls/": r"-[vxy].*(i386|thumb)|(i386|thumb).*-[vxy]",
    "snapshot/test_deadlocks.py": r"^(?!(flock|pipe|timed)$).",
    "snapshot/test_harmless.py": r"O2|probes|i386",
    "snapshot/test_locks.py": r"plain|static|i386",
    "snapshot/test_command.py": r"page|arguments[1345]",
    "test_package.py": r"git",
}


def is_thorough(item):
    variation = item.callspec.id if hasattr(item, "callspec") else ""
    return item.get_closest_marker("thorough") or any(
        f"tests/{place}" in item.nodeid and re.search(pattern, variation)
        for place, pattern in VARIATIONS.items()
    )


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--thorough"):
        config.hook.pytest_deselected(items=list(filter(is_thorough, items)))
        items[:] = [item for item in items if not is_thorough(item)]


def pytest_configure(config):
    # Under nohup, every process of the tests would inherit that SIGHUP is ignored.
    signal.signal(signal.SIGHUP, signal.SIG_DFL)
    # A shell without job control does the same with SIGINT, for a command in the background.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    config.addinivalue_line("markers", "thorough: one more variation, which only CI has time for")
    if config.getoption("--report-early") and not hasattr(config, "workerinput"):
        config.pluginmanager.register(EarlyReport(config))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.config.getoption("--fail-on-skip"):
        report.outcome, report.longrepr = "failed", f"skipped: {report.longrepr[2]}"
    return report
