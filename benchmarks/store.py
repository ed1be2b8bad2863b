"""A ten-year store beside a month's: size, `status` and the nightly job. And start-up times.

python -m benchmarks.store        (two minutes)
"""

import statistics
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from datetime import timedelta
from multiprocessing import get_context
from pathlib import Path

from msgspec.structs import replace

from benchmarks import minutes
from benchmarks.harness import BIN, costs, report
from radguard_edge.config.load import load_settings
from radguard_edge.model.events import Event, EventKind
from radguard_edge.model.records import Calibration, Record
from radguard_edge.model.time import DAY
from radguard_edge.station.nightly import update_nights
from radguard_edge.station.stored_status import read_stored_status
from radguard_edge.store.store import Store
from tests.support.stations import example_copy

TIMED_NIGHTS = 14  # a whole cycle between cleanings
MONTH, YEAR, DECADE = (years * minutes.YEAR + 30 for years in (0, 1, 10))  # all end alike


def fill(folder: Path, days: int) -> Path:
    """Evaluated up to `days`, with the records of the nights to time already in."""
    station_file = example_copy(folder)
    settings = load_settings(station_file)
    calibration = Calibration(settings.channels["ghi"].lamp_polynomial, 10, 0.0625)
    records = (
        ("ghi", Record(r.time, r.irradiance, r.lamp_temperature, calibration=calibration))
        for r in minutes.records(days + TIMED_NIGHTS)
    )
    with Store(settings.storage.directory, create=True, simulated=True) as store:
        store.records.add_imported((name, with_relay(record)) for name, record in records)
        for moment in minutes.cleanings(days + TIMED_NIGHTS):
            store.logbook.add(Event(moment, EventKind.CLEANED))
        update_nights(store, settings, minutes.START + days * DAY)
    return station_file


def with_relay(record: Record) -> Record:
    """The simulated timer lights the lamp from 21:09 UTC, four times, 105 minutes apart."""
    minute = (record.time // 60 - 1 - (21 * 60 + 9)) % 1440
    return replace(record, lamp_on=float(minute < 360 and minute % 105 < 45))


def nightly_seconds(station_file: Path, days: int) -> float:
    settings = load_settings(station_file)
    with Store(settings.storage.directory) as store:
        now = minutes.START + days * DAY
        began = time.perf_counter()
        assert update_nights(store, settings, now)
        read_stored_status(store, settings, settings.station.site.night_of(now) + timedelta(days=1))
        return time.perf_counter() - began


def main(folder: Path) -> None:
    stations = {days: fill(folder / str(days), days) for days in (MONTH, YEAR, DECADE)}
    # In a fresh process, as the job's garbage collection would also go through this one's minutes.
    with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
        rounds = [
            list(fresh.map(nightly_seconds, stations.values(), [age + night for age in stations]))
            for night in range(1, TIMED_NIGHTS + 1)
        ]
    young, grown, old = map(statistics.median, zip(*rounds, strict=True))
    size = sum(path.stat().st_size for path in stations[DECADE].parent.rglob("*.sqlite*"))
    report("Store size", size / 1e6 / ((DECADE + TIMED_NIGHTS) / minutes.YEAR), "MB/year", 30)
    report("Nightly job, ten-year store", old, "s", 1.5, ("a month's", young))
    report("Nightly job, ten-year store", old, "s", 1.5, ("a year's", grown))

    statuses = ([BIN / "radguard", "status", "--config", path] for path in stations.values())
    helps = ([BIN / name, "--help"] for name in ("radguard", "weectl"))
    month, _, decade, own_help, weectl = costs(*statuses, *helps, repeats=15, exits=(0, 3))
    report("status, ten-year store", decade.seconds, "s", 1.5, ("a month's", month.seconds))
    report("radguard --help", own_help.seconds, "s", 0.5, ("weectl --help", weectl.seconds))
    report("radguard status", month.seconds, "s", 1, ("weectl --help", weectl.seconds))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
