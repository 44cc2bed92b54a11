"""Compile fixtures and run the real command on them."""

import hashlib
import json
import os
import platform
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
FIXTURES = ROOT / "fixtures"
INCLUDE = ROOT / "tracer" / "include"
BUILT = Path(os.environ.get("PYTRACE_TEST_BUILD", ROOT / ".cache" / "fixtures"))
# With this set, the whole suite runs as on a machine that refuses BPF.
WITHOUT_BPF = bool(os.environ.get("PYTRACE_TEST_NO_BPF"))
COMMAND = [sys.executable, "-m", "tracer"]
PYTRACE = [*COMMAND, *["--no-bpf"] * WITHOUT_BPF]
# Generous, because it only ends a hang, and emulation is slow.
TIMEOUT = int(os.environ.get("PYTRACE_TEST_TIMEOUT", 90))
# Each needs a library, a linker feature or kernel support that a machine with gcc may lack.
OPTIONAL_FLAGS = (
    "-m32",
    "-marm",
    "-mthumb",
    "-static",
    "-static-pie",
    "-flto",
    "-gz",
    "-Wl,--compress-debug-sections=zstd",
    "-stdlib=libc++",
)
COMPILERS = {".cpp": "g++", ".rs": "rustc", ".go": "go", ".f90": "gfortran"}
# Either flag makes a fixture a 32-bit ARM program. PYTRACE_TEST_ARM gives one to every fixture.
ARM_FLAGS = {"a32": "-marm", "thumb": "-mthumb"}
IS_AARCH64 = platform.machine() == "aarch64"
# <errno.h> includes the kernel's <asm/errno.h>, which -m32 finds only with gcc-multilib.
PROBES = {
    "c": ("probe.c", "#include <errno.h>\nint main(void) { return 0; }\n"),
    "rustc": ("probe.rs", "fn main() {}\n"),
    "gfortran": ("probe.f90", "end\n"),
}


def x86_only(reason):
    return pytest.mark.skipif(platform.machine() != "x86_64", reason=f"x86 only: {reason}")


ABI_FLAGS = [
    pytest.param((), id="native"),
    pytest.param(("-mthumb",), id="thumb") if IS_AARCH64 else pytest.param(("-m32",), id="i386"),
]
ENGINES = ("hardware", "page", "step")
as_root = pytest.mark.skipif(os.geteuid() != 0, reason="needs root")


def engine_flags(engine):
    """Under the step engine, lazy symbol binding would be most of a small program's run time."""
    return ["--watch-engine", engine, *(["-E", "LD_BIND_NOW=1"] if engine == "step" else [])]


@cache
def succeeds(*command):
    try:
        return run(command).returncode == 0
    except OSError:
        return False


def needs(*programs):
    """A mark that skips unless each program answers `--version`. Being on PATH is not enough."""
    missing = [program for program in programs if not succeeds(program, "--version")]
    return pytest.mark.skipif(bool(missing), reason=f"not installed: {', '.join(missing)}")


def require(feature, *probe):
    """Skip the running test, naming `feature`, unless the command `probe` succeeds."""
    if not succeeds(*probe):
        pytest.skip(f"not available: {feature}")


def require_bpf():
    """Skip the running test unless the kernel allows BPF. If only pytrace fails, so does a test."""
    require("BPF (root, Linux 5.15 and BTF)", build("kernel/has_bpf"))


def require_uprobes():
    require_bpf()
    if tuple(map(int, re.findall(r"\d+", platform.release())[:2])) < (6, 10):
        pytest.skip("uprobes for a whole process need Linux 6.10")


@cache
def toolchain_works(compiler, *flags):
    """Whether a trivial program builds and runs."""
    name, text = PROBES.get(compiler, PROBES["c"])
    with tempfile.TemporaryDirectory() as folder:
        source, program = Path(folder, name), Path(folder, "probe")
        source.write_text(text)
        return succeeds(compiler, "-g", source, *flags, "-o", program) and succeeds(program)


def require_toolchain(compiler, flags):
    """Skip the running test if this machine lacks the compiler, or support for one of the flags."""
    optional = [flag for flag in flags if flag in OPTIONAL_FLAGS]
    if (optional or compiler != "gcc") and not toolchain_works(compiler, *optional):
        pytest.skip(f"cannot build and run a program with: {' '.join([compiler, *optional])}")


