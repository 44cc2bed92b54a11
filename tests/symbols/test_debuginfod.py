"""Debug files from servers on loopback, and what that leaves in the cache that gdb shares."""

import os
import shutil
import socket
import struct
import threading
from base64 import b64encode
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from tests.support import build, line_of, needs, require, run, trace

BUILD_ID = "0123456789abcdef"
PATH = f"/buildid/{BUILD_ID}/debuginfo"
STORES = [(5, 6), (6, -7)]
MISSING = (404, {}, b"")
pytestmark = needs("objcopy", "strip")


class App:
    """A stripped program, and an empty cache."""

    def __init__(self, folder):
        self.folder, self.program, self.cache = folder, folder / "app", folder / "cache"
        self.cached = self.cache / BUILD_ID / "debuginfo"
        shutil.copy(build("watch/stores", f"-Wl,--build-id=0x{BUILD_ID}"), self.program)
        run(["objcopy", "--only-keep-debug", self.program, folder / "debug"])
        run(["strip", self.program])
        self.debug = (folder / "debug").read_bytes()
        self.file = (200, {}, self.debug)

    def watch(self, urls, *launcher, **variables):
        environment = {k: v for k, v in os.environ.items() if not k.startswith("DEBUGINFOD_")}
        environment |= {"no_proxy": "127.0.0.1", "http_proxy": variables.pop("proxy", "")}
        if environment["http_proxy"]:
            environment["no_proxy"] = ""
        variables |= {"URLS": urls, "CACHE_PATH": self.cache}
        environment |= {f"DEBUGINFOD_{name}": str(value) for name, value in variables.items()}
        result = trace("-e", "none", "--watch", "gCount", *launcher, self.program, env=environment)
        assert result.returncode == 0, result.stderr
        assert "Traceback" not in result.stderr
        return result

    def watch_second(self, urls, **variables):
        """Another stripped program runs first, so the servers are asked for its file before."""
        launcher = self.folder / "launcher"
        source = "#include <unistd.h>\nint main(int n, char **v) { execv(v[1], v + 1); }"
        run(["gcc", "-s", "-Wl,--build-id=0xfeedface", "-xc", "-", "-o", launcher], input=source)
        return self.watch(urls, launcher, **variables)


@pytest.fixture
def app(tmp_path):
    return App(tmp_path)


@contextmanager
def serving(answers, otherwise=MISSING):
    """`answers` has a status, headers and a body for each path. Gives a URL, and the requests."""
    asked = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append((self.path, self.headers))
            status, headers, body = answers.get(self.path, otherwise)
            # A careless server repeats what it was sent.
            self.send_response(status, f"for {self.headers['Authorization']}")
            for name, value in headers.items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(body)

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}", asked
        finally:
            server.shutdown()


@pytest.fixture
def refusing():
    """The host and port of a socket that is ours, and refuses connections."""
    with socket.socket() as bound:
        bound.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{bound.getsockname()[1]}"


def test_a_debug_file_is_fetched_once(app):
    with serving({PATH: app.file}) as (url, asked):
        first, second = (app.watch(url, PROGRESS=1) for _ in range(2))
    assert first.changes() == second.changes() == STORES
    assert first.of("watch")[0]["line"] == line_of("watch/stores", "store: set")
    assert "downloading debug information for app" in first.stderr
    assert [path for path, _ in asked].count(PATH) == 1
    assert app.cached.read_bytes() == app.debug


@pytest.mark.parametrize("fault", ["another build", "no ELF", "cut short"])
def test_a_wrong_file_is_refused(app, fault):
    headers, body, reason = {
        "another build": ({}, build("watch/types").read_bytes(), "not the file of that build"),
        "no ELF": ({}, b"<html>", "not the file of that build"),
        "cut short": ({"X-DEBUGINFOD-SIZE": len(app.debug)}, app.debug[:-1], "cut short"),
    }[fault]
    with serving({PATH: (200, headers, body)}) as (url, _):
        result = app.watch(url)
    assert result.changes() == []
    assert reason in result.notes()
    assert not app.cached.exists()


