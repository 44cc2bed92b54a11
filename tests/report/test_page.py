"""`pytrace-report --html`, in a real browser."""

import random
import sys

import pytest

from tests.report.browser import chromium
from tests.report.logs import function, log_of, nested
from tests.support import FIXTURES, assert_refused, build, line_of, needs, run, trace
from tracer.report.sampling import Envelope, Sample

REPORT = [sys.executable, "-m", "tracer.report"]
START = {"type": "start", "schema": 1, "version": "0", "host": "h", "arch": "a", "kernel": "k"}
ROWS = "[...document.querySelectorAll('#records tbody tr')].map(row => row.innerText)"


@pytest.fixture(scope="module")
def browser():
    with chromium() as opened:
        yield opened


def page_of(folder, log):
    made = run([*REPORT, "--html", folder / "page.html", "-"], input=log)
    assert (made.returncode, made.stderr) == (0, "")
    return folder / "page.html"


def search(browser, text):
    browser.evaluate("{const box = document.getElementById('search'); box.focus(); box.select()}")
    browser.call("Input.insertText", text=text)
    return browser.evaluate(ROWS)


@needs("chromium")
@pytest.mark.thorough
def test_python_frames_are_shown_without_the_interpreters(browser, tmp_path):
    log = trace("-k", "-P", "*.conf", sys.executable, FIXTURES / "recipes/svc.py").log
    browser.open(page_of(tmp_path, log))
    assert len(search(browser, "site.conf")) == 1
    browser.click("#records tbody tr")
    assert "handler" in browser.text("#details") and "PyEval" not in browser.text("#details")
    assert "PyEval" in log


@needs("chromium")
@pytest.mark.thorough
def test_a_hunt(browser, tmp_path):
    flags = ["-e", "read,write", "--watch", "s->discount at opened if new > 10000 do bt"]
    page = page_of(
        tmp_path, trace(*flags, "--watch", "takings", build("recipes/shop"), "monday").log
    )
    browser.open(page)
    assert browser.evaluate("document.querySelectorAll('.chart canvas').length") == 3
    assert "from rename_session" in browser.text("main")
    assert len(search(browser, "DISCOUNT from")) == 1
    browser.click("#records tbody tr")
    details = browser.text("#details")
    assert all(word in details for word in ("handle", "clerk", "read(3, "))
    line = line_of("recipes/shop", "/* heap overflow */")
    assert browser.text("#source .chosen").split()[:2] == [str(line), "memcpy(s->name,"]

    browser.click(".chart .u-over", 0.9)
    assert "watch takings" in browser.text("#details")
    assert [row for row in search(browser, "takings") if "->" in row]
    browser.click("#show-hit")
    assert not [row for row in browser.evaluate(ROWS) if "->" in row]
    browser.click("#show-hit")
    before = int(browser.text("#count").split()[0])
    browser.drag(".chart .u-over", 0.7, 0.8)
    assert 0 < int(browser.text("#count").split()[0]) < before
    assert [r["request"]["url"] for r in browser.seen("Network.requestWillBeSent")] == [
        page.as_uri()
    ]
    assert not browser.problems()

    def paper():
        return browser.evaluate("getComputedStyle(document.body).backgroundColor")

    light = paper()
    browser.open(page, "dark")
    assert paper() != light


@needs("chromium")
def test_text_from_the_log_stays_text(browser, tmp_path):
    evil = "</script><!--<img src=x onerror=document.title='owned'>\x1b[2J"
    (secret := tmp_path / "secret").write_text("the password\n")
    (tmp_path / "link.c").symlink_to(secret)
    stack = [
        {"pc": evil, "function": evil, "file": str(path), "line": 1}
        for path in (secret, tmp_path / "link.c")
    ]
    watch = {"type": "watch", "id": 1, "expr": evil, "access": "write", "by": "instruction"}
    records = [
        START | {"argv": [evil]},
        {"type": "syscall", "name": evil, "args": {evil: evil}, "ret": 0, "text": {evil: evil}},
        {"type": "note", "level": "warning", "message": evil},
        function(evil, 100, 1, args={evil: evil}, ret=evil, file=str(secret), line=1),
        watch | {"old": evil, "new": {evil: 1}, "stack": stack, "freed": stack[0]},
    ]
    page = page_of(tmp_path, log_of(records))
    browser.open(page)
    assert browser.evaluate("[document.images.length, document.scripts.length]") == [0, 2]
    assert "<img src=x" in browser.text("#details")
    assert "freed in </script>" in browser.text("#details button:last-of-type")
    browser.click("#records tr.function")
    assert "<img src=x" in browser.text("#details .function")
    assert browser.evaluate("document.images.length") == 0
    assert not browser.problems()
    assert "password" not in page.read_text()


