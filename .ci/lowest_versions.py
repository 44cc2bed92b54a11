"""Run pytrace with the lowest versions that pyproject.toml allows, on each Python that it lists.

    .venv/bin/python .ci/lowest_versions.py [3.N...]

It needs micromamba and g++. The environments are kept in .cache/lowest.
"""

import platform
import subprocess
import sys
import tomllib
from pathlib import Path

from packaging.requirements import Requirement

ROOT = Path(__file__).resolve().parent.parent
CACHE = ROOT / ".cache/lowest"
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
IMPORT_EACH = """
import importlib, importlib.metadata, sys
for name in sys.argv[1:]:
    packages = [f.parent.parts for f in importlib.metadata.files(name) if f.name == "__init__.py"]
    importlib.import_module(".".join(min(packages, key=len)))
"""
DECODE_THUMB = """
from tracer.arch.aarch64.aarch32.decoding import decode
print(decode(lambda address, size: bytes.fromhex("08600000"), 0, 1).name)
"""


def claimed_pythons() -> list[str]:
    prefix = "Programming Language :: Python :: 3."
    return [f"3.{c.removeprefix(prefix)}" for c in PROJECT["classifiers"] if c.startswith(prefix)]


def lowest(python: str) -> dict[str, str]:
    """With what only AArch64 needs, which installs anywhere."""
    machines = (platform.machine(), "aarch64")
    places = [{"python_version": python, "platform_machine": machine} for machine in machines]
    versions = {}
    for needed in map(Requirement, PROJECT["dependencies"]):
        floors = [limit.version for limit in needed.specifier if limit.operator == ">="]
        if not floors:
            sys.exit(f"{needed.name} has no lowest version; give it one with >= in pyproject.toml")
        if not needed.marker or any(map(needed.marker.evaluate, places)):
            versions[needed.name] = floors[0]
    return versions


def run(*command: str | Path, expect: str = "") -> None:
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    if done.returncode or expect not in done.stdout:
        wanted = f", or did not print {expect!r}" if expect else ""
        sys.exit(f"{done.stdout}{done.stderr}{' '.join(map(str, command))} failed{wanted}")


def install(python: str, versions: dict[str, str]) -> Path:
    base, venv = CACHE / f"python{python}", CACHE / f"venv{python}"
    if not (base / "bin/python").exists():
        run("micromamba", "create", "-qy", "-p", base, "-c", "conda-forge", f"python={python}")
    # It starts empty, because setuptools would hide that distutils is gone.
    run(base / "bin/python", "-m", "venv", "--clear", "--without-pip", venv)
    pins = [f"{name}=={version}" for name, version in versions.items()]
    # The README promises that no compiler is needed.
    options = ["--only-binary", ":all:", "--no-compile"]
    run(sys.executable, "-m", "pip", "--python", venv, "install", *options, *pins)
    return venv / "bin/python"


def check(python: str, program: Path) -> None:
    versions = lowest(python)
    print(f"Python {python}:", *(f"{name} {v}" for name, v in versions.items()), flush=True)
    interpreter, log = install(python, versions), CACHE / "log"
    run(interpreter, "-c", IMPORT_EACH, *versions)
    run(interpreter, "-c", DECODE_THUMB, expect="str")
    pytrace = [str(interpreter), "-m", "tracer"]
    for engine in ("hardware", "page"):
        watch = ["--watch-engine", engine, "--watch", "ns::widget.inherited do bt"]
        run(*pytrace, "--json", "-o", log, *watch, program)
        run(interpreter, "-m", "tracer.report", log, expect="1 -> 5")
        run(interpreter, "-m", "tracer.report", "--text", log, expect="ns::Widget::grow")
    run(*pytrace, "--json-schema", expect="syscall")
    run(*pytrace, "--completion", "fish", expect="watch-engine")


def main() -> None:
    CACHE.mkdir(parents=True, exist_ok=True)
    program = CACHE / "names"
    run(
        "g++",
        "-g",
        "-Wl,--compress-debug-sections=zstd",
        "fixtures/symbols/names.cpp",
        "-o",
        program,
    )
    for python in sys.argv[1:] or claimed_pythons():
        check(python, program)


main()