def test_a_silent_server_is_waited_for_once(app):
    with socket.create_server(("127.0.0.1", 0)) as server:
        result = app.watch_second(f"http://127.0.0.1:{server.getsockname()[1]}", TIMEOUT=1)
        server.setblocking(False)
        server.accept()[0].close()
        with pytest.raises(BlockingIOError):
            server.accept()
    assert result.notes().count("timed out") == 1


def test_a_miss_holds_for_as_long_as_the_cache_says(app):
    answers = {}
    with serving(answers) as (url, _):
        app.watch(url)
        assert app.cached.read_bytes() == b""
        answers[PATH] = app.file
        assert app.watch(url).changes() == []
        (app.cache / "cache_miss_s").write_text("0\n")
        assert app.watch(url).changes() == STORES


@pytest.mark.parametrize("urls", ["{url} {refusing}", "{url} ftp://{refusing}", "ima:ignore"])
def test_a_miss_is_recorded_only_if_every_server_has_said_so(app, refusing, urls):
    with serving({}) as (url, _):
        app.watch(urls.format(url=url, refusing=refusing))
    assert not list(app.cache.glob("*/debuginfo"))


def test_a_miss_does_not_drop_a_folder(app):
    stored = app.folder / f"a store{PATH}"
    stored.parent.mkdir(parents=True)
    stored.write_bytes(app.debug)
    result = app.watch_second(f"file://{app.folder}/a%20store/")
    assert result.changes() == STORES
    assert "gave no" not in result.notes()
    assert (app.cache / "feedface/debuginfo").read_bytes() == b""


def test_a_refusal_of_one_file_does_not_drop_a_server(app):
    with serving({PATH: app.file}, otherwise=(403, {}, b"")) as (url, _):
        result = app.watch_second(url)
    assert result.changes() == STORES
    assert result.notes().count("HTTP 403 Forbidden; check the credentials") == 1
    assert not (app.cache / "feedface/debuginfo").exists()


def test_a_cache_that_cannot_be_written_is_named(app):
    app.cache.write_text("")
    with serving({PATH: app.file}) as (url, _):
        assert app.watch_second(url).notes().count("set DEBUGINFOD_CACHE_PATH") == 1


def test_without_keys_an_enforcing_server_is_not_asked(app):
    with serving({PATH: app.file}) as (url, asked):
        result = app.watch_second(f"ima:enforcing {url}/ ima:ignore")
    assert (asked, result.changes()) == ([], [])
    assert result.notes().count("ima:enforcing") == 1
    assert "DEBUGINFOD_IMA_CERT_PATH" in result.notes()
    assert not list(app.cache.glob("*/debuginfo"))


@pytest.mark.parametrize(
    ("urls", "is_used"),
    [
        ("{url} ima:enforcing", True),
        ("ima:enforcing {url}/other ima:ignore {url}", True),
        ("ima:permissive {url}", True),
        ("ima:enforcing ima:permissive {url}", False),
        ("ima:enforcing {url} ima:ignore {url}/", False),
    ],
)
def test_an_ima_word_applies_to_the_urls_after_it(app, urls, is_used):
    with serving({PATH: app.file}) as (url, _):
        result = app.watch(urls.format(url=url))
    assert (result.changes() == STORES) == app.cached.exists() == is_used
    assert result.notes().count("write ima:enforcing or ima:ignore") == ("permissive" in urls)


def openssl(*arguments):
    require("openssl", "openssl", "version")
    result = run(["openssl", *arguments])
    assert result.returncode == 0, result.stderr


