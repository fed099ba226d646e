"""Running a fit, and what it found."""

from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from dltm_gpu.backends.cpu import CpuBackend
from dltm_gpu.backends.lanes import LANES
from dltm_gpu.model.graph import Floats
from dltm_gpu.questions.fit.evidence import CLEAR, MOST_FOLDS, gain_of
from dltm_gpu.questions.fit.intervals import DIGITS, estimate, levels_of
from dltm_gpu.questions.fit.likelihood import FORECAST, WITH_NEIGHBOURS, Point, Predictor
from dltm_gpu.questions.fit.search import WORK, LikelihoodSearch, factor_for
from dltm_gpu.questions.fit.study import FEWEST_PARTS, Study
from dltm_gpu.search.limits import Limits
from dltm_gpu.solving import warm_up
from dltm_gpu.solving.by_group import at_level
from dltm_gpu.solving.context import Context

DEFAULT_SECONDS = 600.0
FRESH_DRAWS = 8 * LANES
SECONDS_A_READ = 1e-9
"""Of one thread, for a draw, a vertex or an arc. It only decides whether a GPU is worth loading."""
MOST_EXPOSURE, TALLIED_ARCS = 8, 50_000_000


class Rates(NamedTuple):
    """Of adoption, among some of those who are no seeds."""

    name: str
    vertices: int
    observed: float
    predicted: float | None
    """None if the model's cascades have no such vertices."""


@dataclass(frozen=True, kw_only=True)
class Findings:
    model: dict[str, Any]
    """`thresholds`, `uncertainty`, `never`, `spontaneous` and `take_up`, each as its keyword takes it."""
    intervals: dict[str, tuple[float, float] | None]
    """A 90 % range for each of those numbers; None where the search was too short to find one."""
    seeded: int
    outcomes: int
    """The number of the others whose outcome is known."""
    observed: float
    predicted: float
    gain: float
    gain_error: float
    evidence: bool
    rival: str
    """The model with no contagion."""
    uses_neighbours: bool
    """Whether the fit also asked how many of each vertex's neighbours adopted."""
    support: float
    """The share of the resamples that prefer the same kind of threshold: counts, or shares."""
    entangled: list[tuple[str, str]]
    """The pairs of numbers that the data cannot tell apart."""
    group_spread: float
    """The standard deviation of the level that each group has of its own."""
    groups_differ: bool
    resamples: list[dict[str, float]] = field(repr=False)
    """What some resamples prefer, at the groups' mean level. The first two are factors on the model's."""
    held_out: str
    """"groups", "components" or "communities"."""
    parts: int
    by_group: tuple[Rates, ...] = field(repr=False)
    by_exposure: tuple[Rates, ...] = field(repr=False)
    """By the number of neighbours who adopted."""
    deadline: int | None
    backend: str
    threads: int
    rng: int
    seconds: float
    stopped: str
    notices: tuple[str, ...]


def find_behaviour(study: Study, context: Context) -> Findings:
    options, notices, threads = context.options, context.notices, context.threads
    graph, seed = study.instance.graph, int(options.rng or 0)
    time, rng = context.time or DEFAULT_SECONDS, np.random.default_rng(seed)
    seconds = min(time, WORK * factor_for(study) * graph.elements * SECONDS_A_READ / threads)
    with closing(Predictor(study, context, seconds)) as predictor:
        context.warm_up([partial(warm_up.tipping, graph.has_deadline)])
        run = Limits(time, None, context.seconds())
        search, found = LikelihoodSearch(study, predictor, run, rng), list[Any]()

        def work() -> None:
            search.search()
            draws, folds = _affordable(study, run)
            gain, error, way = gain_of(study, search.archive, search.space, predictor, draws, folds)
            best = estimate(study, search.archive, search.space, way, rng, search.is_cut_short)
            by_exposure = predictor.pool.submit(_by_exposure, study, predictor, best.point)
            levels = predictor.pool.submit(levels_of, study, predictor, best.point, draws)
            chances = predictor.forecasts([best.point], draws)[0][FORECAST]
            found.extend([best, gain, error, way, chances, by_exposure.result(), *levels.result()])

        report = context.report  # As a rule the search ends long before its time.
        context.report = lambda state: report(state._replace(done=search.done))
        context.watch(run, work)
    best, gain, error, way, chances, by_exposure, level, spread, differ = found
    if search.is_cut_short:
        notices.append(
            "The search was cut short. With more time the model may be better, its intervals wider, and the "
            "verdict on evidence different."
        )
    ending = "time" if search.is_cut_short else "finished"
    sets = (own | at_level(own, level) for own in best.resamples)
    return Findings(
        model=_as_keywords(best.point, study.take_up),
        intervals=best.intervals,
        seeded=len(study.seeds),
        outcomes=len(study.scored),
        observed=float(study.adopted.mean()),
        predicted=float(chances.mean()),
        gain=gain,
        gain_error=error,
        evidence=gain > CLEAR * error,
        rival="a rate by group and number of ties",
        uses_neighbours=way == WITH_NEIGHBOURS,
        support=best.support,
        entangled=best.entangled,
        group_spread=spread,
        groups_differ=differ,
        resamples=[{name: round(float(number), 4) for name, number in own.items()} for own in sets],
        held_out=study.parts.source,
        parts=len(study.parts),
        by_group=_by_group(study, chances),
        by_exposure=by_exposure,
        deadline=None if options.deadline is None else int(options.deadline),
        backend=predictor.backend,
        threads=threads,
        rng=seed,
        seconds=run.seconds(),
        stopped="interrupted" if run.stopped == "interrupted" else ending,
        notices=(*notices, *predictor.notices),
    )


