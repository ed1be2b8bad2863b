"""The daemon's core: it takes each sample, and runs the jobs that follow from it."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date
from typing import NamedTuple, Protocol

from msgspec import to_builtins
from msgspec.structs import replace

from radguard_edge.config.settings import Settings
from radguard_edge.hardware.protocols import Clock
from radguard_edge.model.events import Event
from radguard_edge.model.nights import Night
from radguard_edge.model.records import Record
from radguard_edge.model.status import ChannelStatus, Problem, Status
from radguard_edge.model.time import HOUR, MINUTE
from radguard_edge.station.acquisition.source import RecordSource
from radguard_edge.station.control.entries import check_event
from radguard_edge.station.control.socket import Request
from radguard_edge.station.health import (
    StoredStatus,
    disk_problems,
    with_problems,
    with_stored_status,
)
from radguard_edge.station.publishers import Publishers
from radguard_edge.station.schedule import next_due_time
from radguard_edge.store.backups.gaps import close_gaps
from radguard_edge.store.backups.salvage import recover
from radguard_edge.store.database import StoreError
from radguard_edge.store.store import Store

log = logging.getLogger(__name__)

SAMPLER_TIMEOUT_SECONDS = MINUTE
# The minute jobs may have years of nights to revise, or a damaged store to copy.
MINUTE_JOBS_TIMEOUT_SECONDS = HOUR / 2
_DRAIN_SECONDS = 60
_CLOSING_SECONDS = 5


class StoreWork(NamedTuple):
    """The work on the store that needs much memory, so that it can run in another process."""

    update_nights: Callable[[Store, Settings, float | None], list[Night]]
    read_stored_status: Callable[[Store, Settings, date], StoredStatus]


class Jobs(Protocol):
    """A scheduler of one-off jobs."""

    def at(self, name: str, time_due: float, job: Callable[[], None]) -> None:
        """Runs `job` once, at or after that wall time. It replaces a waiting job of that name."""


class Station:
    """Ties a source of records to the store, the nightly job and the publishers."""

    def __init__(
        self,
        settings: Settings,
        store: Store,
        source: RecordSource,
        clock: Clock,
        jobs: Jobs,
        work: StoreWork,
        on_results: Callable[[Sequence[Night]], None],
    ) -> None:
        """Starts the publishers. `on_results` is called when nights or the logbook change."""
        self.source = source
        self.evaluated_until = 0.0  # every night due by this time has its result
        self._clock = clock
        self._settings = settings
        self._site = settings.station.site
        self._store = store
        self._jobs = jobs
        self._work = work
        self._on_results = on_results
        self._minute_jobs_lock = threading.Lock()
        self._closed = False
        self._unpublished: deque[tuple[str, Record]] = deque(maxlen=60 * len(settings.channels))
        self._edges: list[float] = []
        self._next_due = 0
        self._stored = StoredStatus(dict.fromkeys(settings.channels, ChannelStatus()), [])
        self._stored_version: object = None
        self._outbox = 0
        self._disk: list[Problem] = []
        self._disk_due = float("-inf")  # in real time, as the disk of a simulation is real
        self._store_problem: Problem | None = None
        self._retry_at = float("-inf")
        self._logged: set[tuple[str, str | None]] = set()
        self._sampled_at = self._tick_reported_at = self._minute_jobs_ran_at = clock.monotonic()
        with suppress(StoreError):  # the nightly job tries again, and reports the failure
            store.name_station(settings.station.id)
        self._publishers = Publishers(
            settings, store, now=self._trusted_time, on_log=self._log_event
        )

    def tick(self) -> None:
        """Takes one sample, and asks for the minute jobs when a minute is complete.

        They follow the sampler because a repeating timetable would not survive a clock jump.
        """
        self._sampled_at = self._tick_reported_at = self._clock.monotonic()
        records = self.source.tick(self._heartbeat)
        if records is not None:
            self._unpublished.extend(records)
            self.request_minute_jobs()

    def request_minute_jobs(self) -> None:
        self._jobs.at("minute job", self._clock.time(), self.run_minute_jobs)

    def run_minute_jobs(self) -> None:
        """Plans the lamp's edges, evaluates what is due, and publishes the status."""
        with self._minute_jobs_lock:
            if self._closed:
                return
            self._plan_edges()
            if self._clock.monotonic() >= self._retry_at:
                self._store_problem = self._update_store()
            if time.monotonic() >= self._disk_due:
                self._check_disk()
            status = self.status()
            self._log_problems(status.problems)
            records = [self._unpublished.popleft() for _ in range(len(self._unpublished))]
            self._publishers.publish(status, records)
            self._minute_jobs_ran_at = self._clock.monotonic()

    def status(self) -> Status:
        status = with_problems(self._live_status(), self._disk)
        return with_stored_status(status, self._stored, self._outbox)

    def answer(self, request: Request) -> object:
        """Answers a request from the control socket."""
        if request.action == "status":
            return self._live_status()  # the client reads the store and the disk itself
        if request.action == "settings":
            return to_builtins(self._settings, enc_hook=str)
        if request.action == "hardware":
            return self.source.status()
        if request.action == "renew_lamp":  # it comes each second, and changes no status
            return self.source.answer(request)
        result = True if request.action == "refresh" else self.source.answer(request)
        self.request_minute_jobs()
        return result

    def stalled(self) -> str | None:
        """Describes the part of the daemon that has died or hangs. None if all parts work."""
        now = self._clock.monotonic()
        if now - self._sampled_at > SAMPLER_TIMEOUT_SECONDS:
            return "the sampler hangs"
        if now - self._minute_jobs_ran_at > MINUTE_JOBS_TIMEOUT_SECONDS:
            return "the scheduler hangs"
        return None if self._publishers.alive else "a network thread has died"

    def deliver(self) -> bool:
        """Waits for a reachable broker to acknowledge everything."""
        delivered = self._publishers.drain(_DRAIN_SECONDS)
        self.run_minute_jobs()
        return self._publishers.drain(_DRAIN_SECONDS) if delivered else False

    def close(self) -> None:
        self._closed = True
        try:
            self.source.close()
        finally:
            if self._minute_jobs_lock.acquire(timeout=_CLOSING_SECONDS):
                self._minute_jobs_lock.release()
            self._publishers.close()

    def _live_status(self) -> Status:
        status = self._publishers.with_broker(self.source.status())
        error = self.source.store_error
        problem = Problem(error.code, str(error)) if error else self._store_problem
        return replace(status, problems=(problem, *status.problems)) if problem else status

    def _check_disk(self) -> None:
        self._disk_due = time.monotonic() + MINUTE / 2
        with suppress(OSError):  # a disk that is gone shows in the next write
            self._disk = disk_problems(self._store.directory)

    def _heartbeat(self) -> None:
        """Called during a long tick, such as the first reading of a year of files."""
        self._sampled_at = self._clock.monotonic()
        if self._sampled_at - self._tick_reported_at >= MINUTE:
            self._tick_reported_at = self._sampled_at
            self.request_minute_jobs()

    def _plan_edges(self) -> None:
        edges = self.source.lamp_edges()
        if edges != self._edges:
            self._edges = edges
            for index, edge in enumerate(edges):
                if edge > self._clock.time():
                    self._jobs.at(f"edge {index}", edge, self.source.update_lamps)

    def _update_store(self) -> Problem | None:
        """Runs the nightly job if it is due. Returns any failure, so that measuring goes on."""
        try:
            try:
                if self.source.store_error:
                    raise self.source.store_error.with_traceback(None)
                self._evaluate()
            except StoreError as error:
                if not error.corrupt:
                    raise
                recover(self._store)
                self._check_disk()
                self.source.store_error = self._stored_version = None
        except StoreError as error:
            return Problem(error.code, str(error))
        except InterruptedError:  # the work is done again, in a minute or after the next start
            return None
        except OSError as error:
            return Problem(
                "disk_error",
                f"The station cannot use {error.filename} ({error.strerror}). Check the disk.",
            )
        except Exception as error:
            log.exception("The evaluation failed.")
            self._retry_at = self._clock.monotonic() + HOUR
            return Problem(
                "evaluation_failed",
                f"The nightly evaluation failed with {error!r}. The station continues to measure. "
                "Please report this fault, with the output of `journalctl -u radguard`.",
            )
        return None

    def _evaluate(self) -> None:
        store, now = self._store, self.source.complete_until()
        since, due = self.evaluated_until, self._next_due
        saved: list[Night] | None = None
        if (now is not None and not since <= now < due) or store.changes.reach_back_to(since):
            if now is not None:
                close_gaps(store, self._clock.time())
            saved = self._work.update_nights(store, self._settings, now)
            if now is not None:
                self.evaluated_until, self._next_due = now, next_due_time(self._settings, now)
        today = self._site.night_of(now or store.records.last_time() or self._clock.time())
        version = store.outside_version(), today
        if saved is not None or version != self._stored_version:
            self._stored = self._work.read_stored_status(store, self._settings, today)
            self._stored_version = version
            self._publishers.results_changed(self._stored, store.logbook.events())
            self._on_results(saved or [])
        elif not self._outbox:
            return
        self._outbox = store.outbox.count()

    def _trusted_time(self) -> float | None:
        return self._clock.time() if self.source.status().time_trusted else None

    def _log_event(self, event: Event) -> Event:
        check_event(self._settings, event, self._trusted_time())
        event = self._store.logbook.add(event)
        self.request_minute_jobs()
        return event

    def _log_problems(self, problems: Sequence[Problem]) -> None:
        # The publisher logs the broker's problems itself, as they happen.
        present = {(p.code, p.channel): p for p in problems if not p.code.startswith("broker_")}
        for key in present.keys() - self._logged:
            log.warning("%s", present[key])
        for code, channel in self._logged - present.keys():
            log.info("%sThe problem %s has ended.", f"{channel}: " if channel else "", code)
        self._logged = set(present)
