import pytest

from tests.support import ABI_FLAGS, build, trace
from tests.syscalls.peer import compare, needs_strace

CALLS = "trace=%ipc,/^mq_"
MASKS = [
    (r"^((?:msg|sem|shm)[a-z_0-9]+\()\d+", r"\1ID"),
    (r"^((?:msg|sem|shm)get.* = )\d+", r"\1ID"),
]


@pytest.fixture(scope="module", params=ABI_FLAGS)
def objects(request):
    return trace("-e", CALLS, build("calls/ipc", *request.param))


@needs_strace
@pytest.mark.parametrize("abi_flags", ABI_FLAGS)
@pytest.mark.parametrize("flags", [(), ("-v", "-xx", "-s2")], ids=" ".join)
def test_text_is_that_of_strace(abi_flags, flags):
    masks = [*MASKS, (r'^(mq_(?:open|unlink)\()"[^"]*"', r"\1NAME")]
    program = build("calls/ipc", *abi_flags)
    # Through `ipc`, strace leaves the type out of a msgrcv that fails.
    ignore = r"msgrcv.*ENOMSG" if abi_flags else None
    assert compare([program], "-e", CALLS, *flags, masks=masks, ignore=ignore).differences == []


def test_a_queue_and_its_message(objects):
    (created,) = objects.calls("msgget")
    assert created["args"] == {"key": "IPC_PRIVATE", "msgflg": ["IPC_CREAT", "IPC_EXCL", "0600"]}
    assert objects.calls("msgsnd")[0]["args"] == {
        "msqid": created["ret"],
        "msgp": {"mtype": 7, "mtext": "hello"},
        "msgsz": 5,
        "msgflg": ["IPC_NOWAIT"],
    }
    assert objects.calls("msgrcv")[0]["args"]["msgtyp"] == -9


def test_the_command_decides_the_argument(objects):
    status = next(c["args"] for c in objects.calls("semctl") if c["args"]["cmd"] == "IPC_STAT")
    assert status["arg"]["sem_nsems"] == 2
    assert status["arg"]["sem_perm"]["mode"] == 0o600


def test_shmat_returns_the_address(objects):
    call = objects.calls("shmat")[0]
    # Through `ipc` the call returns 0 and stores the address.
    assert (hex(call["ret"]) if call["ret"] else call["ret_info"]) == objects.stdout.strip()


def test_a_posix_queue(objects):
    opened, reopened = objects.calls("mq_open")
    assert opened["args"]["attr"]["mq_msgsize"] == 16
    assert reopened["args"].keys() == {"name", "oflag"}
    received = objects.calls("mq_timedreceive", "mq_timedreceive_time64")[0]["args"]
    assert (received["msg_ptr"], received["msg_prio"]) == ("hello", 3)