def make_key(folder, name, kind="ec"):
    """The private key. Its public half goes into `folder`/keys, in the form that `name` implies."""
    key, public = folder / f"{name}.key", folder / "keys" / name
    public.parent.mkdir(exist_ok=True)
    options = ["-pkeyopt", "ec_paramgen_curve:P-256"] if kind == "ec" else []
    openssl("genpkey", "-algorithm", kind, *options, "-out", key)
    if name.startswith("public"):
        openssl("pkey", "-in", key, "-pubout", "-out", public)
    else:
        form = "DER" if name.endswith(".der") else "PEM"
        openssl("req", "-x509", "-key", key, "-subj", "/CN=test", "-outform", form, "-out", public)
    return key


def signed_by(key, app):
    openssl("dgst", "-sha256", "-sign", key, "-out", app.folder / "signed", app.folder / "debug")
    signature = (app.folder / "signed").read_bytes()
    return (b"\3\2\4" + struct.pack(">IH", 0, len(signature)) + signature).hex()


def watch_enforcing(app, signature, body):
    headers = {"X-DEBUGINFOD-IMASIGNATURE": signature} if signature else {}
    with serving({PATH: (200, headers, body)}) as (url, _):
        keys = f"{app.folder}/absent:{app.folder}/keys:"
        return app.watch(f"ima:enforcing {url}/ ima:ignore", IMA_CERT_PATH=keys)


@pytest.mark.parametrize(
    ("name", "kind"), [("ima.der", "ec"), ("ima.cert", "rsa"), ("public.pem", "ec")]
)
def test_a_signed_file_is_verified_and_cached(app, name, kind):
    make_key(app.folder, "another.der")
    (app.folder / "keys/damaged.crt").write_text("nonsense")
    result = watch_enforcing(app, signed_by(make_key(app.folder, name, kind), app), app.debug)
    assert result.changes() == STORES
    assert app.cached.read_bytes() == app.debug


@pytest.mark.parametrize("fault", ["unsigned", "altered", "stranger", "garbled", "header only"])
def test_a_file_that_fails_verification_is_neither_used_nor_cached(app, fault):
    signature = signed_by(make_key(app.folder, "ima.der"), app)
    if fault == "stranger":
        make_key(app.folder, "ima.der")
    signature, body, reason = {
        "unsigned": ("", app.debug, "has no signature"),
        "altered": (signature, app.debug + b"\0", "matches no certificate"),
        "stranger": (signature, app.debug, "matches no certificate"),
        "garbled": ("03z", app.debug, "unknown form"),
        "header only": (signature[:18], app.debug, "matches no certificate"),
    }[fault]
    result = watch_enforcing(app, signature, body)
    assert result.changes() == []
    assert result.notes().count(reason) == 1
    assert not list(app.cached.parent.iterdir())


def with_credentials(url, credentials):
    return url.replace("//", f"//{credentials}@")


def basic(credentials):
    return f"Basic {b64encode(credentials.encode()).decode()}"


@pytest.mark.parametrize(
    ("written", "sent"), [("me%40home:p%2Fw%20%C3%A4:[@", "me@home:p/w ä:[@"), ("token", "token:")]
)
def test_credentials_in_a_url_are_sent(app, written, sent):
    with serving({PATH: app.file}) as (url, asked):
        assert app.watch(with_credentials(url, written)).changes() == STORES
    assert dict(asked)[PATH]["Authorization"] == basic(sent)


def test_the_headers_file(app):
    lines = b"Authorization: Bearer a:b\r\n\n  \nsesame\nX-Tag:1\nX-Bad: ses\rame\nx-tag: 2"
    (app.folder / "headers").write_bytes(lines)
    with serving({PATH: app.file}) as (url, asked):
        result = app.watch(with_credentials(url, "me:pw"), HEADERS_FILE=app.folder / "headers")
    sent = dict(asked)[PATH]
    assert (sent["Authorization"], sent["X-Tag"], sent["X-Bad"]) == ("Bearer a:b", "1, 2", None)
    assert result.changes() == STORES
    assert result.notes().count("line 4 of DEBUGINFOD_HEADERS_FILE") == 1
    assert "sesame" not in result.log + result.stderr


