"""The memory that our programs share with the loop. A field is the index of a 64-bit word."""

from __future__ import annotations

# One record for each thread.

MOST_THREADS = 4096
MOST_CELLS_A_THREAD = 8
MOST_HITS = 4
CAPTURE_SIZE = 256

# Written by the loop:
MODE = 0
# The programs leave the thread's calls alone; pick among them; or stop at the next one's exit.
OFF, SELECT, STOP_AT_EXIT = range(3)
PID = 1
TID = 2
CELL_COUNT = 3
CELL_OFFSETS = 4

# Written by the programs, and cleared by the loop while the thread is stopped:
PHASE = CELL_OFFSETS + MOST_CELLS_A_THREAD
# RETURNED: the call is over, and a stop has been asked for.
IDLE, IN_CALL, RETURNED = range(3)
# Bits for what else the loop must read at the thread's next stop.
NEWS = PHASE + 1
HAS_MASK, HAS_HITS, HAS_LOST, HAS_UNTRACED_CLONE = 1, 2, 4, 8
SIGNAL_MASK = PHASE + 2

# The thread's latest call. ABI_INDEX counts in `Architecture.abis`; times are CLOCK_MONOTONIC's,
# except that a call which is not WANTED is ENTERED_AT a count of jiffies, which is cheaper to read.
CALL_FLAGS, ABI_INDEX, NUMBER, PC, SP = range(PHASE + 3, PHASE + 8)
ENTERED_AT, RETURNED_AT, RESULT, CHANGED_BEFORE, ARGUMENTS = range(SP + 1, SP + 6)
# For each argument: the address that was captured, and how many bytes could be read there.
CAPTURED_AT = ARGUMENTS + 6
CAPTURED_SIZES = CAPTURED_AT + 6

# The jiffies plus the thread's context switches, when all of its snapshots were last compared.
COMPARED_AT = CAPTURED_SIZES + 6
# How many calls it has made since one that IS_TIMED.
CALLS_SINCE_WAIT = COMPARED_AT + 1

# For a WANTED call: the thread's context switches and system time at the entry. At the exit,
# CPU_TIME becomes the nanoseconds for which the call has run.
SWITCHES, CPU_TIME = range(CALLS_SINCE_WAIT + 1, CALLS_SINCE_WAIT + 3)
# While an entry is put together: its bytes so far, those of the next piece, and whether something
# could not be copied. Such state is kept here, where the verifier does not follow its values.
PACKED, PIECE_SIZE, IS_INCOMPLETE = range(CPU_TIME + 1, CPU_TIME + 4)
# The offsets there of the messages and of the iovecs that are being followed, how many iovecs
# there are and at which address, and the bytes that are left to spread over them.
MESSAGES_AT, IOVECS_AT, IOVEC_COUNT, IOVEC_ADDRESS, BYTES_LEFT = range(
    IS_INCOMPLETE + 1, IS_INCOMPLETE + 6
)
# The size of the chunks that were copied at the call's entry. They are at ENTRY_CHUNKS if they fit.
ENTRY_CHUNKS_SIZE = BYTES_LEFT + 1
MOST_ENTRY_CHUNKS = 512
# Larger ones are an entry of their own in the ring, or are lost if that is full.
CHUNKS_IN_RING, CHUNKS_LOST = MOST_ENTRY_CHUNKS + 1, MOST_ENTRY_CHUNKS + 2
# How many calls it has made that were not WANTED.
UNWANTED_CALLS = ENTRY_CHUNKS_SIZE + 1

# Its voluntary context switches at its last entry in the ring, and its entries since one.
SLEEPS, CALLS_AWAKE = range(UNWANTED_CALLS + 1, UNWANTED_CALLS + 3)

# Which tracepoint's first program has just run, for the one that would stand in for it.
HANDLED = CALLS_AWAKE + 1
AT_ENTRY, AT_EXIT = 1, 2
# How often the programs of its perf breakpoints have run.
BREAKPOINT_RUNS = HANDLED + 1
# Its sum_exec_runtime at its last hit of a watch.
RUNTIME_AT_HIT = BREAKPOINT_RUNS + 1

