"""A sensor's nights as a series of losses in percent, with its rain and its dry intervals."""

import math
from bisect import bisect_right
from collections.abc import Callable, Sequence
from datetime import date
from itertools import pairwise
from operator import itemgetter
from typing import NamedTuple, TypeVar

from radguard_edge.config.channel import ChannelSettings
from radguard_edge.evaluation.rain import WASHING_RAIN_MM, Rain
from radguard_edge.evaluation.uncertainty import angle_margin
from radguard_edge.methods.averages import median
from radguard_edge.methods.lamp import loss_at_28_degrees
from radguard_edge.model.events import Event, EventKind
from radguard_edge.model.nights import Interval, Night
from radguard_edge.model.time import DAY
from radguard_edge.model.windows import Measurement, Reason

# The least fall from one night to the next that is taken for rain, in percentage points.
MIN_FALL_PCT = 0.3
# A rise this far beyond the usual one is a dust storm.
STORM_PCT = 1.0
_RENEWALS = {EventKind.CLEANED, EventKind.REPLACED}
_MISDATED_SECONDS = 2.6 * DAY  # how far a cleaning may be from its entry

_T = TypeVar("_T")
Measured = Callable[[str, date], Measurement | None]  # by channel and night


class NightlyLoss(NamedTuple):
    """A night's value, and what happened since the one before."""

    time: int
    loss: float  # a reference cell's is on the scale of `angle_slope`
    margin: float  # a change smaller than this may be noise
    below: float  # how much smaller the loss may be (95 %)
    above: float  # and how much larger
    own_above: float  # the same without the angle correction's error, which all nights share
    renewed: bool  # the sensor was cleaned or replaced
    rained: bool  # by the logbook or the gauge
    rain_mm: float | None  # None unless a gauge watched throughout, or caught some
    wet: bool  # a window was, from rain or from dew
    rate: Interval | None = None  # % a day, where the night's method gives it


class RainHistory:
    """What the logbook, a gauge and the lamp's windows know of the time between two nights."""

    def __init__(
        self, nights: Sequence[Night], events: Sequence[Event], measured: Measured
    ) -> None:
        """Both are in time order."""
        self._events = [(event.time, event.kind) for event in events]
        self._wet = [
            (window.end, True)
            for night in nights
            for window in night.windows
            if window.dropped is Reason.WET_SENSOR
        ]
        found = {night.night: measured(night.channel, night.night) for night in nights}
        self._gauged = {night for night, own in found.items() if own and own.rain_mm is not None}
        self._rain = Rain(events, found.get)

    def rained_since(self, night: Night, until: int) -> bool:
        return self._rain.fell(_last_seen(night), until)

    def reading(self, before: Night, night: Night, loss: float) -> NightlyLoss:
        kinds = set(_between(self._events, before.time, night.time))
        span = _last_seen(before), _last_seen(night)
        mm = self._rain.gauge_mm(*span)
        days = range(before.night.toordinal(), night.night.toordinal() + 1)
        watched = all(date.fromordinal(day) in self._gauged for day in days)
        value, (low, high) = night.soiling_loss_pct or 0, night.interval
        below, above = value - (low or 0), (high or 0) - value
        shared = 0 if night.lamp_angle_loss_pct is None else angle_margin(value, night.method)
        return NightlyLoss(
            night.time,
            loss,
            # An interval that stops at zero is short on that side, however noisy the night is.
            margin=max(MIN_FALL_PCT, min(below, above) if low else above),
            below=below,
            above=above,
            own_above=math.sqrt(max(above**2 - shared**2, 0)),
            renewed=bool(kinds & _RENEWALS),
            rained=self._rain.fell(*span),
            rain_mm=mm if watched or mm >= WASHING_RAIN_MM else None,
            wet=any(_between(self._wet, *span)),
        )


def _between(timed: Sequence[tuple[int, _T]], start: int, end: int) -> list[_T]:
    first, last = (bisect_right(timed, time, key=itemgetter(0)) for time in (start, end))
    return [value for _, value in timed[first:last]]


def _last_seen(night: Night) -> int:
    """Rain may set in after the windows that gave the night its value."""
    return max((w.end for w in night.windows if w.dropped is None), default=night.time)


