"""The smoother against an enumeration of every history of a few nights."""

import math
from itertools import product

import numpy as np
import pytest
from scipy.stats import norm

from radguard_edge.evaluation.robust import dynamics, inference, posterior
from radguard_edge.evaluation.robust import parameters as p
from radguard_edge.evaluation.robust.dynamics import DUST, LEVEL, DayEvidence, LoggedVisit
from radguard_edge.evaluation.robust.inference import Mixture, Step, smooth

CARES = (p.CAREFUL, p.PATCHY)
PRIOR = Mixture(
    np.array([[0.25] * 4 + [0] * 4]),
    np.array([[3.0, 450, 0.2, 0.005]]),
    np.diag([0.3, 0.3, 0.1, 0.01])[None] ** 2,
)
UNLIMITED = posterior.LIMITS._replace(
    finest=1e-4, hypotheses=1000, branches=1000, least_weight=1e-8, least_smoothed=1e-9
)


def step(level, visit=None):
    ways, _ = dynamics.transitions(DayEvidence(CARES, p.WASH_BY_SEASON, visit=visit), 1.0, 0.5)
    # The night was dry, or it lay under a film.
    return Step(ways, LEVEL, np.array([(1, level, 0.01), (0.02, level + 1, 4)]).T)


def cleaning(chances, is_last_day):
    return LoggedVisit(True, False, False, chances, is_last_day)


NIGHTS = {
    "a fall": [step(446.8), step(442.5), step(442.3)],
    "a fall and a rise": [step(443), step(442.8), step(449.8)],
    "a cleaning a day late": [
        step(446.8, cleaning((0.96, 0.7), False)),
        step(449.9, cleaning((0.6, 0.6), True)),
        step(449.7),
    ],
}


def histories(steps):
    """Each history's weight, its choices, and the mean and covariance of all its states stacked.

    It uses only the textbook Kalman filter, on a state that keeps every earlier night.
    """
    found = [(PRIOR.weight[0], (), PRIOR.mean[0], PRIOR.covariance[0])]
    for ways, observed, likelihood in steps:
        longer = []
        for (weight, choices, mean, covariance), way in product(found, range(len(ways.matrix))):
            size = len(mean)
            grow = np.vstack([np.eye(size), np.hstack([np.zeros((4, size - 4)), ways.matrix[way]])])
            squares = mean[-4:] ** 2 + covariance.diagonal()[-4:]
            noise = np.r_[np.zeros(size), ways.noise[way] + ways.growth[way] @ squares]
            ahead = grow @ mean + np.r_[np.zeros(size), ways.shift[way]]
            spread = grow @ covariance @ grow.T + np.diag(noise)
            pick = np.r_[np.zeros(size), observed]
            for index, (share, value, variance) in enumerate(likelihood.T):
                total, miss = pick @ spread @ pick + variance, value - pick @ ahead
                density = share * math.exp(-(miss**2) / total / 2) / math.sqrt(total)
                new = weight @ ways.chance[way] * density
                if new.sum() > 1e-9:
                    gain = spread @ pick / total
                    state = ahead + gain * miss, spread - np.outer(gain, gain) * total
                    longer.append((new, (*choices, (way, index)), *state))
        found = longer
    return [(weight.sum(), *rest) for weight, *rest in found]


@pytest.mark.parametrize("name", NIGHTS)
def test_the_posterior_is_that_of_all_histories(name):
    steps = NIGHTS[name]
    weight, choices, means, covariances = map(np.array, zip(*histories(steps), strict=True))
    weight /= weight.sum()
    for limits, tolerance in ((UNLIMITED, 0.002), (posterior.LIMITS, 0.02)):
        for night, found in enumerate(smooth(PRIOR, steps, limits, lag=10)):
            ways = np.bincount(choices[:, night, 0], weight, len(found.transition))
            assert found.transition == pytest.approx(ways, abs=tolerance)
            assert found.observation[1] == pytest.approx(
                weight @ choices[:, night, 1], abs=tolerance
            )

            dust = 4 * (night + 1)
            exact = norm(means[:, dust], np.sqrt(covariances[:, dust, dust]))
            state = found.state._replace(weight=found.state.weight.sum(1))
            held = Mixture(*(part[state.weight > 0] for part in state))
            below = [weight @ exact.cdf(end) for end in posterior.interval(held, DUST)]
            assert below == pytest.approx([0.5, 0.025, 0.975], abs=0.06)
            # Only the shape is approximate: earlier nights see later ones by mean and variance.
            mean, square = weight @ exact.mean(), weight @ (exact.mean() ** 2 + exact.var())
            assert held.weight @ held.mean @ DUST == pytest.approx(mean, abs=2 * tolerance)
            squares = held.mean[:, 0] ** 2 + held.covariance[:, 0, 0]
            assert held.weight @ squares == pytest.approx(square, rel=2 * tolerance)


def test_long_series_are_smoothed_in_chunks_with_the_same_result(monkeypatch):
    steps = [step(446.8 - 0.2 * night) for night in range(40)]

    def dust():
        states = (found.state for found in smooth(PRIOR, steps, posterior.LIMITS, lag=15))
        return [state.weight.sum(1) @ state.mean @ DUST for state in states]

    whole = dust()
    monkeypatch.setattr(inference, "_CHUNK_STEPS", 10)
    assert dust() == pytest.approx(whole, abs=0.03)


def test_the_chances_of_a_day_add_up_to_one():
    for visit in (None, cleaning((0.9, 0.5), False)):
        assert step(0, visit).transitions.chance.sum((0, 2)) == pytest.approx(1, abs=1e-4)


def test_a_reading_far_from_every_hypothesis_breaks_nothing():
    *_, last = smooth(PRIOR, [step(446.8), step(-5000), step(446.4)], posterior.LIMITS, lag=10)
    assert np.isfinite(last.state.mean).all()
    assert last.state.weight.sum() == pytest.approx(1)
