"""Smoothing in a switching linear Gaussian model, with a mixture of Gaussians as its belief.

The hidden state has a continuous part x and a discrete part. The forward pass is a Gaussian sum
filter: each hypothesis branches by transition and by observation, and branches that end close
together are merged by moment matching. The backward pass is the smoother of Kim (1994,
doi:10.1016/0304-4076(94)90036-1).
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

_TINY = 1e-200
_WILDEST = 25  # standard deviations
_CHUNK_STEPS = 730  # smoothed at a time, so that decades need no more memory than two years


class Mixture(NamedTuple):
    """Hypotheses about x, each a Gaussian."""

    weight: Floats  # a row for each hypothesis and a column for each discrete state
    mean: Floats
    covariance: Floats


class Transitions(NamedTuple):
    """Ways from one state x to the next: matrix @ x + shift + noise, in each row.

    The noise of the state's elements is independent, with the variances noise + growth @ E[x²].
    """

    matrix: Floats
    shift: Floats
    noise: Floats
    growth: Floats
    chance: Floats  # of the way and each discrete state after it (column), given that before (row)


_Table = TypeVar("_Table", Mixture, Transitions)


class Step(NamedTuple):
    """A transition, then a measurement of `observed @ x`."""

    transitions: Transitions
    observed: Floats
    likelihood: Floats  # a sum of Gaussians; the rows hold their weights, means and variances


class Smoothed(NamedTuple):
    """What all steps together say about one of them."""

    state: Mixture
    transition: Floats  # the chance of each row of the step's transitions
    observation: Floats  # the chance of each Gaussian of its likelihood


class Limits(NamedTuple):
    """How coarse the approximation is."""

    merged_by: Floats  # each row picks a sum of the state's elements
    finest: float = 0.25  # hypotheses this close in all of these sums may always be merged
    hypotheses: int = 60
    branches: int = 300
    least_weight: float = 1e-7  # of a branch, against the likeliest
    least_smoothed: float = 1e-5  # the same, once the later steps are known


class _Filtered(NamedTuple):
    """One step of the forward pass. The arrays from `parent` on describe its branches."""

    step: Step
    before: Mixture
    after: Mixture
    parent: Indices
    transition: Indices
    observation: Indices
    merged_into: Indices
    likelihood: Floats


def smooth(prior: Mixture, steps: Iterable[Step], limits: Limits, lag: int) -> Iterator[Smoothed]:
    """The posterior for each step, in the light of at least `lag` later ones if there are any."""
    held: list[_Filtered] = []
    for step in steps:
        held.append(_filter(held[-1].after if held else prior, step, limits))
        if len(held) == _CHUNK_STEPS + lag:
            yield from _backward(held, limits)[:_CHUNK_STEPS]
            del held[:_CHUNK_STEPS]
    if held:
        yield from _backward(held, limits)


def _variances(state: Mixture, picks: Floats) -> Floats:
    """The variance of `pick @ x`, with a row for each hypothesis and a column for each pick."""
    pairs = _outer(picks, picks).reshape(len(picks), -1)
    return state.covariance.reshape(len(state.covariance), -1) @ pairs.T


def rows_of(table: _Table, rows: Indices) -> _Table:
    """Those hypotheses of a mixture, or those ways of the transitions."""
    return type(table)(*(part.take(rows, axis=0) for part in table))


def _filter(belief: Mixture, step: Step, limits: Limits) -> _Filtered:
    ways, observed = step.transitions, step.observed
    weights, values, variances = step.likelihood[:, :, None, None]
    # Weigh every branch by the one number that is observed, and work out only the likely ones.
    seen = observed @ ways.matrix
    expected = belief.mean @ seen.T + ways.shift @ observed
    spread = _variances(belief, seen) + ways.noise @ observed**2
    spread += _mean_squares(belief) @ (observed**2 @ ways.growth).T
    surprise, total = values - expected, variances + spread
    # The cap keeps a wild reading from rounding all weights to zero.
    likelihood = np.exp(-0.5 * np.minimum(surprise**2 / total, _WILDEST**2)) / np.sqrt(total)
    likelihood *= weights
    weight = (likelihood * (belief.weight @ np.einsum("wij->iw", ways.chance))).ravel()
    kept = _largest(weight, limits.branches, limits.least_weight)
    observation, parent, transition = np.unravel_index(kept, likelihood.shape)
    likelihood = likelihood.take(kept) / weight.max()

    predicted, _ = _predict(rows_of(belief, parent), rows_of(ways, transition))
    mean, covariance = _update(predicted, step, observation)
    branches = Mixture(predicted.weight * likelihood[:, None], mean, covariance)

    _, cell = np.unique(_cells(branches, limits), return_inverse=True)
    rank = (-_sums(cell, weight[kept])).argsort().argsort()[cell]  # of its cell, likeliest first
    live = np.flatnonzero(rank < limits.hypotheses)
    into = rank[live]
    after = _merge(rows_of(branches, live), into, into.max() + 1)
    chosen = parent[live], transition[live], observation[live], into, likelihood[live]
    return _Filtered(step, belief, after, *chosen)


def _backward(held: list[_Filtered], limits: Limits) -> list[Smoothed]:
    later = unmerged = held[-1].after
    results = []
    for step, before, after, parent, transition, observation, into, likelihood in reversed(held):
        # Later steps have changed each hypothesis's weight, and its branches share that change.
        change = later.weight / np.maximum(after.weight, _TINY)
        ahead = _times(step.transitions.chance.take(transition, 0), change.take(into, 0))
        by_state = before.weight.take(parent, 0) * ahead * likelihood[:, None]
        by_state /= by_state.sum()
        weight = by_state.sum(1)
        results.append(
            Smoothed(
                unmerged._replace(weight=unmerged.weight / unmerged.weight.sum()),
                _sums(transition, weight, len(step.transitions.matrix)),
                _sums(observation, weight, step.likelihood.shape[1]),
            )
        )
        kept = _largest(weight, len(weight), limits.least_smoothed)
        parents = rows_of(before, parent[kept])
        predicted, cross = _predict(parents, rows_of(step.transitions, transition[kept]))
        mean, covariance = _update(predicted, step, observation[kept])
        # A branch keeps what sets it apart from its merged hypothesis, as far as later steps have
        # not narrowed that hypothesis. This is all of it if they show nothing, as in a wet week.
        merged, narrowed = rows_of(after, into[kept]), rows_of(later, into[kept])
        keeps = 2 * np.linalg.solve(narrowed.covariance + merged.covariance, narrowed.covariance).mT
        mean = narrowed.mean + _times(keeps, mean - merged.mean)
        covariance = narrowed.covariance + keeps @ (covariance - merged.covariance) @ keeps.mT
        # The step of Rauch, Tung and Striebel for each branch, gathered again by its parent.
        gain = np.linalg.solve(predicted.covariance, cross).mT
        unmerged = Mixture(
            by_state[kept],
            parents.mean + _times(gain, mean - predicted.mean),
            parents.covariance + gain @ (covariance - predicted.covariance) @ gain.mT,
        )
        later = _merge(unmerged, parent[kept], len(before.weight))
    return results[::-1]


def _predict(parents: Mixture, ways: Transitions) -> tuple[Mixture, Floats]:
    """Each parent after the way in its row, and its covariance with the state before."""
    mean = _times(ways.matrix, parents.mean) + ways.shift
    cross = ways.matrix @ parents.covariance
    covariance = cross @ ways.matrix.mT
    diagonal = np.einsum("nii->ni", covariance)  # a view, which can be written to
    diagonal += ways.noise + _times(ways.growth, _mean_squares(parents))
    return Mixture(_times(ways.chance.mT, parents.weight), mean, covariance), cross


def _update(branches: Mixture, step: Step, observation: Indices) -> tuple[Floats, Floats]:
    """Each branch's mean and covariance after its measurement, by the Kalman filter."""
    _, value, variance = step.likelihood.take(observation, 1)
    cross = np.einsum("nij,j->ni", branches.covariance, step.observed)
    gain = cross / (cross @ step.observed + variance)[:, None]
    surprise = value - branches.mean @ step.observed
    return branches.mean + gain * surprise[:, None], branches.covariance - _outer(gain, cross)


