"""What a futex is, its name and its holder."""

import sys

import pytest

from tests.snapshot.support import (
    fixture,
    functions,
    ids_by_name,
    running,
    snapshot,
    threads_of,
    waits_of,
)
from tests.support import FIXTURES, as_root, build, require, wait_for, x86_only

HELD = {
    "normal_": ("mutex", "normal"),
    "timed": ("mutex", "normal"),
    "recursive_": ("mutex", "recursive"),
    "errorcheck_": ("mutex", "errorcheck"),
    "inheriting_": ("mutex", "inheriting"),
    "robust_": ("mutex", "robust"),
    "shared_": ("mutex", "*shared"),
    "relocker": ("mutex", "relocked"),
    "static_": ("mutex", "once_only"),
    "element": ("mutex", "bank.accounts[2].lock"),
    "heap": ("mutex", "job->to->lock"),
    "heap_array": ("mutex", "many[5].lock"),
    "stack": ("mutex", "mine->lock"),
    "reader": ("rwlock", "written"),
    "writer": ("rwlock", "written"),
    "joiner": ("thread", "holder"),
}
OWNERLESS = {
    "orphan_": ("mutex", "orphan"),
    "after_readers": ("rwlock", "being_read"),
    "condition": ("condition", "never"),
    "semaphore": ("semaphore", "empty"),
    "barrier": ("barrier", "two"),
    "own_futex": ("futex", "decoy"),
}
MUTEXES = [name for name, (kind, _) in HELD.items() if kind == "mutex"]


def take(program, **options):
    with running(program) as process:
        return snapshot(process.pid, **options), ids_by_name(process.pid)


def assert_all_are_told(result, ids):
    waits, threads = waits_of(result), threads_of(result)
    expected = {name: (*what, [ids["holder"]]) for name, what in HELD.items()}
    expected |= {name: (*what, []) for name, what in OWNERLESS.items()}
    assert waits.pop("stream")[::2] == ("mutex", [ids["holder"]])
    assert waits == expected
    assert all(threads[name]["waits_for"]["unknown"] for name in OWNERLESS)
    assert [name for name in waits if threads[name]["waits_for"].get("timed")] == ["timed"]
    assert "has ended" in threads["orphan_"]["waits_for"]["unknown"]
    assert {name: record["tid"] for name, record in threads.items()} == ids
    assert not result.of("deadlock")


@pytest.mark.parametrize(
    "flags",
    [("-O0",), ("-O2",), ("-static",), pytest.param(("-m32",), marks=x86_only("i386"))],
    ids=["plain", "O2", "static", "i386"],
)
def test_each_kind_of_lock(flags):
    assert_all_are_told(*take(fixture("locks", *flags)))


@as_root
@pytest.mark.thorough
def test_without_the_debug_symbols_of_the_c_library():
    require("a mount namespace", "unshare", "-m", "true")
    hidden = ["unshare", "-m", "sh", "-c", 'mount -t tmpfs none /usr/lib/debug; exec "$@"', "-"]
    with running(*hidden, fixture("locks", "-O2")) as process:
        result = snapshot(process.pid, command=[*hidden, sys.executable, "-m", "tracer"])
        assert "futex_wait" not in functions(threads_of(result)["normal_"])
        assert_all_are_told(result, ids_by_name(process.pid))


@pytest.mark.thorough
def test_without_any_symbol_a_layout_must_be_clear():
    result, ids = take(fixture("locks", "-static", "-s", "-O2"))
    waits = waits_of(result)
    for name in MUTEXES:
        assert waits[name][::2] == ("mutex", [ids["holder"]]), name
        assert int(waits[name][1], 16)
    assert waits["joiner"] == ("thread", "holder", [ids["holder"]])
    for name in ("condition", "semaphore", "barrier", "after_readers"):
        assert waits[name][::2] == ("futex", []), name


@pytest.mark.thorough
def test_musl_keeps_an_owner_for_most_types():
    result, ids = take(fixture("locks", compiler="musl-gcc"))
    waits = waits_of(result)
    for name in ("recursive_", "errorcheck_", "inheriting_", "robust_", "joiner"):
        assert waits.pop(name) == (*HELD[name], [ids["holder"]])
    assert waits["normal_"] == ("mutex", "normal", [])
    assert all(not holders for _, _, holders in waits.values())
    assert all(waits[name][0] != "mutex" for name in ("condition", "semaphore", "barrier"))


@pytest.mark.thorough
@pytest.mark.parametrize("build_with", ["g++ -O0", "g++ -O2", "clang++ -O0"])
def test_the_locks_of_cxx(build_with):
    compiler, *flags = build_with.split()
    result, ids = take(fixture("members.cpp", "-std=c++17", *flags, compiler=compiler))
    main = [ids["members"]]
    assert waits_of(result) == {
        "members": ("thread", "sleeper", [ids["sleeper"]]),
        "stripe": ("mutex", "shop::stripes[2]", main),
        "nested": ("mutex", "shop::nested", main),
        "patient": ("mutex", "shop::patient", main),
        "reader": ("rwlock", "shop::table", main),
        "condition": ("condition", "shop::never", []),
        "method": ("mutex", "this->mutex_", main),
        "counted": ("mutex", "to->mutex_", main),
        "vector": ("mutex", "all[3].mutex_", main),
    }


@pytest.mark.thorough
@pytest.mark.parametrize(("source", "runtime"), [("stuck.rs", "Rust"), ("stuck.go", "Go")])
def test_other_runtimes_keep_no_owner(source, runtime):
    with running(build(f"snapshot/{source}"), rests=runtime == "Rust") as process:
        result = snapshot(process.pid)
    waits = [each["waits_for"] for each in result.of("thread") if "waits_for" in each]
    futexes = [wait for wait in waits if "address" in wait]
    assert futexes and not result.of("deadlock")
    assert all(
        w["kind"] == "futex" and runtime in w["detail"] and not w["holders"] for w in futexes
    )


def test_python_s_gil_lock_and_join():
    with running(sys.executable, FIXTURES / "snapshot/service.py", rests=False) as process:
        ids = ids_by_name(process.pid)

        def once_starved():
            threads = threads_of(snapshot(process.pid))
            return threads["starved"]["syscall"]["name"] == "futex" and threads

        threads = wait_for(once_starved)
    waits = {name: record.get("waits_for", {}) for name, record in threads.items()}
    assert (waits["starved"]["kind"], waits["starved"]["holders"]) == ("gil", [ids["hog"]])
    assert (waits["locker"]["kind"], waits["locker"]["holders"]) == ("python_lock", [])
    assert (waits["joiner"]["kind"], waits["joiner"]["holders"]) == ("thread", [ids["locker"]])
    for name in ("hog", "starved", "locker", "joiner"):
        assert name in [f["function"] for f in threads[name]["stack"] if f.get("language")]
