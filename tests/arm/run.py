"""`make test-arm`: run the tests on Debian's arm64 kernel and Python, under QEMU.

    python -m tests.arm.run [--cpu cortex-a72|max]... [PYTEST ARGUMENT...]

The guest has no network device. Its disk is built once, in .cache/arm, from packages that apt
and pip download for arm64; nothing of them runs on the host.
"""

import argparse
import compileall
import hashlib
import os
import py_compile
import shlex
import shutil
import subprocess
import sys
import tarfile
import tomllib

from tests.support import ROOT

CACHE = ROOT / ".cache" / "arm"
PACKAGES = [
    *("base-files", "base-passwd", "bash", "busybox", "coreutils", "dash", "diffutils", "mawk"),
    *("findutils", "grep", "gzip", "sed", "tar", "util-linux", "mount", "procps", "libc-bin"),
    *("gcc", "g++", "libc6-dev", "libc6-dbg", "clang", "rustc", "make", "git", "perl", "nodejs"),
    *("gdb", "strace", "jq", "python3", "python3-dbg", "zsh", "fish", "xz-utils", "sqlite3"),
]
HOST_ONLY = ("build", "hatchling", "iced-x86", "import-linter", "mypy", "ruff")
# The cortex-a72 has only load- and store-exclusive; `max` adds LSE atomics and SVE.
CPUS = {"cortex-a72": "cortex-a72", "max": "max,pauth-impdef=on"}
SITE = "usr/local/lib/python3.11/dist-packages"
OUTCOME = "guest exit code: "
INIT = """\
#!/bin/sh
export PATH=/usr/local/bin:/usr/bin:/usr/sbin HOME=/root LANG=C.UTF-8 PYTRACE_TEST_TIMEOUT=900
export PYTRACE_TEST_BUILD=/var/cache/fixtures
mount -t devtmpfs dev /dev; mount -t proc proc /proc; mount -t sysfs sys /sys
mount -t tmpfs tmp /tmp
mkdir -p /dev/pts /dev/shm; mount -t devpts pts /dev/pts; mount -t tmpfs shm /dev/shm
ln -s /proc/self/fd /dev/fd; ln -s fd/0 /dev/stdin; ln -s fd/1 /dev/stdout; ln -s fd/2 /dev/stderr
busybox ip link set lo up; [ -e /etc/ld.so.cache ] || ldconfig
rm -rf /project; mkdir /project; cd /project; tar xf /dev/nvme0n2
setsid -w sh ./command </dev/null 2>&1 | cat
sync; busybox poweroff -f
"""


def apt(program, *arguments):
    state = CACHE / "apt"
    options = {
        "APT::Architecture": "arm64",
        "APT::Architectures": "arm64",
        "APT::Sandbox::User": "root",
        "Debug::NoLocking": "true",
        "Dir::State::Lists": state / "lists",
        "Dir::State::status": state / "status",
        "Dir::Cache": state,
        "Dir::Cache::archives": state / "archives",
    }
    settings = [f"-o{name}={value}" for name, value in options.items()]
    return subprocess.check_output([program, *settings, *arguments], cwd=state, text=True)


def unpack(package, folder):
    archive = subprocess.check_output(["dpkg-deb", "--fsys-tarfile", package])
    subprocess.run(
        ["tar", "-x", "--keep-directory-symlink", "-C", folder], input=archive, check=True
    )


def install_packages(root):
    state = CACHE / "apt"
    for folder in ("lists/partial", "archives/partial"):
        (state / folder).mkdir(parents=True, exist_ok=True)
    (state / "status").touch()
    apt("apt-get", "update", "-qq")
    apt("apt-get", "install", "-qq", "--download-only", "--no-install-recommends", *PACKAGES)
    for name in ("bin", "sbin", "lib"):
        (root / "usr" / name).mkdir(parents=True)
        (root / name).symlink_to(f"usr/{name}")
    for package in sorted((state / "archives").glob("*.deb")):
        unpack(package, root)

    kernel = apt("apt-cache", "depends", "linux-image-cloud-arm64").split("Depends:")[1].split()[0]
    apt("apt-get", "download", "-qq", kernel)
    (package,) = state.glob(f"{kernel}_*.deb")
    (state / "kernel").mkdir(exist_ok=True)
    unpack(package, state / "kernel")
    shutil.copy(next((state / "kernel" / "boot").glob("vmlinuz-*")), CACHE / "kernel")