def _times(matrices: NDArray[np.floating], vectors: Floats) -> Floats:
    return np.asarray(np.einsum("nij,nj->ni", matrices, vectors))


def _outer(columns: Floats, rows: Floats) -> Floats:
    return np.asarray(np.einsum("ni,nj->nij", columns, rows))


def _mean_squares(belief: Mixture) -> Floats:
    return belief.mean**2 + belief.covariance.diagonal(axis1=1, axis2=2)


def _sums(groups: Indices, weights: Floats, count: int = 0) -> Floats:
    return np.bincount(groups, weights, count).astype(float)


def _largest(weights: Floats, count: int, least_share: float) -> Indices:
    found = np.flatnonzero(weights > least_share * weights.max())
    return found if len(found) <= count else found[np.argpartition(-weights[found], count)[:count]]


def _cells(branches: Mixture, limits: Limits) -> Indices:
    """A number that branches share if they agree in mean and in width, to about their width."""
    variance = _variances(branches, limits.merged_by)
    size = np.maximum(np.rint(np.log2(variance / limits.finest**2) / 2), 0)
    place = np.rint(branches.mean @ limits.merged_by.T / (limits.finest * np.exp2(size)))
    digits = (place * 2**6 + size).astype(np.intp)
    return np.asarray(digits @ (2**28) ** np.arange(len(limits.merged_by)))


def _merge(branches: Mixture, into: Indices, count: int) -> Mixture:
    """`count` Gaussians, each with the mean and covariance of the branches that go into it."""
    member = np.zeros((count, len(into)))
    member[into, np.arange(len(into))] = 1
    weight = branches.weight.sum(1)
    share = (weight / np.maximum(member @ weight, _TINY)[into])[:, None]
    mean = member @ (share * branches.mean)
    apart = branches.mean - mean.take(into, 0)
    spread = branches.covariance + _outer(apart, apart)
    covariance = member @ (share * spread.reshape(len(into), -1))
    return Mixture(member @ branches.weight, mean, covariance.reshape(count, *spread.shape[1:]))
