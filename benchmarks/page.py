"""Times the page on ten years of minutes, nights and logbook. Run: python -m benchmarks.page"""

import re
import statistics
import subprocess
import sys
import tempfile
import time
from datetime import timedelta
from http.client import HTTPConnection
from pathlib import Path

from msgspec.structs import replace

from benchmarks.harness import cpu_seconds, proc_field, report
from radguard_edge.config.load import load_settings
from radguard_edge.model.time import DAY
from radguard_edge.store.store import Store
from tests.support.programs import RADGUARD
from tests.support.seasons import PLANT_TOML, entry, fill_store, site_from_first
from tests.support.stations import example_copy

CYCLE_NIGHTS, CYCLES = 14, 261  # 3,654 nights
TARGET_SECONDS = 0.3
RUNS = 15
ROUTES = {
    "The page": "/",
    "Its chart of every night": "/history",
    "The page, on a night five years back": "/?night=2031-06-01",
    "The page, with the whole logbook": "/?all=1",
    "Status as JSON": "/api/status",
}


def later(night, days):
    seconds, span = days * DAY, timedelta(days=days)
    windows = tuple(replace(w, start=w.start + seconds, end=w.end + seconds) for w in night.windows)
    baseline = night.baseline_night and night.baseline_night + span
    moved = replace(night, night=night.night + span, time=night.time + seconds)
    return replace(moved, windows=windows, baseline_night=baseline)


def fill_ten_years(settings):
    """One simulated fortnight from a cleaning, over and over."""
    simulation = site_from_first(settings)
    fill_store(settings, simulation, CYCLE_NIGHTS, [entry(0, "cleaned")], daylight=True)
    with Store(settings.storage.directory) as store, store.database.transaction() as connection:
        nights = store.nights.between("gti")
        connection.execute("CREATE TEMP TABLE cycle AS SELECT * FROM records")
        for days in range(CYCLE_NIGHTS, CYCLES * CYCLE_NIGHTS, CYCLE_NIGHTS):
            connection.execute("UPDATE cycle SET minute = minute + ?", [CYCLE_NIGHTS * DAY // 60])
            connection.execute("INSERT INTO records SELECT * FROM cycle")
            store.logbook.add(entry(days, "cleaned"))
            store.logbook.add(entry(days, "note" if days % 3 else "plant_cleaned"))
            for night in nights:
                store.nights.save(later(night, days))
                measured = store.measurements.get("gti", night.night)
                store.measurements.save("gti", replace(measured, night=later(night, days).night))
        return len(store.nights.between("gti")), store.database.value(
            "SELECT count(*) FROM records"
        )


def fetch(port, route):
    """Seconds from the request to the answer's last byte."""
    connection, started = HTTPConnection("127.0.0.1", port), time.perf_counter()
    connection.request("GET", route)
    response = connection.getresponse()
    response.read()
    if response.status != 200:
        sys.exit(f"{route} answered {response.status}.")
    connection.close()
    return time.perf_counter() - started


def time_routes(port, pid):
    """Prints each route's figures, and returns the median seconds."""
    medians = {}
    for name, route in ROUTES.items():
        before = cpu_seconds(pid)
        medians[route] = statistics.median(fetch(port, route) for _ in range(RUNS))
        cpu = (cpu_seconds(pid) - before) / RUNS
        print(f"{name:38} {medians[route]:.3f} s, server CPU {cpu:.3f} s")
    peak = proc_field(pid, "status", "VmHWM")
    print(f"Peak memory of the server: {peak / 1024:.0f} MiB")
    return medians


def main():
    with tempfile.TemporaryDirectory() as folder:
        path = example_copy(Path(folder), "reference-cell", extra=PLANT_TOML)
        nights, records = fill_ten_years(load_settings(path))
        print(f"{nights:,} nights, {records:,} records")
        command = [*RADGUARD, "web", "--config", path, "--port", "0"]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
            try:
                port = int(re.search(r":(\d+)/", server.stderr.readline())[1])
                medians = time_routes(port, server.pid)
            finally:
                server.terminate()
    chart = medians.pop("/history")
    report("The slowest page and its chart", max(medians.values()) + chart, "s", TARGET_SECONDS)


if __name__ == "__main__":
    main()
