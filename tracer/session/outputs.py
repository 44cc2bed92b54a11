"""Open the log that the flags ask for."""

from __future__ import annotations

import errno
import os
import stat
from collections.abc import Callable

from tracer.errors import PytraceError
from tracer.events import NoteEvent
from tracer.output.base import Output
from tracer.output.batching import Batched
from tracer.output.prefixes import PID_ALWAYS, PID_IF_SEVERAL, PID_NEVER
from tracer.output.sink import Sink, open_sink
from tracer.output.text import TextOutput, note_line
from tracer.recording.log import Log
from tracer.session.config import Config


class Destination:
    """The log, and the first failure to write it."""

    def __init__(
        self,
        config: Config,
        stalled: Callable[[bool], bool],
        say: Callable[[str], None],
        now: Callable[[], float],
    ) -> None:
        self._say = say
        self._config = config
        self._stalled = stalled
        self._sinks: list[Sink] = []
        self._failure: tuple[str, OSError] | None = None
        output = self._open()
        is_live = any(sink.is_terminal or sink.is_shared for sink in self._sinks)
        if config.ring:
            from tracer.recording.flight_recorder import FlightRecorder

            output = FlightRecorder(output, config.ring)
        elif not is_live:
            output = Batched(output)
        self.log = Log(output, self._warn, now, config.explain)
        # Whether each line must be out before the program goes on.
        self.is_live = is_live and not (config.summary_only or config.ring)

    def _open(self) -> Output:
        config = self._config
        if config.separate_files:
            from tracer.output.routing import PerThread

            folder = os.path.dirname(config.output or "") or "."
            if not os.path.isdir(folder) or not os.access(folder, os.W_OK | os.X_OK):
                raise PytraceError(f"cannot write logs in {folder}; give -o another path")
            return PerThread(self._open_for_thread)
        if config.output is not None:
            output = self._format(
                open_sink(config.output, config.append, self._stalled), PID_ALWAYS
            )
        else:
            fd, name = (1, "standard output") if config.json else (2, "standard error")
            output = self._format(
                Sink(fd, name, owned=False, stalled=self._stalled),
                # The records that would tell how many threads there are may not be kept.
                PID_ALWAYS if config.always_show_pid or config.ring else PID_IF_SEVERAL,
            )
        if config.summary_only:
            from tracer.output.routing import SummaryOnly

            return SummaryOnly(output)
        return output

    def _open_for_thread(self, tid: int, is_reopened: bool) -> Output:
        path = f"{self._config.output}.{tid}"
        try:
            sink = open_sink(path, appends := self._config.append or is_reopened, self._stalled)
        except PytraceError as error:
            assert isinstance(error.__context__, OSError)
            self._failure = self._failure or (path, error.__context__)
            return Output()
        if not appends:
            sink.empty_file()
        return self._format(sink, PID_ALWAYS if self._config.always_show_pid else PID_NEVER)

    def descriptors(self) -> list[int]:
        return [sink.fd for sink in self._sinks]

    def begin(self) -> None:
        """Truncate the file only now that tracing has begun, so a refusal keeps an earlier log."""
        for sink in () if self._config.append else self._sinks:
            sink.empty_file()

    def _format(self, sink: Sink, pid_style: int) -> Output:
        self._sinks.append(sink)
        if self._is_the_command_s_too(sink):
            sink.share_with_program()
        if self._config.json:
            from tracer.output.jsonlines import JsonOutput

            return JsonOutput(sink)
        return TextOutput(sink, self._config.style, pid_style, self._config.colour)

    def _is_the_command_s_too(self, sink: Sink) -> bool:
        config, own = self._config, os.fstat(sink.fd)
        # A terminal is not buffered anyway, and nobody reads /dev/null.
        if not config.command or config.summary_only or stat.S_ISCHR(own.st_mode):
            return False
        streams = (2,) if config.json and config.output is None else (1, 2)
        return any(os.path.samestat(own, os.fstat(fd)) for fd in streams)

    def _warn(self, note: NoteEvent) -> None:
        if self._config.json or self._config.output is not None:
            self._say(note_line(note))

    def failure(self) -> tuple[str, OSError] | None:
        for sink in self._sinks:
            # Prefer any other error to EPIPE, which also follows when the reader fails to start.
            if sink.error and (not self._failure or self._failure[1].errno == errno.EPIPE):
                self._failure = (sink.name, sink.error)
        self._sinks = [sink for sink in self._sinks if not sink.closed]
        return self._failure
