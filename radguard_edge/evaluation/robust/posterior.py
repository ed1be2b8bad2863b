"""Runs the model over consecutive nights, and sums up what it believes of each."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, tee
from typing import NamedTuple

import numpy as np

from radguard_edge.evaluation.revision import HORIZON_NIGHTS
from radguard_edge.evaluation.robust import dynamics
from radguard_edge.evaluation.robust import parameters as p
from radguard_edge.evaluation.robust.dynamics import DUST, FADING, LEVEL, RATE, Chances
from radguard_edge.evaluation.robust.evidence import NightEvidence
from radguard_edge.evaluation.robust.inference import (
    Floats,
    Limits,
    Mixture,
    Smoothed,
    Step,
    rows_of,
    smooth,
)
from radguard_edge.model.nights import Interval
from radguard_edge.model.time import DAY

LIMITS = Limits(merged_by=np.array([DUST, LEVEL]))
_Z = np.linspace(-6, 6, 241)
_NORMAL_CDF = np.array([math.erfc(-z / math.sqrt(2)) / 2 for z in _Z])
_Z_95 = 1.96
_FEWEST_FOR_MEAN = 7  # dry nights; with fewer, the rate has had no time to change


class NightBelief(NamedTuple):
    """The posterior of one night. Dust and level are in the model's unit, rates in % a day."""

    evidence: NightEvidence
    dry_chance: float  # that at least one window was dry
    dry: tuple[int, ...]  # the likeliest such windows
    level: float
    level_sigma: float
    dust: Interval
    dust_sigma: float  # the part of its doubt that is left once all events are known
    rate: Interval
    fading: Interval
    chances: Chances


def beliefs(
    nights: Iterable[NightEvidence], level: float, fading: float, cares: int
) -> Iterator[NightBelief]:
    """The posterior of each night.

    `level` is any that the sensor has shown, `fading` the lamp's expected rate, and `cares` the
    number of ways in which the logbook may be kept.
    """
    for_model, for_results = tee(_steps(nights, level))
    steps = chain.from_iterable(steps for _, _, steps in for_model)
    smoothed = smooth(dynamics.first_belief(fading, cares), steps, LIMITS, 2 * HORIZON_NIGHTS)
    for night, happening, own in for_results:
        first, *_ = [next(smoothed) for _ in own]
        belief = _summary(night, Chances(*(first.transition @ happening).tolist()), first)
        yield belief._replace(level=level + belief.level)


def _steps(
    nights: Iterable[NightEvidence], zero: float
) -> Iterator[tuple[NightEvidence, Floats, list[Step]]]:
    earlier = None
    for night in nights:
        # Whole hours are close enough for dust, and let nights share their transitions.
        days = max(round(24 * (night.time - earlier) / DAY), 1) / 24 if earlier else 1
        since_visit = (night.time - night.visit.end) / DAY % 1 if night.visit else 0.5
        moves, happening = dynamics.transitions(night.day, days, round(24 * since_visit) / 24)
        rows = [
            (each.weight, each.level.value - zero, each.level.variance)
            for each in night.explanations
        ]
        # Observing nothing leaves every hypothesis as likely as it was.
        steps = [Step(moves, LEVEL * bool(rows), np.array(rows or [(1.0, 0, 1)]).T)]
        if night.twin_dust is not None:
            rows = [(size.share, night.twin_dust, size.sigma**2) for size in p.TWIN]
            steps.append(
                Step(dynamics.no_time(moves.chance.shape[1]), DUST - RATE / 2, np.array(rows).T)
            )
        yield night, happening, steps
        earlier = night.time


def _summary(night: NightEvidence, chances: Chances, smoothed: Smoothed) -> NightBelief:
    weight = smoothed.state.weight.sum(1)
    state = rows_of(smoothed.state._replace(weight=weight), np.flatnonzero(weight > 1e-4))
    mean = state.weight @ state.mean / state.weight.sum()
    variance = state.weight @ state.covariance.diagonal(axis1=1, axis2=2)
    reach = _Z_95 * np.sqrt(variance + state.weight @ (state.mean - mean) ** 2)
    ends = np.array([mean, mean - reach, mean + reach])
    pairs = zip(smoothed.observation.tolist(), night.explanations, strict=False)
    dry = [(chance, explanation.dry) for chance, explanation in pairs if explanation.dry]
    return NightBelief(
        night,
        sum(chance for chance, _ in dry),
        max(dry, default=(0, ()))[1],
        float(state.mean[state.weight.argmax()] @ LEVEL),
        math.sqrt(state.covariance[state.weight.argmax()] @ LEVEL @ LEVEL),
        interval(state, DUST),
        math.sqrt(variance @ DUST),
        Interval(*(ends @ RATE).tolist()),
        Interval(*(ends @ FADING).tolist()),
        chances,
    )


def mean_rate(nights: Sequence[NightBelief]) -> Interval:
    """The mean rate at which dust settled over these nights, between storms and washes.

    Its error is that of the lamp's fading, of the daily deposits, and of the level at both ends of
    each calm stretch.
    """
    count, last = len(nights), nights[-1]
    if sum(night.dry_chance for night in nights) < _FEWEST_FOR_MEAN:
        return last.rate
    rate = sum(night.rate.value for night in nights) / count
    deposits = (p.DEPOSIT_SIGMA**2 + (p.DEPOSIT_SHARE * rate) ** 2) / count
    ends = 2 * (1 + sum(sum(night.chances) for night in nights)) * (last.level_sigma / count) ** 2
    reach = math.hypot(last.fading.high - last.fading.value, _Z_95 * math.sqrt(deposits + ends))
    return Interval(rate, rate - reach, rate + reach)


def interval(state: Mixture, pick: Floats) -> Interval:
    """The median and the central 95 % of `pick @ x`."""
    mean, sigma = state.mean @ pick, np.sqrt(state.covariance @ pick @ pick)
    points = np.sort((mean + sigma * np.arange(-3, 4)[:, None]).ravel())
    below = state.weight @ np.interp((points - mean[:, None]) / sigma[:, None], _Z, _NORMAL_CDF)
    # On the scale of z, a single Gaussian is a straight line, so few points are enough.
    z = np.interp(below / state.weight.sum(), _NORMAL_CDF, _Z)
    return Interval(*np.interp((0, -_Z_95, _Z_95), z, points).tolist())
