"""Choose how calls that nobody asked for are kept from stopping: by seccomp, by BPF, or not."""

from __future__ import annotations

from typing import TYPE_CHECKING

from tracer.engine.driver import Driver
from tracer.linux import seccomp
from tracer.linux.signals import FOLLOWED_CALLS
from tracer.session.config import Config
from tracer.session.cpu_sharing import AFFINITY_CALLS

if TYPE_CHECKING:
    from tracer.bpf.shared import Refusal


class Stopping:
    """A seccomp filter costs other processes nothing, but only a launched command can have one.

    It cannot be removed or follow a moving watch either, so BPF does the rest.
    """

    def __init__(self, config: Config, driver: Driver) -> None:
        self._config = config
        self._driver = driver
        self._calls = calls = config.choices.calls
        self.may_filter = config.use_seccomp and not config.may_let_go and not calls.is_everything
        # With `start`, nothing is logged at first. `history` needs every call all the time.
        is_switched = config.has_action("start") or config.has_action("stop")
        self._logs_all = calls.is_everything and (config.has_action("history") or not is_switched)
        self._has_bpf = False
        self._refusal: Refusal | None = None
        self._entry_stops: str | None = None
        if config.has_triggers and not config.use_seccomp:
            driver.needs_calls = True

    def load_bpf(self, entry_stops: str | None, captures: bool) -> None:
        """If it would save stops. `entry_stops` is why logged calls need ptrace's, if they do.

        `captures` says that they can be logged after their thread has gone on.
        """
        config, driver = self._config, self._driver
        self._entry_stops = entry_stops
        driver.needs_entry_stops = self._logs_all or entry_stops is not None
        helps_calls = driver.needs_calls and not (self.may_filter or driver.needs_entry_stops)
        if config.use_bpf and (helps_calls or config.has_triggers):
            self._refusal = driver.load_bpf(captures and not self.may_filter)
            self._has_bpf = self._refusal is None
        if captures and not self.may_filter:
            needs_cpu_clock = config.summary and not config.summary_wall_clock
            driver.capture_when_busy(config.use_bpf and not self._refusal, not needs_cpu_clock)
        # A command sets its signal handlers after we have begun, so something must show us that.
        is_blind = config.command and not (self._has_bpf or self.may_filter or config.low_overhead)
        if config.has_triggers and is_blind:
            driver.needs_calls = True

    @property
    def filter_follows_signals(self) -> bool:
        """Our traps can reset a signal's action and mask, so their changes must be seen."""
        return self._config.has_triggers and not self._has_bpf

    def call_filter(self) -> bytes | None:
        """The filter for the command: None for none at all, empty for none yet."""
        if not self.may_filter:
            return None
        if not (self._driver.needs_calls or self.filter_follows_signals):
            return b""
        own_needs = self._driver.own_calls
        if self._config.share_cpu:
            own_needs |= AFFINITY_CALLS
        if self.filter_follows_signals:
            own_needs |= FOLLOWED_CALLS
        stopping = self._calls.including(own_needs)
        return seccomp.call_filter(self._driver.engine.arch.abis, stopping.items, stopping.inverted)

    def warning(self) -> str | None:
        """What to tell the user as the trace begins."""
        cost = self._cost_of_attaching() if self._config.pids else None
        return cost or (self._refusal.warning if self._refusal else None)

    def _cost_of_attaching(self) -> str | None:
        """If calls that were not asked for are going to stop."""
        config, slow = self._config, "every system call stops, which slows a busy process down"
        if self._logs_all or not config.use_bpf:
            return None
        if self._calls and self._entry_stops:
            return f"{slow}, because {self._entry_stops}"
        has_watches = any(trigger.kind.endswith("watch") for trigger in config.triggers)
        if not self._refusal or not (self._calls or (has_watches and not config.low_overhead)):
            return None
        reason = self._refusal.reason
        remedy = " with ".join(["-e none"] * bool(self._calls) + ["--low-overhead"] * has_watches)
        return f"{slow}, because BPF cannot be used ({reason}); {remedy} avoids that"
