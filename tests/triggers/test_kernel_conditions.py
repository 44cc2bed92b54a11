"""Conditions in the kernel: the C compiler says at which hits each one holds."""

import random
import resource

import pytest

from tests.support import ABI_FLAGS, build, require_bpf, trace_with_bpf, x86_only

pytestmark = x86_only("a watchpoint that traps after its access")
GLOBALS = ("mask", "colour", "GREEN", "chosen->small", "chosen->wide", "chosen->bits", "hits")
GLOBALS += ("items[mask & 3].flag", "(*chosen).big", "(chosen + 0)->small", "items[2].wide")
OPERATORS = ("+", "-", "*", "&", "|", "^", "<", "<=", ">", ">=", "==", "!=", "&&", "||")
CASTS = ("unsigned", "signed char", "unsigned short", "long long", "unsigned long long", "_Bool")


def expression(generator, leaves, depth):
    if depth == 0:
        return generator.choice((*leaves, str(generator.randrange(300)), "7u"))
    left, right = (expression(generator, leaves, generator.randrange(depth)) for _ in "lr")
    return generator.choice(
        [
            *[f"({left} {generator.choice(OPERATORS)} {right})"] * 5,
            f"({left} {generator.choice('/%')} {generator.choice(('3', '-5', '9u'))})",
            f"({left} {generator.choice(('<<', '>>'))} {generator.randrange(20)})",
            f"({generator.choice('-~!')}{left})",
            f"(({generator.choice(CASTS)}){left})",
            f"({right} ? (int){left} : 2)",
        ]
    )


def check(flag, subject, condition, *build_flags):
    require_bpf()
    # `hits` is 64 bits wide in every ABI.
    in_c = condition.replace("hits", "(long long)hits")
    program = build("kernel/conditions", "-w", "-fwrapv", f"-DCONDITION={in_c}", *build_flags)
    trigger = f"{subject} if {condition} do print hits"
    result = traced(flag, trigger, program)
    *held, switches = map(int, result.stdout.split())
    hits = [record["values"]["hits"] for record in result.records if "values" in record]
    assert hits == held, condition
    assert switches < 2 * len(held) + 20, condition
    return held


@pytest.mark.parametrize("abi", ABI_FLAGS)
@pytest.mark.parametrize("seed", range(4))
def test_random_conditions_of_a_watch(seed, abi):
    generator = random.Random(seed)
    parts = [expression(generator, (*GLOBALS, "old", "new", "new"), 4) for _ in range(12)]
    # A wrong bit anywhere in any part changes which rounds hold.
    mixed = " + ".join(f"(unsigned long long){part} % 1009" for part in parts)
    assert 10 < len(check("--watch", "value", f"({mixed}) % 7 == 0", *abi)) < 100


@pytest.mark.parametrize("abi", ABI_FLAGS)
@pytest.mark.parametrize("level", ["-O0", "-O1"])
def test_a_breakpoint_s_parameters(level, abi):
    assert check("--hbreak", "visit", "index > 400 && item->flag", level, *abi)


def test_a_hot_trap_moves_to_the_kernel():
    result = traced("--break", "visit if hits % 5000 == 0 do print index", *stores(20_000))
    assert [hit["values"]["index"] for hit in result.of("break")] == [5000, 10_000, 15_000, 20_000]
    assert int(result.stdout) < 2000


def stores(count, *build_flags):
    """A command that stores 1 to `count` to gCount, and then says how often it was stopped."""
    return [build("kernel/stores", "-O1", *build_flags), count]


def traced(*arguments, **options):
    result = trace_with_bpf("-e", "none", *arguments, **options)
    assert result.returncode == 0, result.stderr
    return result


def test_old_stays_right_across_false_hits():
    result = traced("--watch", "gCount if new % 1000 == 0 && tid == pid", *stores(3000))
    assert int(result.stdout) < 100
    assert result.changes() == [(999, 1000), (1999, 2000), (2999, 3000)]
    assert {hit["function"] for hit in result.of("watch")} == {"visit"}


def test_the_size_of_a_watch_s_value():
    result = traced("--watch", "gCount if new == 100 * sizeof new", *stores(1000))
    assert int(result.stdout) < 100
    assert result.changes() == [(399, 400)]


def test_an_instruction_that_reads_and_stores_is_a_read_of_the_old_value():
    result = traced("--rwatch", "gCount if new == 400 do print hits", *stores(1000, "-DADDING"))
    assert int(result.stdout) < 100
    assert [hit["values"]["hits"] for hit in result.of("watch")] == [401]


def test_what_the_kernel_cannot_decide_is_left_to_the_loop():
    condition = "gCount if 6 / (new - 50) == 7 || (new == 70 && head->key)"
    result = traced("--watch", condition, *stores(1000))
    assert int(result.stdout) < 100
    assert result.changes() == [(49, 50), (69, 70)]
    assert "division by zero" in result.notes() and "cannot be read" in result.notes()


def test_racing_threads_are_all_counted():
    result = traced("--watch", "gCount if hits % 250 == 0 do print hits", build("watch/race"))
    assert sorted(hit["values"]["hits"] for hit in result.of("watch")) == [250, 500, 750, 1000]


def test_another_watch_on_the_same_variable_sees_every_store():
    watches = ["--watch", "gCount if new == 40", "--watch", "gCount"]
    result = traced(*watches, *stores(50))
    assert [hit["id"] for hit in result.of("watch")].count(2) == 50
    assert [hit["new"] for hit in result.of("watch") if hit["id"] == 1] == [40]


def test_threads_beyond_our_descriptors_use_ptrace_s_registers():
    def limit():
        resource.setrlimit(resource.RLIMIT_NOFILE, (300, 300))

    watch = "gCount if hits == 400"
    assert (
        len(traced("--watch", watch, build("stress/threads"), 400, preexec_fn=limit).of("watch"))
        == 1
    )