# For a WANTED call, if the run needs that: the start of its `struct pt_regs` at the entry.
ENTRY_REGISTERS, MOST_REGISTERS = RUNTIME_AT_HIT + 1, 34

HIT_COUNT = ENTRY_REGISTERS + MOST_REGISTERS
HITS = HIT_COUNT + 1
# Each is an entry of `entries.py`, which ends with x86's registers up to the stack pointer.
HIT_WORDS = 27

CAPTURED_BYTES = 8 * (HITS + MOST_HITS * HIT_WORDS)
ENTRY_CHUNKS = CAPTURED_BYTES + 6 * CAPTURE_SIZE
RECORD_SIZE = ENTRY_CHUNKS + MOST_ENTRY_CHUNKS

# One block for the whole run: the flags of each call, and then the cells.

# A call with a higher number has the flags of the last one, which no call has.
CALL_NUMBERS = 1024
MOST_ABIS = 2
CALL_FLAGS_SIZE = 4
# The low six flags say which arguments point to memory that must be captured at entry.
WANTED = 1 << 6
SETS_MASK = 1 << 7
# Its first argument is a signal, and it must stop if that is one that we force.
SETS_ACTION = 1 << 8
MAPS_MEMORY = 1 << 9
# The arguments to capture are in a block of 32-bit words, to which this argument points.
BLOCK_IN_FIRST, BLOCK_IN_SECOND = 1 << 10, 1 << 11
# Capture the first pointer of an argv, and the string that it points to.
ARGV_IN_SECOND, ARGV_IN_THIRD = 1 << 12, 1 << 13
# Its second argument leads to iovecs, or to a msghdr, or with both bits to an array of mmsghdr.
HAS_IOVECS, HAS_MESSAGE, RECEIVES = 1 << 29, 1 << 30, 1 << 14
# We do not know its buffers, so only a look before it tells whether a change is its doing.
MAY_STORE_ANYWHERE = 1 << 15
# It stores only where its arguments point. Six bits from STORES_AT say which do, and three from
# COUNT_IN give the number of the argument that counts the items there, from 1, or 0 for none.
HAS_DIRECT_BUFFERS = 1 << 16
STORES_AT, COUNT_IN = 18, 24
LARGEST_ITEM, LARGEST_STRUCT = 16, 512
# A wait whose timeout the loop must keep, if it has to restart the call.
IS_TIMED = 1 << 17
# It must stop if it sets SO_LINGER. i386's socketcall must if it carries any setsockopt.
SETS_OPTION, MAY_CARRY_SETSOCKOPT = 1 << 27, 1 << 28
# It is WANTED only if its test holds. An instruction cannot take this bit as a constant.
IF_TESTED_SHIFT = 31

CELLS_OFFSET = MOST_ABIS * CALL_NUMBERS * CALL_FLAGS_SIZE
CELL_SIZE = 128
MOST_CELLS = 4096
BLOCK_SIZE = CELLS_OFFSET + MOST_CELLS * CELL_SIZE

# A cell that snapshots watched memory: what the loop believes is there, padded with zeros.
SNAPSHOT_ADDRESS, SNAPSHOT_SIZE, SNAPSHOT_IS_UNMAPPED, SNAPSHOT_IS_SHARED = range(4)
# A race is found at its second store. RACE_BEGAN_AT is the time of the first.
LAST_WRITER, LAST_WRITTEN_AT, CONTENDED_AT, RACE_BEGAN_AT = range(4, 8)
# LAST_FLAGS are those of the last hit's entry.
LAST_FLAGS, SNAPSHOT_BYTES = 8, 9
LARGEST_SNAPSHOT = 32
# A cell that counts a trigger's hits. Each side has a word, as the loop cannot add atomically.
COUNTED_IN_KERNEL, COUNTED_BY_LOOP = range(2)
# A cell that tells a condition's programs whether they are out of date.
GENERATION = 0
