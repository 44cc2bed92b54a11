"""The package as a user installs it, away from the checkout."""

import os
import shutil
import site
import sys

import pytest

from tests.support import ROOT, build, needs, run


def check(*command, **options):
    result = run(command, **options)
    assert result.returncode == 0, result.stderr
    return result


@needs("git")
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_installed(source, tmp_path):
    clone, target = tmp_path / "clone", tmp_path / "target"
    for name in ("tracer", "syscalls"):
        shutil.copytree(ROOT / name, clone / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, clone)
    if source == "wheel":
        check(sys.executable, "-m", "build", "--wheel", "--no-isolation", clone)
        (package,) = clone.glob("dist/pytrace_watch-*-py3-none-any.whl")
    else:
        identity = ["-c", "user.name=test", "-c", "user.email=test@example.com"]
        for step in (["init"], ["add", "."], [*identity, "commit", "-m", "All"]):
            check("git", *step, cwd=clone)
        package = f"git+file://{clone}"
    offline = ["--no-deps", "--no-index", "--no-build-isolation"]
    check(sys.executable, "-m", "pip", "install", *offline, "--target", target, package)

    # Without `site`, the checkout's editable install is out of reach.
    path = os.pathsep.join([str(target), *site.getsitepackages()])
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": path}}
    pytrace = [sys.executable, "-S", target / "bin/pytrace"]
    check(
        *pytrace, "--json", "-o", "log", "-e", "write", "--watch", "gCount", build("app"), **options
    )
    shown = check(sys.executable, "-S", target / "bin/pytrace-report", "log", **options).stdout
    assert "5 changes, 0 -> 41" in shown
    assert check(*pytrace, "--include-dir", **options).stdout == f"{target}/tracer/include\n"
    assert (target / "tracer/include/pytrace.h").exists()
