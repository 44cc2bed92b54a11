"""Debian's redis and nginx, each on a Unix socket in a folder of its own."""

import socket
from contextlib import contextmanager, suppress
from pathlib import Path

from tests.support import started, wait_for

NGINX_CONFIG = """
daemon off; master_process on; worker_processes 1; pid nginx.pid; error_log stderr;
events {{}}
http {{
    access_log off; client_body_temp_path .; proxy_temp_path .; fastcgi_temp_path .;
    uwsgi_temp_path .; scgi_temp_path .; keepalive_requests 1000000;
    server {{ listen unix:{socket}; location / {{ return 200 "hello"; }} }}
}}
"""


def connect(path):
    client = socket.socket(socket.AF_UNIX)
    with suppress(OSError):
        client.connect(str(path))
        return client
    client.close()
    return None


@contextmanager
def serving(command, path):
    with started(command, cwd=path.parent) as server:
        wait_for(lambda: connect(path)).close()
        server.socket = path
        try:
            yield server
        finally:
            server.terminate()
            server.wait()


def redis_command(folder):
    path = Path(folder, "redis.sock")
    options = ["--port", 0, "--unixsocket", path, "--save", "", "--loglevel", "warning"]
    return ["redis-server", *options], path


def nginx_command(folder):
    path, config = Path(folder, "nginx.sock"), Path(folder, "nginx.conf")
    config.write_text(NGINX_CONFIG.format(socket=path))
    return ["nginx", "-p", folder, "-c", config, "-e", "stderr"], path


def redis(folder):
    return serving(*redis_command(folder))


def nginx(folder):
    return serving(*nginx_command(folder))
