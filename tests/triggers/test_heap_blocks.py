"""The index of heap blocks against a list of ranges."""

from collections import Counter
from random import Random

import pytest

from tracer.triggers.heap.blocks import Blocks


def size_of(random):
    """Often at the edge of a class of sizes."""
    power = 1 << random.randint(3, 15)
    return random.choice((0, 1, power - 1, power, power + 1, random.randrange(power)))


def room(block):
    """An empty block has an address of its own too."""
    return range(block.start, max(block.stop, block.start + 1))


def change(random, blocks, model, base):
    if model and random.random() < 0.35:
        block = model.pop(random.randrange(len(model)))
        assert blocks.remove(block.start) == len(block)
        assert blocks.remove(block.start) is None
        return block
    starts = [base + random.randrange(1 << 18)]
    if model:
        # Right after another block, or in the place of one whose `free` was not seen.
        starts += [room(random.choice(model)).stop + 7, random.choice(model).start]
    start = random.choice(starts) & -8
    block = range(start, start + size_of(random))
    others = [each for each in model if each.start != start]
    if not any(start in room(each) or each.start in room(block) for each in others):
        blocks.add(start, len(block))
        model[:] = [*others, block]
    return block


@pytest.mark.parametrize("base", [8, (1 << 32) - 4096, 0x7F12_3456_0000])
def test_each_address_is_found_in_the_block_that_holds_it(base):
    random, seen = Random(base), Counter()
    heaps = [(Blocks(), [])]
    for step in range(1, 900):
        blocks, model = random.choice(heaps)
        if step % 300 == 0:
            heaps.append((blocks.copy(), model.copy()))
        changed = change(random, blocks, model, base)
        for near in (changed, random.choice(model or [changed])):
            inside = random.choice(room(near))
            for address in (near.start - 1, near.start, inside, near.stop - 1, near.stop):
                expected = next((each for each in model if address in each), None)
                assert blocks.holding(address) == expected, hex(address)
                seen[expected and address - expected.start > 2000] += 1
    assert min(seen[None], seen[False], seen[True]) > 100, seen