@needs("chromium")
@pytest.mark.thorough
def test_a_long_log_is_summarised_and_keeps_what_is_rare(browser, tmp_path):
    call = {"type": "syscall", "name": "read", "args": {"fd": 3}, "ret": 0}
    watch = {
        "type": "watch",
        "id": 1,
        "expr": "n",
        "access": "write",
        "by": "instruction",
        "old": 0,
    }
    records = [watch | {"new": n % 7} if n % 3 else call | {"tid": n % 400} for n in range(60_000)]
    records[30_001] = watch | {"new": -987}
    records[40_001] = call | {"ret": -1, "errno": "EIO"}
    browser.open(page_of(tmp_path, log_of([START | {"argv": ["app"]}, *records])))
    assert "of 20,001 calls are listed" in browser.text("#summarised")
    assert len(search(browser, "-987")) == len(search(browser, "EIO")) == 1
    assert not browser.problems()


def click_span(browser, text):
    """With the mouse, in the middle of where it is drawn."""
    place = browser.evaluate(
        f"{{const span = view.entries.find(entry => entry.text.startsWith({text!r}));"
        "const chart = view.charts.at(-1); chart.over.scrollIntoView();"
        "const box = chart.over.getBoundingClientRect();"
        "({x: box.x + chart.valToPos(span.time + span.duration / 2, 'x'),"
        "y: box.y + chart.valToPos(span.top + 8, 'y')})}"
    )
    for kind in ("mouseMoved", "mousePressed", "mouseReleased"):
        browser.call("Input.dispatchMouseEvent", type=kind, button="left", clickCount=1, **place)
    assert browser.text("#details").startswith(text)
    return place["y"]


@needs("chromium")
def test_functions_are_nested_spans(browser, tmp_path):
    browser.open(page_of(tmp_path, nested().log))
    levels = [click_span(browser, name) for name in ("main(", "outer(", "leaf(n=1", "middle(")]
    assert levels[0] < levels[1] < levels[3] < levels[2]
    assert 'middle(label="<b>label</b>")' in browser.text("#details")
    (record,) = [each for each in nested().of("function") if each["name"] == "middle"]
    assert f"tracing added at least {record['overhead']:.6f} s" in browser.text("#details")
    line = line_of("functions/nested", "middle's first line")
    assert browser.text("#source .chosen").split()[0] == str(line)
    assert "│ └ leaf" in browser.text("main")
    assert len(search(browser, "factorial(")) == 4
    browser.click("#show-function")
    assert browser.evaluate(ROWS) == []

    browser.open(page_of(tmp_path, nested("coroutines").log))
    assert click_span(browser, "task(which=0") < click_span(browser, "task(which=1")
    assert not browser.problems()


@needs("chromium")
@pytest.mark.thorough
def test_many_functions_are_summarised_and_keep_the_longest(browser, tmp_path):
    wide = {"args": {"s": "<" * 300}, "depth": 1}
    calls = [function(f"f{n % 3000}_{n}", 100 + n / 1e3, 1e-4, **wide) for n in range(40_000)]
    calls[20_001] |= {"name": "slow", "duration": 9e-4}
    page = page_of(tmp_path, log_of([START | {"argv": ["app"]}, *calls, function("main", 100, 41)]))
    assert page.stat().st_size < 10_000_000
    browser.open(page)
    assert "of 40,001 function calls are listed" in browser.text("#summarised")
    assert len(search(browser, "slow(")) == len(search(browser, "main(")) == 1
    assert not browser.problems()


def test_the_log_and_an_older_page_survive_mistakes(tmp_path):
    (log := tmp_path / "log").write_text(log_of([START | {"argv": []}]))
    assert_refused(run([*REPORT, "--html", log, log]), 2, "overwrite the log")
    (page := tmp_path / "page").write_text("older")
    assert run([*REPORT, "--html", page, "-"], input="not a log\n").returncode == 125
    assert page.read_text() == "older"


@pytest.mark.parametrize("seed", range(5))
def test_sampling_keeps_the_ends_and_the_extremes(seed):
    chance = random.Random(seed)
    values = [chance.gauss(0, 1) for _ in range(chance.randrange(1, 5000))]
    envelope, sample = Envelope(50), Sample(80, lambda index: index)
    for index, value in enumerate(values):
        envelope.add(value, index)
        sample.add(value > 3, index)
    assert len(envelope.samples()) <= 50
    assert {min(values), max(values)} <= {value for _, value in envelope.samples()}
    assert len(sample.items()) <= 82
    assert {0, len(values) - 1, *(i for i, value in enumerate(values) if value > 3)} <= set(
        sample.items()
    )
