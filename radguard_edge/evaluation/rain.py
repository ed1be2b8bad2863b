"""Whether it rained between two times, by the logbook or by a rain gauge."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from datetime import date, timedelta
from functools import cache

from radguard_edge.model.events import Event, EventKind
from radguard_edge.model.time import DAY, HOUR
from radguard_edge.model.windows import Measurement

WASHING_RAIN_MM = 0.3  # more than the single tip that dew or a knock gives a gauge
_LONGEST_PAUSE = 2 * HOUR  # between the last wet minutes of two hours of one shower


def gauge_events(measurements: Iterable[Measurement]) -> list[Event]:
    """A `rain` entry for each shower in the gauge that can wash the glass, at its wettest hour."""
    showers: list[list[tuple[int, float]]] = []
    for time, mm in sorted(hour for night in measurements for hour in night.showers):
        if not showers or time - showers[-1][-1][0] > _LONGEST_PAUSE:
            showers.append([])
        showers[-1].append((time, mm))
    return [
        Event(max(hours, key=lambda hour: hour[1])[0], EventKind.RAIN)
        for hours in showers
        if sum(mm for _, mm in hours) >= WASHING_RAIN_MM
    ]


class Rain:
    """The rain at one channel. Each period runs from just after `start` to `end`."""

    def __init__(
        self, events: Iterable[Event], measured: Callable[[date], Measurement | None]
    ) -> None:
        self._logged = sorted(event.time for event in events if event.kind is EventKind.RAIN)

        @cache
        def showers(days_since_1970: int) -> Sequence[tuple[int, float]]:
            found = measured(date(1970, 1, 1) + timedelta(days=days_since_1970))
            return found.showers if found else ()

        self._showers = showers

    def fell(self, start: int, end: int) -> bool:
        """Whether rain was logged, or the gauge caught enough to wash the glass."""
        return self.logged(start, end) or self.gauge_mm(start, end) >= WASHING_RAIN_MM

    def logged(self, start: int, end: int) -> bool:
        return bisect_right(self._logged, start) < bisect_right(self._logged, end)

    def gauge_mm(self, start: int, end: int) -> float:
        """What the gauge caught, which is 0 without a gauge."""
        # At any longitude, a night's date is this close to the date in UTC.
        days = range(int(start // DAY) - 2, int(end // DAY) + 2)
        return sum(mm for day in days for time, mm in self._showers(day) if start < time <= end)
