"""Run pytrace, and add a byte to the file that CAPTURED names for each call that it captures.

Unlike BPF's capture, the one at stops shows in nothing that the program can count.
"""

import os

from tracer.cli.main import main
from tracer.engine.calls.capturing import Capturing

deliver, tally = Capturing.deliver, os.environ["CAPTURED"]


def deliver_and_count(capturing, calls):
    with open(tally, "ab") as file:
        file.write(b"." * len(calls))
    deliver(capturing, calls)


Capturing.deliver = deliver_and_count
main()
