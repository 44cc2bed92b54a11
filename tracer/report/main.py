"""The `pytrace-report` command."""

from __future__ import annotations

import argparse
import math
import os
import signal
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from itertools import chain, islice, takewhile
from typing import IO, NoReturn

import msgspec

from syscalls.quoting import inert
from tracer.errors import BROKEN_PIPE_EXIT, PytraceError, UsageError
from tracer.events import SCHEMA, Event, TextStyle
from tracer.logfile import MAX_LINE, LogReader
from tracer.output.jsonlines import without_controls
from tracer.report.analysis import analyse
from tracer.report.filters import Filter
from tracer.version import VERSION

_RECORDS_BEFORE_PROGRESS = 20_000
_DESCRIPTION = """\
Examples:
  pytrace-report run.jsonl                       processes, calls, functions, files, watches
  pytrace-report --html run.html run.jsonl       a page to look at and to send on
  pytrace-report --text --name 'open*' run.jsonl  those calls, as strace-style text
  pytrace --json ./app | pytrace-report -
"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message}; see pytrace-report --help").shortened()


def ids(text: str) -> list[int]:
    return [int(word) for word in text.split(",")]


def count(text: str) -> int:
    if not 0 < int(text) <= 1 << 20:
        raise ValueError(text)
    return int(text)


def seconds(text: str) -> float:
    if not math.isfinite(float(text)):
        raise ValueError(text)
    return float(text)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        "pytrace-report",
        description=_DESCRIPTION,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add, form = parser.add_argument, parser.add_mutually_exclusive_group().add_argument
    add("log", metavar="LOG", help="a log from pytrace --json, gzipped or not; - for a pipe")
    form("--json", action="store_true", help="the report as data")
    form("--text", action="store_true", help="the log as strace-style text")
    form("--html", metavar="FILE", help="write one self-contained page, with plots and search")
    form("--perfetto", metavar="FILE", help="write a timeline in Trace Event JSON")
    add("--pid", type=ids, action="extend", default=[], help="only these processes or threads")
    add(
        "--name",
        action="append",
        default=[],
        help="only these calls, functions, signals or watches (globs)",
    )
    add("--since", type=seconds, metavar="TIME", help="seconds into the run, or since the epoch")
    add("--until", type=seconds, metavar="TIME", help="likewise")
    add("--top", type=count, default=10, metavar="N", help="make the lists this long (10)")
    add("--max-line", type=count, default=MAX_LINE >> 20, metavar="MIB", help="longest line (64)")
    add("-V", "--version", action="version", version=f"pytrace-report {VERSION}")
    return parser


def main() -> NoReturn:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        _run(_parser().parse_args())
        sys.stdout.flush()
    except BrokenPipeError:
        os._exit(BROKEN_PIPE_EXIT)
    except OSError as error:
        what = error.filename or "cannot write the report"
        _say(f"{what}: {error.strerror}; check the path and the disk")
        os._exit(PytraceError.exit_code)
    except MemoryError:
        _say("the log's records need more memory than there is; select fewer, with --name or --pid")
        os._exit(PytraceError.exit_code)
    except PytraceError as error:
        _say(str(error))
        sys.exit(error.exit_code)
    sys.exit(0)


def _say(message: str) -> None:
    print(inert(f"pytrace-report: {message}"), file=sys.stderr, flush=True)


def _run(arguments: argparse.Namespace) -> None:
    names = [name for listed in arguments.name for name in listed.split(",")]
    if any(name.startswith("%") for name in names):
        raise UsageError(
            "--name takes names and globs, not classes; write a list, as in open*,read"
        )
    wanted = Filter(arguments.pid, names, arguments.since, arguments.until)
    with ExitStack() as cleanup:
        is_piped = arguments.log == "-"
        stream = sys.stdin.buffer if is_piped else cleanup.enter_context(open(arguments.log, "rb"))
        for flag in ("html", "perfetto"):
            if (path := getattr(arguments, flag)) and _is_same_file(path, stream):
                raise UsageError(f"--{flag} would overwrite the log; give it another file")
        name = "standard input" if is_piped else arguments.log
        reader = LogReader(stream, name, arguments.max_line << 20)
        events = _with_progress(iter(reader), stream, arguments.text)
        # Read one event first, so that a file that is not a log fails before any output is made.
        events = chain([next(events)], events)
        if arguments.text:
            _print_text(filter(wanted, events))
        elif arguments.html is not None:
            _write_page(arguments.html, events, wanted, arguments.top)
        elif arguments.perfetto:
            from tracer.report.timeline import write_timeline

            with open(arguments.perfetto, "wb") as file:
                write_timeline(filter(wanted, events), file)
        elif arguments.json:
            runs = list(analyse(events, wanted, arguments.top))
            report = {"schema": SCHEMA, "runs": runs, "warnings": reader.warnings()}
            sys.stdout.buffer.write(
                without_controls(msgspec.json.format(msgspec.json.encode(report))) + b"\n"
            )
        else:
            _print_report(events, wanted, arguments.top)
    for message in reader.warnings():
        _say(f"warning: {message}")
    if unknown := reader.unknown_records:
        _say(f"passed over {unknown.total()} records of other types: {', '.join(unknown)}")


def _is_same_file(path: str, stream: IO[bytes]) -> bool:
    return os.path.exists(path) and os.path.samestat(os.stat(path), os.fstat(stream.fileno()))


def _with_progress(events: Iterator[Event], stream: IO[bytes], prints: bool) -> Iterator[Event]:
    info = os.fstat(stream.fileno())
    if (
        not stat.S_ISREG(info.st_mode)
        or not sys.stderr.isatty()
        or (prints and sys.stdout.isatty())
    ):
        return events
    # The size says little of a gzipped log, so it is long once this many records have come.
    return chain(
        islice(events, _RECORDS_BEFORE_PROGRESS), _showing_progress(events, stream, info.st_size)
    )


def _showing_progress(events: Iterator[Event], stream: IO[bytes], size: int) -> Iterator[Event]:
    if (first := next(events, None)) is None:
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as progress:
        task = progress.add_task("Reading", total=size)
        for number, event in enumerate(chain([first], events)):
            if not number % 4096:
                progress.update(task, completed=stream.tell())
            yield event


def _write_page(path: str, events: Iterable[Event], wanted: Filter, max_rows: int) -> None:
    from tracer.report.page.document import page

    # Opened first, to fail before a long read; emptied last, so that a failure keeps an older page.
    with open(1 if path == "-" else path, "ab", closefd=path != "-") as file:
        content = page(events, wanted, max_rows)
        if path != "-" and stat.S_ISREG(os.fstat(file.fileno()).st_mode):
            file.truncate(0)
        file.write(content)


def _print_text(events: Iterable[Event]) -> None:
    from tracer.output.sink import Sink
    from tracer.output.snapshots import SnapshotText
    from tracer.report.replay import replay

    sink = Sink(1, "standard output", owned=False)
    output = SnapshotText(sink, TextStyle())
    try:
        replay(takewhile(lambda _: not sink.error, events), output)
    finally:
        output.close()
    if sink.error:
        raise sink.error


def _print_report(events: Iterable[Event], wanted: Filter, max_rows: int) -> None:
    from rich.console import Console

    from tracer.report.view import draw

    console = Console(markup=False, emoji=False, highlight=False)
    if not console.is_terminal and "COLUMNS" not in os.environ:
        console.width = 160
    for number, run in enumerate(analyse(events, wanted, max_rows)):
        with console.capture() as captured:
            console.print("\n" * bool(number), end="")
            for part in draw(run, max_rows):
                console.print(part)
        sys.stdout.buffer.write(captured.get().encode(console.encoding, errors="replace"))
