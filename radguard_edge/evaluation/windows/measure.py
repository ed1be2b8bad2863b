"""One night's records to a `Measurement`."""

import math
from collections.abc import Sequence
from datetime import date
from itertools import pairwise
from operator import eq

from msgspec.structs import replace

from radguard_edge.config.channel import ChannelSettings
from radguard_edge.config.station import ScheduleSettings
from radguard_edge.evaluation.twin.loss import sunny_points
from radguard_edge.evaluation.twin.noon import with_ratio_readings
from radguard_edge.evaluation.windows import lightings
from radguard_edge.evaluation.windows.darkness import between, darkness_of
from radguard_edge.evaluation.windows.lightings import Lighting, Readings
from radguard_edge.evaluation.windows.sensor_faults import is_clipped, thermometer_fails
from radguard_edge.evaluation.windows.signal import NightContext, measure_window
from radguard_edge.methods import sun
from radguard_edge.methods.averages import median
from radguard_edge.model.lamp_faults import FAINTEST_SHARE
from radguard_edge.model.records import Calibration, Flag, Record
from radguard_edge.model.site import Site
from radguard_edge.model.time import DAY, HOUR, MINUTE
from radguard_edge.model.windows import Measurement, Reason, Window

# Below this the sky gives about 1 W/m² or less, so a timer that starts at dusk can still be read.
_DUSK_ELEVATION = -2.0
_NEARLY_COMPLETE = 0.95  # of daylight, for an insolation
_WATCHED_SHARE = 0.8  # of the hours of the windows, to say that the lamp never lit
_SHORTEST_TIMER = 20 * MINUTE  # no one would set less, so a lone window is held against this
_SAMPLED = 7  # minutes: often enough to see whether a station has a gauge or a twin
_COARSEST_LOGGER = 1.0  # W/m²: Modbus pyranometers count in whole units, and none is coarser


def measure_night(
    night: date,
    records: Sequence[Record],
    *,
    site: Site,
    channel: ChannelSettings,
    schedule: ScheduleSettings,
    with_steps: bool = True,
) -> Measurement:
    """Finds and measures one night's windows, and sums up its weather.

    `records` are those from noon to noon, oldest first. Any of them may be missing. The published
    method needs no windows `with_steps`.
    """
    darkness = darkness_of(site, night)
    dusk, dawn = darkness.span(max(schedule.sun_elevation, _DUSK_ELEVATION))
    trusted = [r for r in records if not r.flags or not r.flags & Flag.UNTRUSTED_TIME]
    rain = [(r.time, r.rain) for r in trusted if r.rain and r.rain > 0]
    has_gauge = rain or any(record.rain is not None for record in trusted[::_SAMPLED])
    weather = Measurement(
        night,
        rain_mm=round(sum(mm for _, mm in rain), 3) if has_gauge else None,
        insolation_kwh_m2=_insolation(trusted, site.night_start(night), dusk, dawn),
        showers=_showers(rain),
    )
    if not channel.has_lamp:
        return with_ratio_readings(weather, trusted, site, channel)
    relay_seconds = round(MINUTE * sum([r.lamp_on for r in records if r.lamp_on]))
    dark = between(trusted, dusk, dawn)
    calibration = _calibration(dark, darkness.midnight, channel)
    readings = lightings.usable_readings(dark, calibration.sensitivity)
    found = [] if channel.radiometer == "dusst" else _find(readings, channel, schedule)
    context = NightContext(
        readings,
        trusted,
        channel,
        calibration.lamp_polynomial,
        _usual_seconds(found, schedule),
        thermometer_fails(readings, found),
        channel.radiometer == "pyranometer" and is_clipped(readings),
        with_steps or bool(channel.lamp_range),  # the range is checked at the steps too
    )
    windows = _measure_windows(context, found)
    if calibration.resolution is None and found:
        calibration = replace(calibration, resolution=_apparent_resolution(readings))
    has_twin = any(record.clean_irradiance for record in trusted[::_SAMPLED])
    start, end = darkness.span(schedule.sun_elevation)
    return replace(
        weather,
        windows=windows,
        reason=None if windows else _why_none(night, records, readings, site, channel, schedule),
        calibration=calibration,
        lit_seconds=relay_seconds or sum(window.end - window.start for window in windows),
        twin=sunny_points(trusted, site, channel) if has_twin else (),
        daylight_only=not between(
            records, min(start, darkness.midnight - HOUR), max(end, darkness.midnight + HOUR)
        ),
    )


