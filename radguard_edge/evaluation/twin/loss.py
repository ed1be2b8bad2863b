"""Each day's soiling loss by comparison with a clean twin. A day runs between solar midnights."""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from datetime import date, timedelta
from functools import cache
from itertools import groupby
from math import inf
from operator import attrgetter
from typing import NamedTuple

from radguard_edge.config.channel import ChannelSettings
from radguard_edge.evaluation.history import CARRY_NIGHTS
from radguard_edge.evaluation.logbook import Visit, group_visits
from radguard_edge.evaluation.mounting import orientation
from radguard_edge.evaluation.rain import Rain
from radguard_edge.methods import sun, twin
from radguard_edge.model.events import Event, EventKind
from radguard_edge.model.records import Record
from radguard_edge.model.site import Site
from radguard_edge.model.time import DAY, MINUTE
from radguard_edge.model.windows import Measurement, TwinPoint

# How many days with logged work are searched for a calibration, which bounds a day's cost.
WORK_DAYS_SEARCHED = 12
_RENEWALS = {EventKind.CLEANED, EventKind.REPLACED}
_MOVES = {EventKind.LEVELLED, EventKind.REPLACED}
_ONE_DAY = timedelta(days=1)
_SLOWEST_LOGGER_MINUTES = 15
_READINGS = attrgetter("irradiance", "clean_irradiance", "dni")


class TwinDay(NamedTuple):
    """What the twin says of the radiometer, after that day's work on it if there was any."""

    points: int = 0  # steady, sunny minutes
    loss: float | None = None  # a fraction
    time: int = 0  # of the middle point
    calibration_day: date | None = None


class _TwinCalibration(NamedTuple):
    day: date
    factors: dict[twin.Bin, float]
    sensitivity: float | None


def sunny_points(
    records: Sequence[Record], site: Site, channel: ChannelSettings
) -> tuple[TwinPoint, ...]:
    """The steady, sunny minutes among a channel's records, which come oldest first."""
    bright = [r for r in records if r.clean_irradiance and r.clean_irradiance > twin.MIN_IRRADIANCE]
    horizontal = channel.radiometer == "pyranometer" and not channel.tracker
    by_dni = horizontal and any(record.dni is not None for record in bright)
    points = []
    for record in _steady(bright, by_dni):
        clean, soiled = record.clean_irradiance, record.irradiance
        if not clean or not soiled or record.flags or record.lamp_on:
            continue
        if abs(soiled / clean - 1) > twin.MAX_DEVIATION:
            continue
        elevation, azimuth = sun.position(site, record.time - MINUTE / 2)
        tilt = orientation(channel, elevation, azimuth).surface_tilt
        if elevation <= 0 or max(clean, soiled) > twin.physical_limit(elevation, tilt):
            continue
        if by_dni or not horizontal or twin.is_clear(clean, elevation):
            ratio = round(soiled / clean, 5)
            points.append(TwinPoint(record.time, round(azimuth, 1), round(elevation, 1), ratio))
    return tuple(points)


def _steady(records: Sequence[Record], by_dni: bool) -> Iterator[Record]:
    """A slow logger's reading is repeated for each of its minutes, and changes over all of them."""
    earlier, earlier_time = None, 0
    for (_, clean, dni), group in groupby(records, _READINGS):
        minutes, level = list(group), dni if by_dni else clean
        if level is not None and (not by_dni or twin.MIN_DNI < level < sun.SOLAR_CONSTANT):
            follows = earlier is not None and minutes[0].time - earlier_time == MINUTE
            rate = abs(level - earlier) / len(minutes) if follows else inf
            if rate < twin.MAX_CHANGE_PER_MINUTE or len(minutes) > _SLOWEST_LOGGER_MINUTES:
                yield from minutes
        earlier, earlier_time = level, minutes[-1].time


def reference_losses(
    measured: Callable[[date], Measurement | None],
    events: Sequence[Event],
    *,
    site: Site,
    name: str,
    channel: ChannelSettings,
) -> Callable[[date], float | None]:
    """Gives a day's loss as a fraction, or None. Nothing is read until a day is asked for."""
    reference = Twin(measured, events, site=site, name=name, channel=channel)
    return cache(lambda day: reference.day(day).loss)


