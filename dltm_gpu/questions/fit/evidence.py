"""Whether contagion predicts held-out parts better than models without it."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from dltm_gpu.model.graph import Floats, Longs
from dltm_gpu.questions.fit.likelihood import FORECAST, WAYS, WITH_NEIGHBOURS, Predictor
from dltm_gpu.questions.fit.search import Archive, Space
from dltm_gpu.questions.fit.study import Study

MOST_FOLDS = 50
CLEAR = 2
"""Standard errors."""
KNOTS = 0.2, 0.5, 0.8, 0.95
"""Quantiles of the number of ties, at which a flexible rate may bend."""
LUCK_OF_FITTING = 1.0
"""About what one fitted number gains or loses by chance. All folds share that, so their spread hides it."""
RIDGE, NEWTON_STEPS = 0.05, 25
ONE_RATE, BY_TIES = "one rate for all", "a rate by number of ties"


class Gain(NamedTuple):
    """In log-likelihood."""

    gain: float
    error: float
    rival: str
    way: int
    """Of scoring, by which the folds were predicted."""


def gain_of(
    study: Study, archive: Archive, space: Space, predictor: Predictor, draws: int, folds: int
) -> Gain:
    """Over the best rival. Each fold is predicted by what is best for the others."""
    folds = min(folds, len(study.parts))
    fold_of_part = np.arange(len(study.parts)) % folds
    fold = fold_of_part[study.parts.of[study.scored]]
    others = 1.0 * (fold_of_part != np.arange(folds)[:, None])
    winners, winner_of = np.unique([archive.winners(others, way) for way in WAYS], return_inverse=True)
    chosen, ours = winner_of.reshape(len(WAYS), folds)[:, fold], np.empty((len(WAYS), len(fold)))
    for place, chances in enumerate(predictor.forecasts(space.points(archive.where(winners)), draws)):
        ours = np.where(chosen == place, study.log_likelihoods(chances), ours)
    rivals = [(name, study.log_likelihoods(_held_out(study, *terms, fold))) for name, terms in _rivals(study)]
    name, theirs = max(rivals, key=lambda rival: rival[1].sum())
    # Asking the neighbours is the sharper way if the model holds, and if not it spoils the forecasts.
    loss, doubt = _total(study, ours[FORECAST] - ours[WITH_NEIGHBOURS])
    bearable = min(CLEAR * doubt, (ours[FORECAST] - theirs).sum() / 2)
    way = WITH_NEIGHBOURS if loss <= max(bearable, 0) else FORECAST
    gain, error = _total(study, ours[way] - theirs)
    return Gain(gain, math.hypot(error, LUCK_OF_FITTING), name, way)


def _total(study: Study, gains: Floats) -> tuple[float, float]:
    """And its error. A few parts can agree by luck, so that is at least the error of independent vertices."""
    errors = (math.sqrt(len(own)) * own.std(ddof=1) for own in (study.by_part(gains), gains))
    return float(gains.sum()), float(max(errors))


def _rivals(study: Study) -> list[tuple[str, tuple[Floats, Longs]]]:
    """The terms of logistic regressions: none, the logarithm of the incoming arcs, and that with bends.

    They have a row for each degree, and come with each vertex's row.
    """
    degrees, row_of = np.unique(study.instance.graph.in_degree()[study.scored], return_inverse=True)
    logs = np.log1p(degrees)
    straight, knots = [np.ones(len(logs)), logs - logs[row_of].mean()], np.quantile(logs[row_of], KNOTS)
    bends = [logs == 0, *(np.maximum(logs - knot, 0) for knot in np.unique(knots))]
    named = (ONE_RATE, straight[:1]), (BY_TIES, straight), (BY_TIES, straight + bends)
    return [(name, (np.column_stack(terms), row_of)) for name, terms in named]


def _held_out(study: Study, rows: Floats, row_of: Longs, fold: Longs) -> Floats:
    chances, adopted = np.empty(len(fold)), study.adopted
    for number in range(fold.max() + 1):
        seen, weights = fold != number, np.zeros(rows.shape[1])
        trials, adopters = (np.bincount(row_of, own, len(rows)) for own in (seen, seen & adopted))
        for _ in range(NEWTON_STEPS):
            rates = expit(rows @ weights)
            curvature = (rows.T * (trials * rates * (1 - rates))) @ rows + RIDGE * np.eye(len(weights))
            step = np.linalg.solve(curvature, rows.T @ (adopters - trials * rates) - RIDGE * weights)
            weights += step / max(1, np.abs(rows @ step).max() / 3)
        chances[~seen] = expit(rows @ weights)[row_of[~seen]]
    return np.clip(chances, 1e-9, 1 - 1e-9)