def build(name, *flags, compiler=None):
    """Compile `fixtures/NAME` (`.c` unless it has a suffix) once for each set of flags.

    A missing toolchain skips the test. An error in the fixture itself fails it.
    """
    source = FIXTURES / (name if Path(name).suffix else f"{name}.c")
    compiler = compiler or COMPILERS.get(source.suffix, "gcc")
    if compiler in ("gcc", "g++"):
        if instruction_set := os.environ.get("PYTRACE_TEST_ARM"):
            flags = (*flags, ARM_FLAGS[instruction_set])
        if set(flags) & set(ARM_FLAGS.values()):
            compiler = f"arm-linux-gnueabihf-{compiler}"
    if compiler == "go":
        require("go", "go", "version")
    else:
        require_toolchain(compiler, flags)
    common = ["-pthread", "-D_GNU_SOURCE", f"-I{INCLUDE}", f"-I{FIXTURES}"]
    common = [] if compiler in PROBES else common
    command = [compiler, "-g", *common, str(source), *map(str, flags)]
    headers = {path for folder in (source.parent, FIXTURES, INCLUDE) for path in folder.glob("*.h")}
    inputs = [source, *sorted(headers)]
    digest = hashlib.sha256(repr(command).encode() + b"".join(p.read_bytes() for p in inputs))
    target = BUILT / digest.hexdigest()[:16] / source.stem
    if not target.exists():
        target.parent.mkdir(parents=True, exist_ok=True)
        partial = target.with_name(f"partial{os.getpid()}")
        if compiler == "go":
            command = ["go", "build", "-o", partial, *flags, source]
            subprocess.run(command, check=True, env=os.environ | {"GOCACHE": str(BUILT / "go")})
        else:
            # gfortran writes its module files into the working directory.
            subprocess.run([*command, "-o", partial], check=True, cwd=target.parent)
        # An emulated machine may be switched off at any moment.
        with open(partial) as file:
            os.fsync(file)
        # Another worker may have built it meanwhile, and be running it.
        with suppress(FileExistsError):
            os.link(partial, target)
        partial.unlink()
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


def pytrace(*arguments, command=PYTRACE, **options):
    """Run the command exactly as given."""
    return run([*command, *arguments], **options)


def trace_text(*arguments, **options):
    """Run the command with its log in a file."""
    with open(os.memfd_create("log"), errors="replace") as log:
        result = pytrace("-o", f"/proc/{os.getpid()}/fd/{log.fileno()}", *arguments, **options)
        result.log = log.read()
    return result


def trace(*arguments, **options):
    return trace_text("--json", *arguments, **options)


def trace_with_bpf(*arguments, wrapper=(), **options):
    """For a test of BPF itself, which PYTRACE_TEST_NO_BPF leaves as it is."""
    require_bpf()
    return trace(*arguments, command=[*wrapper, *COMMAND], **options)


def assert_refused(result, code, *words):
    """The exit code is `code`, and standard error is one line that has all the words."""
    assert result.returncode == code, result.stderr
    assert result.stderr.count("\n") == 1, result.stderr
    assert all(word in result.stderr for word in words), result.stderr


def wait_for(condition):
    """Poll until `condition` gives a true value, and return it."""
    deadline = time.monotonic() + TIMEOUT
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.002)
    return found


def proc_status(pid, key):
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next(line.split(None, 1)[1] for line in lines if line.startswith(f"{key}:"))


def has_ended(pid):
    try:
        return proc_status(pid, "State")[0] in "ZX"
    except OSError:
        return True


@contextmanager
def started(command, **options):
    """A process with text pipes, which does not outlive the block."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(list(map(str, command)), text=True, **(pipes | options)) as process:
        try:
            yield process
        finally:
            process.kill()


def tell(process, text):
    process.stdin.write(text)
    process.stdin.flush()


def read_until(stream, wanted):
    """The records up to the first for which `wanted` holds."""
    records = []
    while not records or not wanted(records[-1]):
        line = stream.readline()
        assert line, f"the log ended after {records}"
        records.append(json.loads(line))
    return records


def tracer_of(process):
    """The pid of the worker that is attached to it; 0 if there is none."""
    return int(proc_status(process.pid, "TracerPid"))


def is_stalled(pid):
    """Whether the process sleeps in a write. Linux 5.10's `wchan` does not tell."""
    # write and writev, of the machine's own ABI and then of its 32-bit one.
    writes = (*(("64", "66") if IS_AARCH64 else ("1", "20")), "4", "146")
    call = Path(f"/proc/{pid}/syscall")
    before, state, after = call.read_text(), proc_status(pid, "State"), call.read_text()
    return before == after and state[0] == "S" and before.split()[0] in writes


def python_with_debug_information():
    if "-g" in sysconfig.get_config_var("CFLAGS").split() and not sys.base_prefix.startswith(
        "/usr"
    ):
        return Path(sys.executable).resolve()
    return shutil.which("python3-dbg")