def _affordable(study: Study, run: Limits) -> tuple[int, int]:
    """The fresh draws for each fold, and the folds, in what time is left."""
    spare = 0.0 if run.stopped else run.evaluations / run.seconds() * run.seconds_left()
    folds = int(np.clip(spare // (4 * LANES), FEWEST_PARTS, MOST_FOLDS))
    return LANES * int(np.clip(spare // (LANES * folds), 1, FRESH_DRAWS * factor_for(study) // LANES)), folds


def _as_keywords(point: Point, take_up: float) -> dict[str, Any]:
    return {
        "thresholds": f"{'count:' * point.counts}{point.mean:.10g}",
        "uncertainty": f"normal:{point.deviation:.10g}",
        "never": point.never,
        "spontaneous": point.spontaneous,
        "take_up": round(take_up, DIGITS),
    }


def _by_group(study: Study, chances: Floats) -> tuple[Rates, ...]:
    given = study.instance.groups
    groups = given or study.parts
    names = list(map(str, given.names)) if given else [f"part {1 + own}" for own in range(len(groups))]
    own = groups.of[study.scored]
    sums = (np.bincount(own, each, len(groups)).tolist() for each in (None, study.adopted, chances))
    rows = zip(names, *sums, strict=True)
    return tuple(
        Rates(name, size, adopters / size, expected / size) for name, size, adopters, expected in rows if size
    )


def _by_exposure(study: Study, predictor: Predictor, point: Point) -> tuple[Rates, ...]:
    """The same tally for what was observed, and for the ends of the model's cascades."""
    from scipy import sparse

    graph, is_known = predictor.graphs[True], ~np.isnan(study.outcomes)
    incoming = sparse.csr_array((graph.in_weight, graph.in_tail, graph.in_start), (graph.n, graph.n))

    def tally(active: np.ndarray) -> np.ndarray:
        exposure = np.minimum(incoming @ (active & is_known).astype(np.int32), MOST_EXPOSURE)[study.scored]
        weights = None, active[study.scored]
        return np.array([np.bincount(exposure, own, MOST_EXPOSURE + 1) for own in weights])

    with closing(CpuBackend(predictor.graphs[point.counts], 1)) as cpu:
        words = cpu.active(study.seeds, predictor.draws(point, LANES, True))[0]
    observed = tally(study.outcomes == 1)
    lanes = range(min(LANES, 1 + TALLIED_ARCS // graph.elements))
    predicted = np.sum([tally(words >> np.uint64(lane) & 1 == 1) for lane in lanes], axis=0)
    names = [*map(str, range(MOST_EXPOSURE)), f"{MOST_EXPOSURE}+"]
    rows = zip(names, *observed.tolist(), *predicted.tolist(), strict=True)
    return tuple(
        Rates(name, int(size), adopters / size, active / drawn if drawn else None)
        for name, size, adopters, drawn, active in rows
        if size
    )
