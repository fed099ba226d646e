"""Whether the model tells who adopted within a part better than a rival without contagion."""

import math

import numpy as np
from scipy.special import expit, logit

from dltm_gpu.model.graph import Floats
from dltm_gpu.questions.fit.likelihood import FORECAST, WAYS, WITH_NEIGHBOURS, Predictor
from dltm_gpu.questions.fit.search import Archive, Space
from dltm_gpu.questions.fit.study import Study

MOST_FOLDS, SWEEPS = 50, 12
CLEAR = 2
"""Standard errors."""
LUCK_OF_FITTING = 1.0
"""About what one fitted number gains or loses by chance. All folds share that, so their spread hides it."""
TRUST = 0, 0.1, 0.25, 0.5, 0.75, 1
"""The weights that the model's log-odds may get beside the rival's."""


def gain_of(
    study: Study, archive: Archive, space: Space, predictor: Predictor, draws: int, folds: int
) -> tuple[float, float, int]:
    """In log-likelihood, its error, and the way of scoring. Each fold gets what is best for the others."""
    folds, part = min(folds, len(study.parts)), study.parts.of[study.scored]
    fold_of_part = np.arange(len(study.parts)) % folds
    fold, others = fold_of_part[part], 1.0 * (fold_of_part != np.arange(folds)[:, None])
    winners, winner_of = np.unique([archive.winners(others, way) for way in WAYS], return_inverse=True)
    chosen = winner_of.reshape(len(WAYS), folds)[:, fold]
    forecast, informed = np.empty((2, len(WAYS), len(fold)))
    for place, chances in enumerate(predictor.forecasts(space.points(archive.where(winners)), draws)):
        forecast, informed = np.where(chosen == place, chances[:, None], [forecast, informed])
    ours, ties = study.log_likelihoods(forecast), study.instance.graph.in_degree()[study.scored]
    # Each rate that is fitted to these very outcomes gains a half by luck.
    by_ties = study.log_likelihoods(expit(_rival(study, [ties]))).sum() - len(np.unique(ties)) / 2
    # Asking the neighbours is the sharper way if the model holds, and if not it spoils the forecasts.
    loss, doubt = _total(study, ours[FORECAST] - ours[WITH_NEIGHBOURS])
    bearable = min(CLEAR * doubt, (ours[FORECAST].sum() - by_ties) / 2)
    way = WITH_NEIGHBOURS if loss <= max(bearable, 0) else FORECAST
    gains = _gains(study, [ties, part], [forecast[way], informed[way]])
    best = (others @ np.transpose([study.by_part(own) for own in gains])).argmax(axis=1)
    gain, error = _total(study, gains[best[fold], np.arange(len(fold))])
    return gain, math.hypot(error, LUCK_OF_FITTING), way


def _total(study: Study, gains: Floats) -> tuple[float, float]:
    """And its error. A few parts can agree by luck, so that is at least the error of independent vertices."""
    errors = (math.sqrt(len(own)) * own.std(ddof=1) for own in (study.by_part(gains), gains))
    return float(gains.sum()), float(max(errors))


def _gains(study: Study, classes: list[np.ndarray], predictions: list[Floats]) -> Floats:
    """Each vertex's, in a row for each prediction and trust. What the classes explain is taken out first."""
    rival, rows = _rival(study, classes), []
    weights = expit(rival) * expit(-rival)
    for news in map(logit, predictions):
        for own in classes * SWEEPS:
            news -= (np.bincount(own, weights * news) / (np.bincount(own, weights) + 1e-9))[own]
        rows += [study.log_likelihoods(expit(rival + trust * news)) for trust in TRUST]
    return np.array(rows) - rows[0]


def _rival(study: Study, classes: list[np.ndarray]) -> Floats:
    """Log-odds that are a sum of one level for each of a vertex's classes, by damped Newton steps."""
    adopted, odds = study.adopted, np.zeros(len(study.scored))
    for own in classes * SWEEPS:
        rates = expit(odds)
        steps = np.bincount(own, adopted - rates) / (np.bincount(own, rates * (1 - rates)) + 1)
        odds += np.clip(steps, -1, 1)[own]
    return odds
