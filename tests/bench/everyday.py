"""The loads of `make bench` that users type every day, each beside pinned strace."""

import os
import shutil
import signal
import subprocess
from functools import partial
from pathlib import Path

from tests import servers
from tests.bench.loads import Load, ours, strace_peers
from tests.support import build, wait_for

PEER = "pinned strace"
COUNT, THREADS, REQUESTS = 200_000, 5000, 100_000
# Root without its capabilities has what an ordinary user has, and can still read this checkout.
UNPRIVILEGED = ["setpriv", "--bounding-set=-all", "--inh-caps=-all"]
# No two calls are alike, so each must be decoded anew.
VARYING = ["env", "VARYING=1"]


def rows(title, flags, command, targets, own_flags=(), before=(), **details):
    """Text and JSON, as root and with --no-bpf. strace gets the same `flags`."""
    peers = {PEER: [*before, *strace_peers(*flags, *command)[PEER]]}
    for way, target in zip(([], ["--no-bpf"]), targets, strict=True):
        for form in ([], ["--json"]):
            whole = ", ".join([title, "JSON" if form else "text", *way])
            typed = [*before, *ours(*way, *form, *flags, *own_flags, *command)]
            yield Load(whole, typed, peers, {PEER: target}, **details)


def everyday_loads(work):
    watch, write = ["--watch", "gCount"], ["-e", "write"]
    calls = [
        ("the first command", write, watch, "count-and-write", (1, 3)),
        ("-e write", write, [], "write", (0.5, 1.2)),
        ("-y, write", ["-y"], [], "write", (0.6, 1.4)),
        ("writev", [], [], "writev", (0.6, 1.8)),
        ("sendmsg and recvmsg", [], [], "messages", (0.6, 1.8)),
    ]
    for title, flags, own_flags, kind, targets in calls:
        yield from rows(title, flags, [work, kind, COUNT, "data"], targets, own_flags)
    yield from rows("a thread for each request", [], [work, "requests", THREADS, "data"], (1.5, 2))
    yield from server_loads()
    yield from hit_loads(work)
    for title, flags, own_flags, kind, targets in calls:
        command = [work, kind, COUNT, "data"]
        _, as_json, *_ = rows(f"varying: {title}", flags, command, targets, own_flags, VARYING)
        yield as_json
    command = [work, "count-and-write", COUNT, "data"]
    title = "ordinary user: the first command"
    _, as_json, *_ = rows(title, write, command, (3, 3), watch, UNPRIVILEGED)
    yield as_json


def server_loads():
    folder = os.getcwd()
    if shutil.which("nginx"):
        # It gives its folder to the user of its workers.
        os.mkdir("nginx")
        command, socket = servers.nginx_command(Path(folder, "nginx"))
        client = [build("bench/client", "-O1"), socket, REQUESTS]
        drive = partial(_drive, client, socket, "nginx/nginx.pid")
        yield from rows("nginx, -y", ["-y"], command, (0.6, 1.5), drive=drive)
    if shutil.which("redis-server"):
        command, socket = servers.redis_command(folder)
        client = ["redis-benchmark", "-s", socket, "-n", REQUESTS // 2, "-t", "set,get", "-q"]
        drive = partial(_drive, client, socket, "redis.pid")
        command += ["--pidfile", "redis.pid"]
        yield from rows("redis, -y", ["-y"], command, (0.6, 1.5), drive=drive)


def _drive(client, socket, pid_file):
    wait_for(lambda: servers.connect(socket)).close()
    subprocess.run(list(map(str, client)), check=True, stdout=subprocess.DEVNULL)
    os.kill(int(Path(pid_file).read_text()), signal.SIGTERM)


def hit_loads(work):
    fixed = build("bench/work", "-O1", "-no-pie")
    stores = [fixed, "store", COUNT]
    peers = {"a false condition": ours("-e", "none", "--watch", "gCount if new < 0", *stores)}
    if shutil.which("perf"):
        symbols = subprocess.check_output(["nm", fixed], text=True).split()
        event = f"mem:0x{symbols[symbols.index('gCount') - 2]}/4:w"
        peers["perf record"] = ["perf", "record", "-o", "log", "-c", 1, "-e", event, *stores]
    for title, form in (("text", []), ("JSON", ["--json"])):
        command = ours(*form, "-e", "none", "--watch", "gCount", *stores)
        yield Load(f"logged hits, {title}", command, peers, {"a false condition": 2})
    objects, trigger = [work, "objects", THREADS], "node->key at opened"
    for way in ([], ["--no-bpf"]):
        command = ours(*way, "-e", "none", "--watch", trigger, *objects)
        peers = {"its breakpoint alone": ours(*way, "-e", "none", "--break", "opened", *objects)}
        title = ", ".join(["objects of an `at` watch", *way])
        yield Load(title, command, peers, per=("hit", THREADS))