def python_packages():
    groups = tomllib.loads((ROOT / "pyproject.toml").read_text())["dependency-groups"]
    return [name for name in groups["dev"] if name.split("==")[0] not in HOST_ONLY]


def precompile(folder):
    """The guest would take minutes over this. Its Python ignores another version's files."""
    unchecked = py_compile.PycInvalidationMode.UNCHECKED_HASH
    compileall.compile_dir(folder, quiet=2, workers=0, invalidation_mode=unchecked)


def build_disk():
    recipe = hashlib.sha256(repr((PACKAGES, python_packages(), INIT)).encode()).hexdigest()
    stamp, root = CACHE / "recipe", CACHE / "root"
    if stamp.exists() and stamp.read_text() == recipe:
        return
    print("Building the arm64 disk; this is done once.", flush=True)
    shutil.rmtree(root, ignore_errors=True)
    install_packages(root)
    platforms = [
        f"--platform=manylinux{tag}_aarch64" for tag in ("2014", "_2_26", "_2_28", "_2_34")
    ]
    pip = [sys.executable, "-m", "pip", "install", "-q", "--no-compile", "--only-binary=:all:"]
    target = [*platforms, "--python-version=3.11", f"--target={root / SITE}"]
    subprocess.run([*pip, *target, *python_packages()], check=True)
    (root / SITE / "project.pth").write_text("/project\n")
    precompile(root / "usr/lib/python3.11")
    precompile(root / SITE)
    # What the packages' own scripts would have set up.
    for name in ("passwd", "group"):
        shutil.copy(root / f"usr/share/base-passwd/{name}.master", root / "etc" / name)
    for link, program in (("cc", "gcc"), ("awk", "mawk")):
        (root / "usr/bin" / link).symlink_to(program)
    (root / "init").write_text(INIT)
    (root / "init").chmod(0o755)
    (CACHE / "disk").unlink(missing_ok=True)
    subprocess.run(["mke2fs", "-q", "-t", "ext4", "-d", root, CACHE / "disk", "6G"], check=True)
    shutil.rmtree(root)
    stamp.write_text(recipe)


def pack_project(command):
    project = CACHE / "project"
    shutil.rmtree(project, ignore_errors=True)
    for name in ("tracer", "syscalls", "tests", "fixtures", "docs"):
        shutil.copytree(ROOT / name, project / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, project)
    for name in ("tracer", "syscalls"):
        precompile(project / name)
    (project / "command").write_text(f'{command}\necho "{OUTCOME}$?"\n')
    with tarfile.open(CACHE / "project.tar", "w") as archive:
        archive.add(project, ".")


def boot(cpu):
    """Whether the command passed."""
    qemu = ["qemu-system-aarch64", "-M", "virt", "-cpu", CPUS[cpu], "-m", "4G", "-nic", "none"]
    qemu += ["-smp", str(min(os.cpu_count(), 8)), "-nographic", "-no-reboot"]
    qemu += ["-kernel", CACHE / "kernel", "-device", "nvme,serial=disks"]
    qemu += ["-append", "root=/dev/nvme0n1 rootwait rw init=/init quiet loglevel=0 panic=-1"]
    for name in ("disk", "project.tar"):
        drive = f"file={CACHE / name},format=raw,if=none,cache=unsafe,id={name}"
        qemu += ["-drive", drive, "-device", f"nvme-ns,drive={name}"]
    print(f"== {cpu}", flush=True)
    passed = False
    with subprocess.Popen(qemu, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE) as guest:
        for raw in guest.stdout:
            line = raw.decode(errors="replace").rstrip()
            print(line, flush=True)
            passed |= line == f"{OUTCOME}0"
    return passed


def main():
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--cpu", action="append", choices=CPUS)
    parser.add_argument("--shell", help="run this command in the guest, in place of pytest")
    options, rest = parser.parse_known_args()
    build_disk()
    pytest = ["python3", "-m", "pytest", "-q", "-n", "auto", "--timeout=1800", *rest]
    pack_project(options.shell or shlex.join(pytest))
    outcomes = [boot(cpu) for cpu in options.cpu or CPUS]
    sys.exit(not all(outcomes))


if __name__ == "__main__":
    main()