def test_a_miss_without_the_headers_is_not_recorded(app):
    with serving({}) as (url, _):
        result = app.watch(url, HEADERS_FILE=app.folder / "absent")
    assert result.notes().count("DEBUGINFOD_HEADERS_FILE cannot be read") == 1
    assert not app.cached.exists()


def test_a_redirect_carries_secrets_only_within_the_server(app):
    (app.folder / "headers").write_text("X-Token: sesame\n")
    with serving({"/file?v=1": app.file}) as (other, asked_there):
        answers = {
            PATH: (302, {"Location": "/moved"}, b""),
            "/moved": (307, {"Location": f"{other}/file?v=1"}, b""),
        }
        with serving(answers) as (url, asked):
            result = app.watch(with_credentials(url, "me:pw"), HEADERS_FILE=app.folder / "headers")
    assert result.changes() == STORES
    here, there = dict(asked)["/moved"], dict(asked_there)["/file?v=1"]
    assert (here["Authorization"], here["X-Token"]) == (basic("me:pw"), "sesame")
    assert (there["Authorization"], there["X-Token"]) == (None, None)


def test_a_miss_where_the_headers_were_withheld_is_not_recorded(app):
    (app.folder / "headers").write_text("X-Token: sesame\n")
    with serving({}) as (other, _), serving({PATH: (302, {"Location": other}, b"")}) as (url, _):
        result = app.watch(url, HEADERS_FILE=app.folder / "headers")
    assert "add it to DEBUGINFOD_URLS" in result.notes()
    assert not app.cached.exists()


@pytest.mark.parametrize(("location", "reason"), [("file://{}", "no HTTP"), (PATH, "without end")])
def test_a_bad_redirect_is_refused(app, location, reason):
    answer = (302, {"Location": location.format(app.folder / "debug")}, b"")
    with serving({PATH: answer}) as (url, _):
        assert reason in app.watch(url).notes()
    assert not app.cached.exists()


@pytest.mark.parametrize(
    "urls",
    [
        "http://me:sesame@{refusing}",
        "me:sesame@{refusing}",
        "http://sesame@{refusing}",
        "http://me:sesame@{denying}",
        "http://me:sesame@{denying}/redirect",
        "ima:enforcing http://me:sesame@{denying}",
        "http://me:sesame http://me:sesame@ http://me:sesame@[::1 http://me:sesame@host:port",
        "http://me:ses/ame@{refusing} http://me:ses#ame@{refusing} http://me:ses?ame@{refusing}",
        "http:/me:sesame@host ftp://me:sesame@host file://me:sesame@host/ ima:sesame@host",
        "http://me:sesame@{refusing}/\u00e4 http://me:sesame\udcff@{refusing}",
        # Here the password begins with the port's digits.
        "http://{refusing}/sesame@host",
        "http://{refusing}/ses ame@{refusing}",
    ],
)
def test_a_password_is_never_printed(app, refusing, urls):
    redirect = (302, {"Location": f"http://me:sesame@{refusing}/"}, b"")
    with serving({f"/redirect{PATH}": redirect}, otherwise=(401, {}, b"")) as (url, _):
        urls = urls.format(refusing=refusing, denying=url.removeprefix("http://"))
        result = app.watch(urls, PROGRESS=1)
    assert "DEBUGINFOD_URLS" in result.notes() or "gave no" in result.notes()
    shown = (result.notes() + result.stderr).replace(str(app.folder), "")
    for secret in ("sesame", ":ses", "/ses", "ame@", basic("me:sesame")):
        assert secret not in shown


def test_the_password_of_a_malformed_proxy_is_not_printed(app, refusing):
    result = app.watch(f"http://{refusing}", proxy=f"http:/me:sesame@{refusing}")
    assert "any proxy" in result.notes()
    assert "sesame" not in result.log + result.stderr
