"""Compile fixtures and run the real command on them."""

import hashlib
import json
import os
import platform
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
FIXTURES = ROOT / "fixtures"
INCLUDE = ROOT / "tracer" / "include"
BUILT = Path(os.environ.get("PYTRACE_TEST_BUILD", ROOT / ".cache" / "fixtures"))
PYTRACE = [sys.executable, "-m", "tracer"]
# Generous, because it only ends a hang, and emulation is slow.
TIMEOUT = int(os.environ.get("PYTRACE_TEST_TIMEOUT", 90))


def x86_only(reason):
    return pytest.mark.skipif(platform.machine() != "x86_64", reason=f"x86 only: {reason}")


def needs(*programs):
    missing = [program for program in programs if not shutil.which(program)]
    return pytest.mark.skipif(bool(missing), reason=f"not installed: {', '.join(missing)}")


def build(name, *flags, compiler=None):
    """Compile `fixtures/NAME` (`.c` unless it has a suffix) once for each set of flags."""
    source = FIXTURES / (name if Path(name).suffix else f"{name}.c")
    compiler = compiler or {".cpp": "g++", ".rs": "rustc"}.get(source.suffix, "gcc")
    common = [] if compiler == "rustc" else ["-pthread", "-D_GNU_SOURCE", f"-I{INCLUDE}"]
    command = [compiler, "-g", *common, str(source), *map(str, flags)]
    inputs = [source, *sorted(source.parent.glob("*.h")), *sorted(INCLUDE.glob("*.h"))]
    digest = hashlib.sha256(repr(command).encode() + b"".join(p.read_bytes() for p in inputs))
    target = BUILT / digest.hexdigest()[:16] / source.stem
    if not target.exists():
        target.parent.mkdir(parents=True, exist_ok=True)
        partial = target.with_name(f"partial{os.getpid()}")
        subprocess.run([*command, "-o", partial], check=True)
        partial.rename(target)
    return target


def line_of(name, marker):
    """The number of the one line of a fixture that holds `marker`."""
    source = FIXTURES / (name if Path(name).suffix else f"{name}.c")
    lines = source.read_text().splitlines()
    (found,) = [number for number, line in enumerate(lines, 1) if marker in line]
    return found


@dataclass
class Run:
    """`log` is the trace; `stdout` and `stderr` are the program's, with pytrace's messages."""

    returncode: int
    stdout: str
    stderr: str
    log: str = ""

    @property
    def records(self):
        return [json.loads(line) for line in self.log.split("\n") if line]

    def of(self, record_type):
        return [record for record in self.records if record["type"] == record_type]

    def calls(self, *names):
        return [record for record in self.of("syscall") if record["name"] in names]

    def changes(self):
        return [(record.get("old"), record.get("new")) for record in self.of("watch")]

    def notes(self):
        return "\n".join(record["message"] for record in self.of("note"))


def run(command, **options):
    if "input" not in options:
        options.setdefault("stdin", subprocess.DEVNULL)
    done = subprocess.run(
        list(map(str, command)),
        capture_output=True,
        text=True,
        errors="replace",
        timeout=TIMEOUT,
        **options,
    )
    return Run(done.returncode, done.stdout, done.stderr)


def pytrace(*arguments, **options):
    """Run the command exactly as given."""
    return run([*PYTRACE, *arguments], **options)


def trace_text(*arguments, **options):
    """Run the command with its log in a file."""
    with open(os.memfd_create("log"), errors="replace") as log:
        result = pytrace("-o", f"/proc/{os.getpid()}/fd/{log.fileno()}", *arguments, **options)
        result.log = log.read()
    return result


def trace(*arguments, **options):
    return trace_text("--json", *arguments, **options)
