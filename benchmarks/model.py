"""The robust method alone, on windows that are measured already: a year of nights, and ten.

python -m benchmarks.model        (three minutes)
"""

import gc
import time
import timeit
from collections.abc import Callable
from datetime import date, timedelta

from msgspec.structs import replace

from benchmarks.accuracy import CHANNEL, station
from benchmarks.harness import report
from benchmarks.harsh_seasons import Harshness, harsh_season
from radguard_edge.evaluation.series import evaluate_series, measure_series
from radguard_edge.model.nights import Method
from radguard_edge.model.time import DAY

YEAR = 365
ROUNDS = 5


def main() -> None:
    settings = station(20, 0, "pyranometer")
    season = harsh_season(settings.station.site, date(2026, 1, 1), YEAR, Harshness(neglect=0.2), 1)
    year = measure_series(((CHANNEL, record) for record in season.records), settings)[CHANNEL]

    def job(years: int) -> Callable[[], object]:
        """The evaluation of the same year over and over."""
        measured, events = {}, []
        for days in range(0, years * YEAR, YEAR):
            shift = days * DAY
            events += [replace(event, time=event.time + shift) for event in season.events]
            for night, found in year.items():
                windows = (
                    replace(w, start=w.start + shift, end=w.end + shift) for w in found.windows
                )
                later = night + timedelta(days=days)
                measured[later] = replace(found, night=later, windows=tuple(windows))
        return lambda: evaluate_series(
            {CHANNEL: measured}, events, settings, Method.ROBUST, brief=True
        )

    # The machine's speed changes within seconds, and a short run is likelier to fit into a fast
    # period. So both sides take turns, and each turn covers ten years.
    short, long = job(1), job(10)
    rounds = [(mean_seconds(short, 10), mean_seconds(long, 1)) for _ in range(ROUNDS)]
    one, ten = map(min, zip(*rounds, strict=True))
    report("The model, a year of nights", one, "s", 1)
    report("The model, ten years", ten, "s", 11, ("a year", one))


def mean_seconds(job: Callable[[], object], runs: int) -> float:
    """The mean CPU time of a run."""
    # timeit would switch off the garbage collector, whose cost grows with the years.
    return timeit.timeit(job, gc.enable, time.process_time, runs) / runs


if __name__ == "__main__":
    main()
