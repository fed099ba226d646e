"""The report's plots. Each draws on `ax`, or on a new pyplot figure, and returns the axes."""

from matplotlib.axes import Axes

from dltm_gpu.api.comparison import Comparison
from dltm_gpu.api.fitting import Fit
from dltm_gpu.api.protection import Protection
from dltm_gpu.api.searching import Result
from dltm_gpu.api.spreading import Spread
from dltm_gpu.api.sweeping import Sweep
from dltm_gpu.base.errors import InputError
from dltm_gpu.present.report import charts
from dltm_gpu.present.report.drawing import draw_network
from dltm_gpu.questions.compare.baselines import baselines, by_degree, returns_of
from dltm_gpu.questions.compare.views import plot as plot_choices
from dltm_gpu.questions.fit import views as fit_views
from dltm_gpu.questions.protect import views as protection_views
from dltm_gpu.questions.sweep import views as sweep_views
from dltm_gpu.solving.assessment import Assessment

__all__ = [
    "before_and_after",
    "by_exposure",
    "by_group",
    "comparison",
    "convergence",
    "curves",
    "distribution",
    "drawing",
    "returns",
    "rounds",
    "stress",
]


def convergence(result: Result, ax: Axes | None = None) -> Axes:
    """The best answer against time, and the proven bound where it says something."""
    _expect(result, Result, "solve")
    return charts.convergence(result.network._instance, result, ax)


def rounds(answer: Result | Spread, ax: Axes | None = None) -> Axes:
    """How many vertices become active in each round, and how many are active by then."""
    return charts.rounds(_assessment(answer), ax)


def comparison(answer: Result | Spread | Comparison, ax: Axes | None = None) -> Axes:
    """The answer beside seeds chosen by out-degree and at random; or all of a `Comparison`'s choices."""
    if isinstance(answer, Comparison):
        return plot_choices(_assessment(answer.result), answer._verdict, ax)
    spread, result = _of_seeds(answer), answer if isinstance(answer, Result) else None
    return charts.comparison(spread, result, baselines(spread, result), ax)


def curves(sweep: Sweep, ax: Axes | None = None) -> Axes:
    """The reach or cost at each value of a sweep; for `compare`, a curve for each choice."""
    _expect(sweep, Sweep, "sweep")
    return sweep_views.plot(sweep._curve, ax)


def returns(answer: Result | Spread, ax: Axes | None = None) -> Axes:
    """What parts of these seeds would buy, the best first. For the best at each size, see `curves`."""
    return charts.returns(spread := _of_seeds(answer), returns_of(spread), ax)


def stress(answer: Result | Spread, ax: Axes | None = None) -> Axes:
    """The value that is active as every threshold is raised."""
    return charts.stress(_assessment(answer), ax)


def distribution(answer: Result | Spread, ax: Axes | None = None) -> Axes:
    """The outcomes under uncertainty, beside those of seeds by degree."""
    if _assessment(answer).sampling is None:
        raise InputError("Without uncertainty there is one outcome. Give `solve` or `spread` an uncertainty.")
    spread, result = _of_seeds(answer), answer if isinstance(answer, Result) else None
    return charts.distribution(spread, result, spread.frequencies_of(by_degree(spread, result)), ax)


def drawing(answer: Result | Spread, ax: Axes | None = None) -> Axes:
    """The network, its vertices coloured by round and the arcs that tipped a vertex darker."""
    return draw_network(_assessment(answer), ax)


def before_and_after(protection: Protection, ax: Axes | None = None) -> Axes:
    """The cascade with a protection and without: by round, or under draws its outcomes."""
    _expect(protection, Protection, "protect")
    return protection_views.plot(protection._effect, ax)


def by_group(fit: Fit, ax: Axes | None = None) -> Axes:
    """The observed against the predicted share of adopters, a dot for each group."""
    _expect(fit, Fit, "fit")
    return fit_views.plot_groups(fit, fit.network._instance, ax)


def by_exposure(fit: Fit, ax: Axes | None = None) -> Axes:
    """The observed and the model's share of adopters, by the number of neighbours who adopted."""
    _expect(fit, Fit, "fit")
    return fit_views.plot_exposure(fit, fit.network._instance, ax)


def _expect(answer: object, kind: type, function: str) -> None:
    if not isinstance(answer, kind):
        raise InputError(
            f"This plot needs the {kind.__name__} of `{function}`, not a {type(answer).__name__}."
        )


def _of_seeds(answer: Result | Spread) -> Assessment:
    if (found := _assessment(answer)).incentives is not None:
        raise InputError("This plot is of whole seeds. For incentives, plot the rounds or the stress.")
    return found


def _assessment(answer: Result | Spread) -> Assessment:
    if not isinstance(answer, Result | Spread):
        raise InputError(f"Plot what `solve` or `spread` returned, not a {type(answer).__name__}.")
    return (answer.spread if isinstance(answer, Result) else answer)._assessment