def readings(
    nights: Sequence[Night], weather: RainHistory, channel: ChannelSettings
) -> list[NightlyLoss]:
    """The sensor's dust on the nights that have a value, but for lone spikes and dips."""
    slope, fading = angle_slope(channel), _fading_a_day(nights)
    valued = []
    for night in nights:
        if (loss := night.soiling_loss_pct) is not None:
            at_lamp = night.lamp_angle_loss_pct
            age = (night.night - (night.baseline_night or night.night)).days
            faded = 0 if night.lamp_fading else fading * age  # the robust method has taken it out
            valued.append((night, loss - faded if at_lamp is None else slope * (at_lamp - faded)))
    usual = _usual_gain([(night.time, loss) for night, loss in valued])
    kept: list[Night] = []
    found: list[NightlyLoss] = []
    for night, loss in valued:
        reading = weather.reading(kept[-1] if kept else night, night, loss)
        if len(found) > 1 and _is_stray(found[-2], found[-1], reading, usual):
            del found[-1], kept[-1]
            reading = weather.reading(kept[-1], night, loss)
        kept.append(night)
        rate = night.dust_rate and Interval(*(slope * end for end in night.dust_rate))
        found.append(reading._replace(rate=rate))
    return _with_misdated_cleanings(found)


def _fading_a_day(nights: Sequence[Night]) -> float:
    """What the lamp's fading adds to the loss each day, in %, by the baselines of its cleanings."""
    baselines = {
        n.baseline_night: n.baseline_wm2 for n in nights if n.baseline_night and n.baseline_wm2
    }
    slopes = [
        100 * (1 - later / earlier) / (end - start).days
        for (start, earlier), (end, later) in pairwise(sorted(baselines.items()))
    ]
    return median(slopes) if len(slopes) > 2 else 0.0


def _with_misdated_cleanings(series: list[NightlyLoss]) -> list[NightlyLoss]:
    """Takes a fall for a cleaning that is logged a day or two away and did not show there."""
    unseen = [b.time for a, b in pairwise(series) if b.renewed and not fell(a, b)]
    return series[:1] + [
        after._replace(renewed=True)
        if fell(before, after)
        and not after.rained
        and any(abs(time - after.time) < _MISDATED_SECONDS for time in unseen)
        else after
        for before, after in pairwise(series)
    ]


def angle_slope(channel: ChannelSettings) -> float:
    """A cell's loss at 28° for each point at the lamp's angle, between 1 and 10 %.

    The correction to 28° shrinks the first half point to a quarter. Adding up corrected losses
    would repeat that at each cleaning of the sensor, so they are added on this straight scale and
    corrected once.
    """
    if channel.radiometer != "reference_cell" or not channel.has_lamp:
        return 1.0
    low, high = (loss_at_28_degrees(loss, channel.angle_coefficients) for loss in (0.01, 0.1))
    return (high - low) / 0.09 if high > low else 1.0


def dry_intervals(series: Sequence[NightlyLoss]) -> list[list[NightlyLoss]]:
    """Runs with no cleaning, no dust storm and no rain, logged or not."""
    usual = _usual_gain([(reading.time, reading.loss) for reading in series])
    intervals = [list(series[:1])] if series else []
    for before, after in pairwise(series):
        stormed = -shortfall(before, after, usual) > max(STORM_PCT, after.margin)
        if after.renewed or after.rained or fell(before, after) or stormed:
            intervals.append([])
        intervals[-1].append(after)
    return intervals


def fell(before: NightlyLoss, after: NightlyLoss) -> bool:
    """Whether the loss fell by more than noise."""
    return before.loss - after.loss > max(before.margin, after.margin)


def shortfall(before: NightlyLoss, after: NightlyLoss, rate: float) -> float:
    """How much less dust there is than `rate` a day would have left."""
    return before.loss + rate * (after.time - before.time) / DAY - after.loss


def _usual_gain(losses: Sequence[tuple[int, float]]) -> float:
    gains = [(b - a) * DAY / (end - start) for (start, a), (end, b) in pairwise(losses)]
    return max(0.0, median(gains)) if gains else 0.0


def _is_stray(before: NightlyLoss, middle: NightlyLoss, after: NightlyLoss, rate: float) -> bool:
    """Whether the loss fell into or out of `middle`, although its neighbours lack no dust."""
    explained = middle.renewed or middle.rained or after.renewed or after.rained
    jumped = fell(before, middle) or fell(middle, after)
    jump = max(before.loss - middle.loss, middle.loss - after.loss)
    recovered = not fell(before, after) and before.loss - after.loss < jump / 4
    kept_pace = shortfall(before, after, rate) < max(after.margin, jump / 2)
    return jumped and recovered and kept_pace and not explained
