"""Source paths of programs that were built with a relative compilation folder."""

import os
import re
import subprocess

import pytest

from tests.support import needs, require_toolchain, run, trace

thorough = pytest.mark.thorough
HEADER = "int counter;\nstatic inline void bump(void) {\n    counter++;\n}\n"
SOURCE = '#include "../include/bump.h"\nint main(void) {\n    bump();\n    return 0;\n}\n'
# Where the compiler runs, how it is given the source, and what the project's root is mapped to.
LAYOUTS = [
    ("src", "app.c", "."),
    ("build", "{root}/src/app.c", "."),
    pytest.param(".", "src/app.c", "./pkg", marks=thorough),
    pytest.param("build", "../src/app.c", "pkg", marks=thorough),
    pytest.param("src", "{root}/src/app.c", "./pkg", marks=thorough),
    pytest.param("build", "../src/app.c", "/usr/src/pkg", marks=thorough),
]
COMPILERS = [
    "gcc -gdwarf-5",
    *(
        pytest.param(command, marks=thorough)
        for command in ("gcc -gdwarf-4", "gcc -gsplit-dwarf", "clang -gdwarf-4", "clang -gdwarf-5")
    ),
]


def built(root, command, folder, source, mapped):
    require_toolchain(command.split()[0], ())
    for name in ("src", "include", "build"):
        (root / name).mkdir()
    (root / "src/app.c").write_text(SOURCE)
    (root / "include/bump.h").write_text(HEADER)
    flags = ["-g", f"-ffile-prefix-map={root}={mapped}", source.format(root=root), "-o", "app"]
    subprocess.run([*command.split(), *flags], check=True, cwd=root / folder)
    return root / folder / "app"


@pytest.mark.parametrize("command", COMPILERS)
@pytest.mark.parametrize(("folder", "source", "mapped"), LAYOUTS)
def test_paths_count_from_the_mapped_root(tmp_path, command, folder, source, mapped):
    program = built(tmp_path, command, folder, source, mapped)
    main, header = (os.path.normpath(f"{mapped}/{n}") for n in ("src/app.c", "include/bump.h"))
    triggers = ["--watch", "counter do bt 2", "--break", "src/app.c:4", "--break", "app.c:3"]
    result = trace("-e", "none", *triggers, "--func", "bump", program)
    (hit,) = result.of("watch")
    assert [frame["file"] for frame in (hit, *hit["stack"])] == [header, header, main]
    assert [(hit["file"], hit["line"]) for hit in result.of("break")] == [(main, 3), (main, 4)]
    assert [call["file"] for call in result.of("function")] == [header]


def files_by_gdb(program, *commands):
    options = [f"-ex={each}" for each in ("set backtrace past-main", *commands, "run", "bt")]
    output = run(["gdb", "-nx", "-batch", *options, program]).stdout
    return list(map(os.path.normpath, re.findall(r"(?m)^#\d.* at (\S+):\d+$", output)))


@needs("gdb")
def test_as_gdb_gives_them_also_in_the_c_library(tmp_path):
    program = built(tmp_path, "gcc", "src", "app.c", ".")
    (hit,) = trace("-e", "none", "--break", "bump do bt", program).of("break")
    ours = [frame["file"] for frame in hit["stack"] if "file" in frame]
    theirs = files_by_gdb(program, "break bump")
    assert ours[1] == "src/app.c"
    # Where gdb leaves the compiler's folder out, its path can begin with `..`.
    assert ours == [re.sub(r"^(\.\./)+", "", path) for path in theirs]


@thorough
@needs("gdb", "rustc")
def test_as_gdb_gives_them_in_rust(tmp_path):
    (tmp_path / "src").mkdir()
    (tmp_path / "src/app.rs").write_text("fn work() {}\nfn main() {\n    work();\n}\n")
    flags = ["-g", f"--remap-path-prefix={tmp_path}=.", tmp_path / "src/app.rs"]
    subprocess.run(["rustc", *flags], check=True, cwd=tmp_path / "src")
    (hit,) = trace("-e", "none", "--break", "app::work do bt 3", tmp_path / "src/app").of("break")
    theirs = files_by_gdb(tmp_path / "src/app", "set filename-display absolute", "break app::work")
    assert [frame["file"] for frame in hit["stack"]] == theirs[:3]
    assert theirs[0] == "src/app.rs"
