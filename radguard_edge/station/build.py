"""Assembles a station from its store, its source of records and its runner."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from typing import NamedTuple

from radguard_edge.config.settings import Settings
from radguard_edge.config.wiring import check_wiring
from radguard_edge.hardware.board import PiBoard
from radguard_edge.hardware.clock import SystemClock
from radguard_edge.hardware.protocols import Board, Clock
from radguard_edge.model.errors import RadguardError
from radguard_edge.model.nights import Night, describe_loss
from radguard_edge.station import child_process
from radguard_edge.station.acquisition.hardware_source import HardwareSource
from radguard_edge.station.acquisition.source import RecordSource
from radguard_edge.station.control.socket import answering
from radguard_edge.station.daemon import Station, StoreWork
from radguard_edge.station.real_time import RealTime
from radguard_edge.station.virtual_time import VirtualTime
from radguard_edge.store.backups.salvage import open_or_recover
from radguard_edge.store.locks import claim_station
from radguard_edge.store.store import Store, store_exists

log = logging.getLogger(__name__)

OnResults = Callable[[Sequence[Night]], None]


class AssembledStation(NamedTuple):
    """A station with the parts that are needed to run it."""

    station: Station
    runner: RealTime | VirtualTime
    store: Store
    clock: Clock


@contextmanager
def real_station(settings: Settings) -> Iterator[AssembledStation]:
    """Assembles a station on this Pi's hardware, or on the logger files that it follows."""
    directory = settings.storage.directory
    with claim_station(directory):
        # Without a Pi this fails, and must not leave behind a store marked as real.
        if not (settings.logger.files or store_exists(directory)):
            _pi_board(settings)
        with open_station_store(settings, simulated=False) as store:
            source: RecordSource
            clock: Clock = SystemClock()
            if settings.logger.files:
                # Imported here, so that a station with its own hardware has no file readers loaded.
                from radguard_edge.station.acquisition.logger_source import LoggerSource

                source = LoggerSource(settings, clock, store)
            else:
                source = HardwareSource(settings, _pi_board(settings), store)
            runner = RealTime(clock)
            with assemble_station(settings, store, source, clock, runner, log_nights) as assembled:
                yield assembled


def _pi_board(settings: Settings) -> Board:
    """The Pi's board. Fails if the wiring is incomplete or this is no Pi. Touches no pin."""
    check_wiring(settings)
    return PiBoard()


@contextmanager
def open_station_store(settings: Settings, *, simulated: bool) -> Iterator[Store]:
    """Opens the daemon's store, and refuses to mix real and simulated data in it."""
    with open_or_recover(settings.storage.directory, simulated=simulated) as store:
        if simulated and not store.simulated:
            store.mark_simulated_if_unused()
        if store.simulated != simulated:
            kind, fix = ("simulated", "Add") if store.simulated else ("real", "Leave out")
            raise RadguardError(
                f"{store.directory} holds {kind} data. A store never mixes real and simulated "
                f"data. {fix} --simulate, or set storage.directory to another folder."
            )
        yield store


@contextmanager
def assemble_station(
    settings: Settings,
    store: Store,
    source: RecordSource,
    clock: Clock,
    runner: RealTime | VirtualTime,
    on_results: OnResults,
) -> Iterator[AssembledStation]:
    """Starts a station's publishers and control socket, and closes everything at the end."""
    try:
        station = Station(settings, store, source, clock, runner, _store_work(runner), on_results)
    except BaseException:
        source.close()
        raise
    with closing(station), answering(store.directory, station.answer):
        yield AssembledStation(station, runner, store, clock)


def _store_work(runner: RealTime | VirtualTime) -> StoreWork:
    """Runs the work in a child process, or directly in a fast simulation."""
    if isinstance(runner, RealTime):
        return StoreWork(child_process.update_nights, child_process.read_stored_status)
    from radguard_edge.station.nightly import update_nights
    from radguard_edge.station.stored_status import read_stored_status

    return StoreWork(update_nights, read_stored_status)


def log_nights(nights: Sequence[Night], truth: Callable[[Night], float] | None = None) -> None:
    """Logs each result, in a simulation beside its true loss in percent."""
    for night in nights:
        result = describe_loss(night)
        if truth:
            result += f", simulated truth {truth(night):.2f} %"
        revised = ", revised" * (night.revision > 1)
        log.info("%s: night of %s%s: %s", night.channel, night.night, revised, result)
