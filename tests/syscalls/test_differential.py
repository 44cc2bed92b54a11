"""The installed strace against pytrace, on real programs.

`python -m tests.syscalls.test_differential` prints the share of identical lines; with `-d` also
the lines that differ. Its other arguments, such as `-v` or `-y`, are given to both tracers.
"""

import os
import shlex
import shutil
import subprocess
import sys

import pytest

from tests.syscalls.peer import compare, needs_loopback, needs_strace

LOOPBACK = """
import os, select, socket
server = socket.create_server(("127.0.0.1", 0))
if os.fork() == 0:
    client = socket.create_connection(server.getsockname())
    client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    client.sendall(b"ping")
    client.recvmsg(100)
    os._exit(0)
with select.epoll() as waiting:
    waiting.register(server, select.EPOLLIN)
    waiting.poll()
connection, _ = server.accept()
connection.sendmsg([connection.recv(100), b" pong"])
os.wait()
"""
PYTHON = """
import json, shutil, sqlite3, subprocess, zipfile
with sqlite3.connect("notes.db") as database:
    database.execute("create table notes(text)")
with zipfile.ZipFile("notes.zip", "w") as archive:
    archive.write("words.txt")
shutil.copytree("src", "copy")
print(json.dumps(subprocess.run(["true"]).returncode))
"""
# Owners are printed as numbers, so that no program makes an NSS lookup.
PROGRAMS = {
    "ls": "ls -nR .",
    "cp": "cp -a src copy",
    "rm": "rm -r src",
    "sort": "sort -r -o sorted.txt words.txt",
    "dd": "dd if=words.txt of=copy.txt bs=512 conv=fsync status=none",
    "du": "du -a .",
    "find": "find . -name '*.c' -size -9 -printf '%p %U\\n'",
    "grep": "grep -rn return .",
    "sed": "sed -i s/word/term/ words.txt",
    "tar": "tar --numeric-owner -cf src.tar src",
    "gzip": "gzip words.txt",
    "bash": "bash -c 'trap : USR1; kill -USR1 $$; read line <words.txt; cat <<<$line; ulimit -a'",
    "make": "make",
    "git": "sh -c 'git init -q && git add . && git commit -qm first && git log --stat'",
    "gcc": "gcc -O1 -o hello src/hello.c",
    "perl": "perl -MFile::Find -MPOSIX -e 'find(sub { print -s }, q(src)); print uname'",
    "python": shlex.join([sys.executable, "-B", "-S", "-c", PYTHON]),
    "loopback": shlex.join([sys.executable, "-B", "-S", "-c", LOOPBACK]),
}
# No user settings, and fixed hash seeds and dates, so that both runs make the same calls.
ENVIRONMENT = {
    # Some Python installations need LD_LIBRARY_PATH to find their libpython.
    **{name: os.environ[name] for name in ("PATH", "LD_LIBRARY_PATH") if name in os.environ},
    "LC_ALL": "C.UTF-8",
    "SHELL": "/bin/sh",
    "HOME": "/nonexistent",
    "PYTHONHASHSEED": "0",
    "PERL_HASH_SEED": "0",
    "GIT_CONFIG_NOSYSTEM": "1",
    **{
        f"GIT_{role}_{what}": value
        for role in ("AUTHOR", "COMMITTER")
        for what, value in (("NAME", "A"), ("EMAIL", "a@example.org"), ("DATE", "1000000000 +0000"))
    },
}
FEWEST_PROGRAMS = 10
RANDOM_NAMES = [(r"(/cc|/sed|/tmp_obj_|\.git/t)[A-Za-z0-9]{6}\b", r"\1RANDOM")]


def make_files(directory):
    (directory / "src").mkdir()
    files = {
        "words.txt": "".join(f"word {number} \N{EURO SIGN}\n" for number in range(500)),
        "Makefile": "all:\n\tcp words.txt made.txt\n",
        "src/hello.c": '#include <stdio.h>\nint main(void) { return puts("hello") < 0; }\n',
        **{f"src/part{number}.txt": "text\n" * number for number in range(5)},
    }
    for name, text in files.items():
        (directory / name).write_text(text, encoding="utf-8")
    (directory / "src/link").symlink_to("hello.c")
    # git reads a file again if it is as new as the index, which would depend on timing.
    for name in [*files, "src/link"]:
        os.utime(directory / name, (1000000000, 1000000000), follow_symlinks=False)


def is_installed(name):
    return name in ("python", "loopback") or shutil.which(name) is not None


def compare_programs(*flags):
    """Name -> comparison, for each program that is installed."""
    commands = {name: shlex.split(command) for name, command in PROGRAMS.items()}
    return {
        name: compare(command, *flags, prepare=make_files, masks=RANDOM_NAMES, env=ENVIRONMENT)
        for name, command in commands.items()
        if is_installed(name)
    }


def share(comparisons):
    return sum(one.identical for one in comparisons) / sum(one.total for one in comparisons)


def table(comparisons):
    rows = {name: [one] for name, one in comparisons.items()} | {"all": comparisons.values()}
    return "\n".join(
        f"{name:10}{sum(one.identical for one in row):7} of{sum(one.total for one in row):7} lines"
        f"{share(row):9.2%}"
        for name, row in rows.items()
    )


@needs_strace
@needs_loopback
def test_real_programs_give_the_lines_that_strace_gives():
    missing = [name for name in PROGRAMS if not is_installed(name)]
    if len(PROGRAMS) - len(missing) < FEWEST_PROGRAMS:
        pytest.skip(f"not installed: {', '.join(missing)}")
    comparisons = compare_programs()
    report = "\n".join([*map(str, comparisons.values()), table(comparisons)])
    assert len(comparisons) >= FEWEST_PROGRAMS
    assert share(comparisons.values()) >= 0.99, report
    # The long traces must not hide a short one that is wrong throughout.
    assert min(share([one]) for one in comparisons.values()) >= 0.9, report


def main(arguments):
    comparisons = compare_programs(*(argument for argument in arguments if argument != "-d"))
    if "-d" in arguments:
        for name, comparison in comparisons.items():
            print(f"{name}:\n{comparison}")
    print(subprocess.getoutput("strace -V").splitlines()[0])
    print(table(comparisons))


if __name__ == "__main__":
    main(sys.argv[1:])
