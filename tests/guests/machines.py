"""The guests of `make test-arm` and `make test-kernels`."""

import os
from dataclasses import dataclass

from tests.guests.kernels import Kernel


@dataclass(frozen=True)
class Guest:
    kernel: Kernel
    cpu: str
    kernel_options: str = ""


@dataclass(frozen=True)
class Machine:
    """`name` is the kernel's for the architecture, and `architecture` is Debian's."""

    name: str
    architecture: str
    board: str
    kernel_options: str
    guests: dict[str, Guest]
    cpu_counts: tuple[int, ...]
    tests: tuple[str, ...]
    packages: tuple[str, ...]
    unwanted_python_packages: tuple[str, ...]
    armhf_packages: tuple[str, ...] = ()
    emulator: str = "tcg"


def suites(*names):
    return tuple(f"http://deb.debian.org/debian {name}" for name in names)


# The architected algorithm for pointer authentication is slow to emulate.
NEWEST_ARM = "max,pauth-impdef=on"
ARM_4K = Kernel("cloud-arm64", suites("bookworm"), "6.1")
# Debian 12 has no kernel with larger pages.
ARM_16K = Kernel("arm64-16k", suites("trixie-backports"))
ARM = Machine(
    name="aarch64",
    architecture="arm64",
    board="virt",
    # Page table isolation has QEMU flush its TLB at every call, which halves a tracer's speed.
    kernel_options="kpti=0",
    guests={
        "a72": Guest(ARM_4K, "cortex-a72"),
        "max": Guest(ARM_4K, NEWEST_ARM),
        "16k": Guest(ARM_16K, NEWEST_ARM),
    },
    cpu_counts=(min(os.cpu_count(), 8),),
    tests=("tests",),
    packages=(
        *("clang", "rustc", "git", "nodejs", "python3-pip", "zsh", "fish"),
        *("gcc-arm-linux-gnueabihf", "g++-arm-linux-gnueabihf", "libc6-dev-armhf-cross"),
    ),
    unwanted_python_packages=("iced-x86",),
    armhf_packages=("libc6", "libc6-dbg", "libstdc++6", "libatomic1", "strace", "sqlite3", "dash"),
)

# With ERMS, the kernel and libc copy by `rep movsb`, which QEMU emulates a byte at a time.
X86_CPU = "max,erms=off,fsrm=off,la57=off"
# A release moves to archive.debian.org some time after its support has ended.
LINUX_5_10 = Kernel(
    "amd64", (*suites("bullseye"), "http://archive.debian.org/debian bullseye"), "5.10"
)
LINUX_6_1 = Kernel("amd64", suites("bookworm"), "6.1")
LINUX_7_2 = Kernel("amd64", suites("unstable", "testing", "stable-backports"), "7.2")
X86 = Machine(
    name="x86_64",
    architecture="amd64",
    board="q35",
    kernel_options="console=ttyS0 mitigations=off init_on_alloc=0 cryptomgr.notests",
    guests={
        "5.10": Guest(LINUX_5_10, X86_CPU),
        "6.1": Guest(LINUX_6_1, X86_CPU),
        "6.1-full": Guest(LINUX_6_1, X86_CPU, "preempt=full"),
        "7.2": Guest(LINUX_7_2, X86_CPU),
    },
    cpu_counts=(1, 2),
    tests=(
        *("tests/engine", "tests/watch", "tests/differential"),
        *("tests/triggers/test_kernel_conditions.py", "tests/triggers/test_captured_hits.py"),
        "tests/syscalls/test_capture_plans.py",
    ),
    # With a thread for each CPU, QEMU 7.2 can run an int3 that the kernel has since patched away,
    # and the guest panics. Each program that is attached to a tracepoint makes such a patch.
    emulator="tcg,thread=single",
    packages=("gcc-multilib", "g++-multilib"),
    unwanted_python_packages=("build", "duckdb", "hatchling", "pandas", "perfetto", "viztracer"),
)
MACHINES = {machine.name: machine for machine in (ARM, X86)}
