"""What other processes do with a station, whether its daemon runs or not."""

import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

import msgspec
from msgspec.structs import replace

from radguard_edge.config.settings import Settings
from radguard_edge.model.errors import RadguardError
from radguard_edge.model.events import Event
from radguard_edge.model.status import ChannelStatus, Problem, Status
from radguard_edge.model.time import DAY, local_time
from radguard_edge.station.control.entries import OLDEST_ENTRY_DAYS, check_event
from radguard_edge.station.control.socket import NoAnswerError, Request, ask
from radguard_edge.station.health import (
    StoredStatus,
    disk_problems,
    position_problems,
    with_problems,
    with_stored_status,
)
from radguard_edge.station.stored_status import read_stored_status
from radguard_edge.store.database import StoreError
from radguard_edge.store.locks import station_is_claimed
from radguard_edge.store.store import Store, store_exists


def read_status(settings: Settings) -> Status:
    """The station's status. A missing or damaged store shows as a problem, and raises nothing."""
    directory = settings.storage.directory
    status = _live_status(settings)
    status = with_problems(status, disk_problems(directory))
    history = StoredStatus(
        dict.fromkeys(settings.channels, ChannelStatus()), position_problems(settings)
    )
    if not store_exists(directory):
        return with_stored_status(status, history, 0)
    try:
        with Store(directory) as store:
            if status.time_trusted is None:
                now = _time_without_daemon(store)
                night = settings.station.site.night_of(now)
                status = replace(status, time=now, night=night, simulated=store.simulated)
            today = status.night
            if status.time_trusted is False and (newest := store.records.last_time()):
                today = settings.station.site.night_of(newest)
            return with_stored_status(
                status, read_stored_status(store, settings, today), store.outbox.count()
            )
    except StoreError as error:
        history.problems.append(Problem(error.code, str(error)))
        return with_stored_status(status, history, 0)


def current_time(settings: Settings, store: Store) -> int:
    """The station's present, for a logbook entry. In a simulation that is not today."""
    status = _live_status(settings)
    if status.time_trusted is False:
        raise RadguardError(
            "The station's clock cannot be trusted, so the entry needs its own time. Give the "
            "time, or set the clock first."
        )
    return status.time if status.time_trusted else _time_without_daemon(store)


def confirm_clock(settings: Settings, *, force: bool) -> bool:
    """Confirms the clock as it reads now, and returns whether the station then believes it."""
    directory = settings.storage.directory
    if station_is_claimed(directory):
        return ask(directory, Request("confirm_clock", force=force), bool)
    # Imported here, so that `status` starts quickly.
    from radguard_edge.hardware.clock import SystemClock
    from radguard_edge.station.acquisition.recorder import Recorder
    from radguard_edge.station.acquisition.trusted_time import TrustedTime

    clock = SystemClock()
    trusted_time = TrustedTime(clock)
    trusted_time.confirm()
    with Store(directory, create=True) as store:
        # Neither a simulation nor a logger stamps its records with this computer's clock.
        if store.simulated or settings.logger.files:
            return True
        recorder = Recorder(settings, store, clock, trusted_time)
        recorder.write(force_clock=force)
        return bool(recorder.is_believed(trusted_time.read()))


def present_for_files(settings: Settings, store: Store) -> int:
    """The time after which a file's row lies in the future, as well as the station knows it."""
    status = _live_status(settings)
    return (store.records.last_time() or 0) if status.time_trusted is False else status.time


def add_event(settings: Settings, store: Store, event: Event) -> Event:
    """Checks and stores a logbook entry, and revises the nights."""
    now = None
    with suppress(RadguardError):
        now = current_time(settings, store)
    check_event(settings, event, now)
    event = store.logbook.add(event)
    revise(settings, store)
    return event


def import_events(
    settings: Settings, store: Store, events: Iterable[Event], warn: Callable[[str], None]
) -> int:
    """Stores the entries of a logbook file, and returns how many were new.

    It leaves out entries that were withdrawn, and warns of those whose date cannot be right.
    """
    added, now = 0, max(time.time(), store.records.last_time() or 0)
    for event in events:
        # A date alone means noon, which may still be to come.
        if not time.time() - OLDEST_ENTRY_DAYS * DAY < event.time <= now + DAY:
            when = local_time(event.time, settings.station.site.zone)
            what = "in the future" if event.time > now else "too long ago"
            warn(f"The `{event.kind}` entry of {when} is {what} and was left out. Check its date.")
        elif not store.logbook.has_had(event):
            store.logbook.add(event)
            added += 1
    return added


def withdraw_event(settings: Settings, store: Store, number: int) -> Event:
    """Withdraws a logbook entry, and revises the nights."""
    event = store.logbook.withdraw(number)
    revise(settings, store)
    return event


def revise(settings: Settings, store: Store, now: float | None = None) -> None:
    """Derives the nights again after a change, and has a running daemon publish them.

    It uses a running daemon's settings, as the station file may have changed since either read it.
    """
    # Imported here, so that `status` starts quickly.
    from radguard_edge.station.nightly import update_nights

    update_nights(store, _daemon_settings(store.directory) or settings, now)
    with suppress(RadguardError):
        ask(store.directory, Request("refresh"), bool)


def _daemon_settings(directory: Path) -> Settings | None:
    with suppress(RadguardError, msgspec.ValidationError):
        fields = ask(directory, Request("settings"), dict)
        return msgspec.convert(fields, Settings, dec_hook=lambda kind, text: kind(text))
    return None


def _live_status(settings: Settings) -> Status:
    directory, now = settings.storage.directory, int(time.time())
    silent = Status(
        station=settings.station.id,
        time=now,
        night=settings.station.site.night_of(now),
        running=False,
        simulated=False,
    )
    if not station_is_claimed(directory):
        return silent
    try:
        return ask(directory, Request("status"), Status)
    except NoAnswerError as error:
        if not station_is_claimed(directory):  # it was stopping
            return silent
        return replace(silent, running=True, problems=(Problem("no_answer", str(error)),))


def _time_without_daemon(store: Store) -> int:
    return (store.records.last_time() if store.simulated else None) or int(time.time())
