import sys

from tests.support import run

RINGING = "import signal\nfor _ in range(10):\n    signal.raise_signal(signal.SIGURG)\n"
WORK = f"""
from tracer.engine.core.clock import Clock
clock, seen, place = Clock(), set(), "start"
clock.start(lambda: seen.add(place))
clock.stop()
place = "import"
import ringing
place = "other code"
exec({RINGING!r})
print(*seen)
"""


def test_overdue_work_waits_until_an_import_has_ended(tmp_path):
    """That work imports decoders. The session itself may have been started by an import."""
    (tmp_path / "ringing.py").write_text(RINGING)
    (tmp_path / "work.py").write_text(WORK)
    for arguments in (["work.py"], ["-c", "import work"]):
        result = run([sys.executable, *arguments], cwd=tmp_path)
        assert (result.stdout, result.stderr) == ("other code\n", "")
