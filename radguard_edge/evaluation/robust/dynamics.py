"""How dust and lamp may change from one night to the next, and the chance of each way."""

from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from radguard_edge.evaluation.robust import parameters as p
from radguard_edge.evaluation.robust.inference import Floats, Mixture, Transitions

# The hidden state. Dust and the clean sensor's level are in %, their rates in % a day.
DUST, LAMP, RATE, FADING = np.eye(4)
LEVEL = LAMP - DUST
_NO_CHANGE = p.Size(1, 0, 0)
_KEEPS_ALL = p.Size(1, 1, 0)
_NEGLIGIBLE_CHANCE = 2e-6


class Chances(NamedTuple):
    """The chance of each event in the day before a night."""

    logged_cleaning: float
    logged_move: float
    unlogged_cleaning: float
    unlogged_move: float
    storm: float
    wash: float


class LoggedVisit(NamedTuple):
    """A visit in the logbook, as seen from one of the days on which it may have happened."""

    cleaned: bool
    moved: bool
    replaced: bool
    chances: tuple[float, ...]  # for each care: that it happens today, if it has not yet
    is_last_day: bool


class DayEvidence(NamedTuple):
    """What is known of the time between two nights, apart from the signal."""

    cares: tuple[p.Care, ...]  # how well the logbook may be kept
    wash_chances: tuple[float, float]  # in a dry season and in a rainy one
    heavy_rain: bool = False
    storm_chance: float = p.STORM_CHANCE
    visit: LoggedVisit | None = None


def first_belief(fading: float, cares: int) -> Mixture:
    """The state before the first night. Levels count from one that the sensor has shown."""
    variances = [
        (size.sigma**2, p.MOVES[-1].sigma ** 2, p.RATE_SIGMA**2, p.FADING_SIGMA**2)
        for size in p.FIRST_DUST
    ]
    return Mixture(
        np.outer([size.share for size in p.FIRST_DUST], np.kron([1, 0], np.ones(2 * cares))),
        np.array([(size.mean, size.mean, p.RATE_MEAN, fading) for size in p.FIRST_DUST]),
        np.eye(4) * np.array(variances)[:, None, :],
    )


def no_time(states: int) -> Transitions:
    """For a second measurement of the same state."""
    nothing = np.zeros((1, 4))
    return Transitions(np.eye(4)[None], nothing, nothing, np.zeros((1, 4, 4)), np.eye(states)[None])


@lru_cache(maxsize=256)
def transitions(day: DayEvidence, days: float, since_visit: float) -> tuple[Transitions, Floats]:
    """Every way that `days` may have passed, with any work done `since_visit` days before the end.

    The second array has the `Chances` of each way, which are 0 or 1.
    """
    ways, chance, events = _ways(day)
    rows = [_change(days, since_visit if cleaned else None, *sizes) for cleaned, *sizes in ways]
    matrix, shift, noise, growth = map(np.array, zip(*rows, strict=True))
    return Transitions(matrix, shift, noise, growth, chance), events


@lru_cache(maxsize=256)
def _ways(day: DayEvidence) -> tuple[list[tuple[bool, p.Size, p.Size, p.Size]], Floats, Floats]:
    """Each possible mix of cleaning, move, storm and wash, with its chances and its events.

    The discrete state has three parts: whether the nearest logged visit has happened already, so
    that one entry explains one event at most; how well the logbook is kept; and the season.
    """
    _, _, cleaning_moves, cleanings, moves = zip(*day.cares, strict=True)
    today = np.array(day.visit.chances if day.visit else [0] * len(day.cares))
    remembered = int(bool(day.visit and not day.visit.is_last_day))
    slow = np.kron(_switching(len(day.cares), p.CHANGE_OF_CREW), _switching(2, p.CHANGE_OF_SEASON))
    ways, chances, events = [], [], []
    for visit, cleaned in product([None, day.visit] if day.visit else [None], (False, True)):
        cleaning = np.ones_like(today) if visit and visit.cleaned else np.array(cleanings)
        moving = (
            np.ones_like(today)
            if visit and visit.moved
            else np.array(cleaning_moves if cleaned else moves)
        )
        sizes = [p.MOVES[-1]._replace(share=1)] if visit and visit.replaced else p.MOVES
        for move, (weather, storm, wash) in product([_NO_CHANGE, *sizes], _weather(day, cleaned)):
            work = (cleaning if cleaned else 1 - cleaning) * (
                moving * move.share if move.sigma else 1 - moving
            )
            chance = np.zeros((2, len(slow), 2, len(slow)))
            chance[0, :, remembered if visit else 0] = (
                np.outer(work * (today if visit else 1 - today), weather).reshape(-1, 1) * slow
            )
            if not visit:
                chance[1, :, remembered] = np.outer(work, weather).reshape(-1, 1) * slow
            if chance.max() > _NEGLIGIBLE_CHANCE:
                logged = (visit.cleaned, visit.moved) if visit else (False, False)
                unlogged = cleaned > logged[0], (move.sigma > 0) > logged[1]
                ways.append((cleaned, move, storm, wash))
                chances.append(chance.reshape(2 * len(slow), -1))
                events.append(Chances(*logged, *unlogged, storm.mean > 0, wash.mean < 1))
    return ways, np.array(chances), np.array(events, float)


def _switching(count: int, chance: float) -> Floats:
    """The daily transitions between one or two states that seldom change."""
    return np.array([[1 - chance, chance], [chance, 1 - chance]] if count == 2 else [[1.0]])


def _weather(day: DayEvidence, cleaned: bool) -> list[tuple[Floats, p.Size, p.Size]]:
    """A calm day, each storm and each wash: its chance in each season, its storm and its wash."""
    # A cleaning wipes off the storms of half of its day, unless one is logged.
    storm = np.full(2, day.storm_chance / (2 if cleaned and day.storm_chance < 1 else 1))
    wash = (1 - storm) * day.wash_chances * (not cleaned)
    washes = p.HEAVY_WASHES if day.heavy_rain else p.WASHES
    return [
        (1 - storm - wash, _NO_CHANGE, _KEEPS_ALL),
        *((storm * size.share, size, _KEEPS_ALL) for size in p.STORMS),
        *((wash * size.share, _NO_CHANGE, size) for size in washes),
    ]


def _change(
    days: float, since_cleaning: float | None, move: p.Size, storm: p.Size, wash: p.Size
) -> tuple[Floats, Floats, Floats, Floats]:
    """The matrix, shift, noise and growth of one row of `Transitions`."""
    # A wash comes half-way through the day on average, and takes its share of the new dust too.
    kept, settling, left = wash.mean, days * (1 + wash.mean) / 2, 0.0
    if since_cleaning is not None:
        kept, settling, left = 0, since_cleaning, p.CLEANING_SIGMA
    matrix = np.array([kept * DUST + settling * RATE, LAMP - days * FADING, RATE, FADING])
    noise = np.array([p.DEPOSIT_SIGMA, p.LAMP_STEP, p.RATE_STEP, p.FADING_STEP]) ** 2 * days
    noise += (storm.sigma**2 + left**2) * DUST + move.sigma**2 * LAMP
    growth = np.outer(DUST, wash.sigma**2 * DUST + p.DEPOSIT_SHARE**2 * settling * RATE)
    growth += np.outer(RATE, p.RATE_STEP_SHARE**2 * days * RATE)
    return matrix, storm.mean * DUST, noise, growth