class Twin:
    """One channel against its twin. It never looks at the lamp, so it can judge it."""

    def __init__(
        self,
        measured: Callable[[date], Measurement | None],
        events: Sequence[Event],
        *,
        site: Site,
        name: str,
        channel: ChannelSettings,
    ) -> None:
        self._measured = measured
        self._site = site
        events = [event for event in events if event.concerns(name)]
        self._rain = Rain(events, measured)
        self._renewals = [event.time for event in events if event.kind in _RENEWALS]
        cell = channel.radiometer == "reference_cell"
        self._bin = twin.CELL_ELEVATION_BIN if cell else twin.PYRANOMETER_ELEVATION_BIN
        self._calibration = cache(self._calibrate)
        work = ((e.time, e.kind) for e in events if e.kind in {*_MOVES, EventKind.CLEANED})
        self._visits = group_visits(work, lambda time: site.night_of(time + DAY // 2))

    def day(self, day: date) -> TwinDay:
        end = bisect_right(self._visits, day, key=attrgetter("day"))
        return self._compare(day, tuple(self._visits[max(end - WORK_DAYS_SEARCHED, 0) : end]))

    def washed(self, start: int, end: int) -> bool:
        """Whether the glass was cleaned, rained on or replaced between the two times."""
        return any(start <= time <= end for time in self._renewals) or self._rain.fell(start, end)

    def _compare(self, day: date, history: tuple[Visit, ...]) -> TwinDay:
        points, sensitivity = self._points(day, history[-1].end if history else 0)
        if len(points) < twin.MIN_POINTS or not (calibration := self._calibration(history)):
            return TwinDay(len(points))
        ratio = 1 - twin.reference_loss(points, calibration.factors, self._bin)
        if sensitivity and calibration.sensitivity:  # a recalibration is not soiling
            ratio *= sensitivity / calibration.sensitivity
        return TwinDay(len(points), 1 - ratio, points[len(points) // 2].time, calibration.day)

    def _calibrate(self, history: tuple[Visit, ...]) -> _TwinCalibration | None:
        """The calibration that holds after the last work in `history`."""
        if not history:
            return None
        visit, earlier = history[-1], history[:-1]
        points, sensitivity = self._points(visit.day, visit.end)
        if len(points) < twin.MIN_POINTS:
            # A cleaning under clouds moves nothing, so the calibration before it still holds.
            return None if visit.work & _MOVES else self._calibration(earlier)
        loss = 0.0 if EventKind.CLEANED in visit.work else self._carried_loss(visit, earlier)
        if loss is None:
            return None
        factors = twin.relative_calibration(points, self._bin, loss)
        return _TwinCalibration(visit.day, factors, sensitivity)

    def _carried_loss(self, visit: Visit, earlier: tuple[Visit, ...]) -> float | None:
        """The loss on the nearest day before a levelling, unless the glass has changed since."""
        if EventKind.REPLACED in visit.work or not earlier:
            return None
        for age in range(1, min(CARRY_NIGHTS, (visit.day - earlier[-1].day).days) + 1):
            before = self._compare(visit.day - age * _ONE_DAY, earlier)
            if before.loss is not None:
                midnight = self._site.night_start(visit.day) + DAY // 2
                return None if self.washed(before.time, midnight) else before.loss
        return None

    def _points(self, day: date, after: int) -> tuple[list[TwinPoint], float | None]:
        """The day's points, from the nights on both sides, and the sensitivity behind them."""
        noon = self._site.night_start(day)
        start, end = max(after, noon - DAY // 2), noon + DAY // 2
        halves = [half for night in (day - _ONE_DAY, day) if (half := self._measured(night))]
        sensitivities = {h.calibration.sensitivity for h in halves if h.calibration} - {None}
        if len(sensitivities) > 1:
            return [], None
        points = [point for half in halves for point in half.twin if start < point.time <= end]
        return points, next(iter(sensitivities), None)
