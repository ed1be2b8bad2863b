"""Whether the daylight in a logger's files fits the time zone and position they were read with."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date, datetime, tzinfo
from typing import NamedTuple

from radguard_edge.evaluation.windows.darkness import darkness_of
from radguard_edge.methods.averages import median
from radguard_edge.model.site import Site
from radguard_edge.model.time import DAY, HOUR, MINUTE

# The sky alone gives this at about sunrise and sunset, so shade and tilt hardly matter.
_DAYLIGHT_WM2 = 5.0
_SUNRISE_ELEVATION = -0.8
_SHORTEST_DAY, _LONGEST_DAY = 2.5 * HOUR, 22 * HOUR  # a lamp's window is shorter
_LONGEST_GAP = 45 * MINUTE
# Cloud moves the middle of a day by less than this, and the usual mistake is an hour.
_TOLERANCE = 40 * MINUTE
_TOO_LONG, _TOO_SHORT = 2 * HOUR, 3.5 * HOUR  # cloud shortens a day and never lengthens it
_MISFIT_SHARE = 0.2
_SUN_DOWN, _SUN_UP = -6, 5  # elevations at which the sky is surely dark, and surely light
_DARK_BY_DAY = 1.5 * HOUR  # of darkness with the sun up, which no cloud gives
_STRIDE, _DAYS_CHECKED = 10, 60


class _Period(NamedTuple):
    """A time through which the sensor saw light, or none. An end at a gap is not `whole`."""

    start: float
    end: float
    is_light: bool
    is_whole: bool


class DaylightCheck:
    """Compares the light and dark periods in a logger's readings with the sun's."""

    def __init__(self, site: Site, zone: tzinfo, stride: int = _STRIDE) -> None:
        """`zone` is the one that the logger's clock was taken to be in.

        Of the readings added, one in every `stride` is looked at.
        """
        self._stride = stride
        self._site = site
        self._zone = zone
        self._periods: defaultdict[str, list[_Period]] = defaultdict(list)

    def add(self, channel: str, times: Sequence[int], readings: Sequence[float | None]) -> None:
        """Takes the channel's next readings, in W/m²."""
        periods = self._periods[channel]
        start, before, was_light, has_start = periods.pop() if periods else (0, 0, False, False)
        for time, reading in zip(times[:: self._stride], readings[:: self._stride], strict=True):
            if reading is None:
                continue
            is_light, is_seen = reading > _DAYLIGHT_WM2, time - before <= _LONGEST_GAP
            if is_light != was_light or not is_seen:
                end = (before + time) / 2 if is_seen else before
                if end > start:
                    periods.append(_Period(start, end, was_light, has_start and is_seen))
                start, was_light, has_start = end if is_seen else time, is_light, is_seen
            before = time
        periods.append(_Period(start, before, was_light, has_start))  # it goes on in the next call

    def fitting_offset(self) -> str | None:
        """The clock's offset from UTC that fits most days, like "+01:00"; None without a day."""
        offsets = sorted(offset for _, _, offset in _of_usual_length(self._fits()))
        # An offset near twelve hours can come out on either side of the date line.
        offsets = sorted(offsets[0] + (o - offsets[0] + DAY / 2) % DAY - DAY / 2 for o in offsets)
        return _written(offsets[len(offsets) // 2]) if offsets else None

    def misdated_nights(self) -> set[date]:
        """The nights with hours of light while the sun was down, and darkness while it was up.

        A welded relay gives only the first, and a covered sensor only the second.
        """
        site, found = self._site, set()
        for periods in self._periods.values():
            for light in periods:
                if not light.is_light or light.end - light.start < _SHORTEST_DAY:
                    continue
                nights = site.night_of(light.start), site.night_of(light.end)
                noon = site.night_start(nights[1])
                if abs((light.start + light.end) / 2 - noon) > _TOLERANCE:
                    found |= {n for n in nights if self._is_reversed(n, light, periods)}
        return found

    def _is_reversed(self, night: date, light: _Period, periods: list[_Period]) -> bool:
        darkness, noon = darkness_of(self._site, night), self._site.night_start(night)
        if _overlap(light, *darkness.span(_SUN_DOWN)) < _SHORTEST_DAY:
            return False
        sunset, sunrise = darkness.span(_SUN_UP)
        dark = (p for p in periods if noon < p.end and p.start < noon + DAY and not p.is_light)
        hours = sum(_overlap(p, noon, sunset) + _overlap(p, sunrise, noon + DAY) for p in dark)
        return hours > _DARK_BY_DAY

    def warning(self) -> str | None:
        """What does not fit, and what to do about it; None if all does."""
        nights, misfit = sorted(self.misdated_nights()), self._misfit()
        is_most = 2 * len(nights) > max(map(len, map(self._days, self._periods)), default=0)
        if not nights or (misfit and is_most):
            return misfit
        return (
            f"The logger's clock is wrong by hours in {len(nights)} of the nights from "
            f"{nights[0]} to {nights[-1]}. The readings show daylight at night and darkness by "
            "day. Set the clock, and correct or remove those rows."
        )

    def _days(self, channel: str) -> list[_Period]:
        light = (p for p in self._periods[channel][:-1] if p.is_light and p.is_whole)
        return [
            period for period in light if _SHORTEST_DAY < period.end - period.start < _LONGEST_DAY
        ]

    def _fits(self) -> list[tuple[float, float, float]]:
        days = [day for channel in self._periods for day in self._days(channel)]
        return [self._fit(day.start, day.end) for day in days[:: len(days) // _DAYS_CHECKED + 1]]

    def _misfit(self) -> str | None:
        fits = self._fits()
        if not fits:
            return None
        excess = median(extra for _, extra, _ in fits)
        if not -_TOO_SHORT < excess < _TOO_LONG:
            return (
                f"The days in the files are {abs(excess) / HOUR:.1f} hours "
                f"{'longer' if excess > 0 else 'shorter'} than expected at latitude "
                f"{self._site.latitude:g}. Check station.latitude (south is negative), and the "
                "order of day and month."
            )
        sound = [(late, offset) for late, _, offset in _of_usual_length(fits)]
        misfits = [(late, offset) for late, offset in sound if abs(late) > _TOLERANCE]
        if len(misfits) < max(min(2, len(sound)), 1, _MISFIT_SHARE * len(sound)):
            return None
        late, offset = sorted(misfits)[len(misfits) // 2]
        if sum(abs(other - offset) > _TOLERANCE for _, other in sound) > _MISFIT_SHARE * len(sound):
            fix = "If the logger follows daylight saving, set logger.timezone to its zone's name"
        else:
            fix = (
                f'If the logger is on that time, set timezone = "{_written(offset)}" under [logger]'
            )
        return (
            f"On {len(misfits)} of {len(sound)} days checked, daylight comes "
            f"{abs(late) / HOUR:.1f} hours {'late' if late > 0 else 'early'} for {self._zone}, "
            f"and fits UTC{_written(offset)}. {fix}. Otherwise, check station.longitude (west is "
            "negative)."
        )

    def _fit(self, dawn: float, dusk: float) -> tuple[float, float, float]:
        """Seconds by which the day is late and too long, and the offset from UTC that would fit."""
        middle = (dawn + dusk) / 2
        night = self._site.night_of(middle + DAY / 2)
        darkness = darkness_of(self._site, night)
        late = middle - (darkness.midnight - DAY / 2)
        start, end = darkness.span(_SUNRISE_ELEVATION)
        assumed = datetime.fromtimestamp(middle, self._zone).utcoffset()
        offset = (assumed.total_seconds() if assumed else 0) + late
        return late, dusk - dawn - max(DAY - (end - start), 0), offset


def _overlap(period: _Period, start: float, end: float) -> float:
    return max(min(period.end, end) - max(period.start, start), 0)


def _of_usual_length(fits: list[tuple[float, float, float]]) -> list[tuple[float, float, float]]:
    """Leaves out days of the wrong length, as under snow, which say nothing about the clock."""
    excess = median(extra for _, extra, _ in fits) if fits else 0
    return [fit for fit in fits if abs(fit[1] - excess) < HOUR]


def _written(offset: float) -> str:
    """Whole hours, unless it is clearly a half."""
    offset = (offset + 11.25 * HOUR) % DAY - 11.25 * HOUR
    unit = HOUR if abs(offset - round(offset / HOUR) * HOUR) < 20 * MINUTE else HOUR // 2
    minutes = round(offset / unit) * unit // MINUTE
    return f"{'-' if minutes < 0 else '+'}{abs(minutes) // 60:02}:{abs(minutes) % 60:02}"
