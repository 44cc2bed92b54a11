"""`until free` and `after free` follow a watch's block through the allocator."""

import re

import pytest

from tests.support import (
    ABI_FLAGS,
    PYTRACE,
    assert_refused,
    build,
    line_of,
    read_until,
    require,
    require_uprobes,
    started,
    tell,
    trace,
    trace_with_bpf,
    x86_only,
)

ORDERS = "heap/orders"
AFTER, UNTIL = (f"ret->cents at order_new:return {word} free" for word in ("after", "until"))
JEMALLOC = "libjemalloc.so.2"


def orders(*flags, compiler=None):
    return build(ORDERS, "-w", *flags, compiler=compiler)


def watched(trigger, *command, run=trace, **options):
    result = run("-e", "none", "--watch", trigger, *command, **options)
    assert result.returncode == 0 and "warning" not in result.stderr, result.stderr
    return result


def assert_one_use_after_free(result, fixture=ORDERS, freed="FREED"):
    (hit,) = result.of("watch")
    store = hit.get("caller", hit)
    assert (hit["new"], store["line"]) == (99, line_of(fixture, "STORE"))
    assert hit["freed"]["line"] == line_of(fixture, freed)
    assert hit["freed"]["file"].endswith(fixture.rpartition("/")[2] + ".c" * ("." not in fixture))


@pytest.fixture(params=["glibc", "glibc-O2", "static", "musl", "musl-static", "jemalloc"])
def with_allocator(request):
    """The start of a command line."""
    name = request.param
    if name == "jemalloc":
        require("jemalloc", "sh", "-c", f'test -z "$(LD_PRELOAD={JEMALLOC} env true 2>&1)"')
        return ["-E", f"LD_PRELOAD={JEMALLOC}", orders("-O2")]
    flags = ["-O2"] * name.endswith("O2") + ["-static"] * name.endswith("static")
    return [orders(*flags, compiler="musl-gcc" if "musl" in name else None)]


@pytest.mark.parametrize("bpf", [(), ("--no-bpf",)], ids=["", "stops"])
def test_each_allocator(with_allocator, bpf):
    after = watched(AFTER, *bpf, *with_allocator, "reuse")
    assert after.stdout == "reused\n"
    assert_one_use_after_free(after)
    assert watched(UNTIL, *bpf, *with_allocator, "reuse").changes() == [(1, 5)]


@pytest.mark.parametrize("abi", ABI_FLAGS)
@pytest.mark.parametrize("way", ["calloc", "aligned", "posix_memalign", "inside"])
def test_the_family_of_malloc(way, abi):
    assert_one_use_after_free(watched(AFTER, orders("-O2", *abi), "thread", way))


def test_realloc_frees_only_when_it_moves(with_allocator):
    after = watched(AFTER, *with_allocator, "grow")
    assert after.stdout == "moved\n"
    assert_one_use_after_free(after, freed="MOVED")
    assert watched(UNTIL, *with_allocator, "grow").changes() == [(1, 5), (5, 6)]


@pytest.mark.parametrize("flags", ["-O0", "-O2", "-O2 -static"])
@pytest.mark.parametrize("way", ["plain", "array", "aligned", "shared"])
def test_new_and_delete(way, flags):
    program = build("heap/objects.cpp", "-std=c++17", *flags.split())
    assert_one_use_after_free(watched(AFTER, program, way), "heap/objects.cpp", f"FREED {way}")


@pytest.mark.parametrize("level", ["0", "2"])
def test_a_box_in_rust(level):
    program = build("heap/boxes.rs", f"-Copt-level={level}")
    assert_one_use_after_free(watched(AFTER, program), "heap/boxes.rs")
    assert watched(UNTIL, program).changes() == [(1, 5)]


def test_a_second_copy_of_the_c_library_hides_no_free():
    assert_one_use_after_free(watched(AFTER, orders("-DLOADS_AGAIN"), "fork"))


def test_a_forked_child_has_the_freed_block_too():
    result = watched(AFTER, orders(), "fork")
    assert_one_use_after_free(result)
    assert result.of("watch")[0]["pid"] == result.of("spawn")[0]["child"]


def test_the_kernel_stores_into_a_freed_block():
    (hit,) = watched(AFTER, orders(), "read", input="c").of("watch")
    assert (hit["by"], hit["syscall"], hit["new"]) == ("kernel", "read", ord("c"))


@pytest.mark.parametrize("count", [300, pytest.param(10_000, marks=pytest.mark.thorough)])
@pytest.mark.parametrize("mode", ["many", "in_turn"])
def test_many_objects(mode, count):
    assert_one_use_after_free(watched(AFTER, orders("-O2"), mode, count))
    assert watched(UNTIL, orders("-O2"), mode, count).changes() == [(1, 5)] * (mode == "many")


@x86_only("uprobes")
def test_a_free_of_another_block_does_not_stop(with_allocator):
    require_uprobes()
    result = watched(AFTER, *with_allocator, "churn", 3000, run=trace_with_bpf)
    assert_one_use_after_free(result)
    assert int(re.search(r"switches (\d+)", result.stdout)[1]) < 100


def test_an_attached_process():
    with started([orders(), "wait"]) as process:
        process.stdout.readline()
        command = [*PYTRACE, "--json", "-e", "none", "--watch", AFTER, "-o", "/dev/stdout"]
        with started([*command, "-p", process.pid]) as tracer:
            read_until(tracer.stdout, lambda record: "armed" in record.get("message", ""))
            tell(process, "\n")
            records = read_until(tracer.stdout, lambda record: record["type"] == "exit")
    (hit,) = [record for record in records if record["type"] == "watch"]
    assert (hit["new"], hit["freed"]["function"]) == (99, "cancel")


def test_another_allocator_is_refused():
    trigger = "*ret at number_new:return after free"
    result = trace("-e", "none", "--watch", trigger, build("heap/own_malloc", "-w"))
    assert_refused(result, 2, "malloc", "glibc", "jemalloc")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [(("keep", "static"), "not in a block of a known allocator"), (("keep",), "never began")],
)
def test_a_watch_that_cannot_report_says_so(arguments, words):
    result = trace("-e", "none", "--watch", AFTER, orders(), *arguments)
    assert words in result.stderr and not result.of("watch")