def _calibration(dark: Sequence[Record], midnight: int, channel: ChannelSettings) -> Calibration:
    """The one in force at midnight, so that a change by day leaves the night before alone."""
    nearest = between(dark, 0, midnight)[-1:] or dark[:1]
    return (nearest and nearest[0].calibration) or Calibration(channel.lamp_polynomial)


def _find(
    readings: Readings, channel: ChannelSettings, schedule: ScheduleSettings
) -> list[Lighting]:
    seconds = schedule.window_minutes * MINUTE
    if all(record.lamp_on is not None for record in readings.records):
        return lightings.by_relay(readings, seconds)
    return lightings.by_light(readings, channel.lamp_threshold, seconds) or lightings.by_warmth(
        readings
    )


def _usual_seconds(found: Sequence[Lighting], schedule: ScheduleSettings) -> float:
    """A logger's timer need not match the station file, so the night's own windows count too."""
    longest = max((lighting.end - lighting.start for lighting in found), default=0)
    if len(found) == 1:
        longest = max(longest, _SHORTEST_TIMER)
    return min(schedule.window_minutes * MINUTE, longest)


def _measure_windows(context: NightContext, found: Sequence[Lighting]) -> tuple[Window, ...]:
    starts = [0, *(lighting.dark_from for lighting in found)]
    stops = [*(lighting.dark_until for lighting in found[1:]), len(context.readings.times)]
    return tuple(
        measure_window(context, lighting, range(start, stop))
        for lighting, start, stop in zip(found, starts, stops, strict=False)
    )


def _apparent_resolution(readings: Readings) -> float | None:
    """The step of a converter so coarse that most readings repeat the one before."""
    values = readings.values
    if 2 * sum(map(eq, values, values[1:])) < len(values):
        return None
    step = min((abs(b - a) for a, b in pairwise(values) if a != b), default=math.inf)
    return round(step, 4) if step <= _COARSEST_LOGGER * 1.001 else None


def _why_none(
    night: date,
    records: Sequence[Record],
    readings: Readings,
    site: Site,
    channel: ChannelSettings,
    schedule: ScheduleSettings,
) -> Reason:
    span = sun.dark_span(site, night, schedule.sun_elevation)
    if span is None:
        return Reason.NEVER_DARK
    if span[1] - span[0] < (schedule.window_minutes + 2 * schedule.dark_minutes) * MINUTE:
        return Reason.NIGHT_TOO_SHORT
    midnight = sun.solar_midnight(site, night)
    half = schedule.windows * (schedule.window_minutes + 2 * schedule.dark_minutes) * MINUTE / 2
    start, end = max(span[0], midnight - half), min(span[1], midnight + half)
    watched = between(readings.records, start, end)
    if not watched or len(watched) * readings.step < _WATCHED_SHARE * (end - start):
        untrusted = any(r.flags & Flag.UNTRUSTED_TIME for r in between(records, start, end))
        return Reason.UNTRUSTED_CLOCK if untrusted else Reason.NO_DATA
    light = median(record.irradiance or 0.0 for record in watched)
    # A lamp that cannot be switched off burns at dusk or at dawn too; other lights come and go.
    ends = [between(readings.records, time, time + HOUR) for time in (span[0], span[1] - HOUR)]
    twilight = max((median(r.irradiance or 0.0 for r in end) for end in ends if end), default=0)
    if min(light, twilight) > channel.lamp_threshold:
        return Reason.RELAY_WELDED
    # The daemon leaves the lamp off while the radiometer does not read dark.
    held_off = light > FAINTEST_SHARE * channel.lamp_threshold
    if light > channel.lamp_threshold or (held_off and watched[0].lamp_on is not None):
        return Reason.STRAY_LIGHT
    return Reason.LAMP_DID_NOT_LIGHT


def _insolation(records: Sequence[Record], noon: int, dusk: int, dawn: int) -> float | None:
    """The afternoon's and the next morning's sunlight in kWh/m²."""
    minutes = (max(dusk - noon, 0) + max(noon + DAY - dawn, 0)) // MINUTE
    daylight = [
        r.irradiance
        for r in (*between(records, noon, dusk), *between(records, dawn, noon + DAY))
        if r.irradiance is not None and not r.lamp_on and not r.flags
    ]
    if not records or len(daylight) < _NEARLY_COMPLETE * minutes:
        return None
    return round(sum([value for value in daylight if value > 0]) * MINUTE / HOUR / 1000, 4)


def _showers(rain: Sequence[tuple[int, float]]) -> tuple[tuple[int, float], ...]:
    hours: dict[int, tuple[int, float]] = {}
    for time, mm in rain:
        hours[time // HOUR] = time, round(hours.get(time // HOUR, (0, 0.0))[1] + mm, 3)
    return tuple(hours.values())
