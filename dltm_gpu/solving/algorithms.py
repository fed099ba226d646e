"""The table of algorithms. It imports none of them: only the chosen one is loaded and compiled."""

from collections.abc import Callable
from enum import Enum
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from dltm_gpu.search.run import Run
    from dltm_gpu.search.settings import Settings


GOALS = ("k", "budget", "coverage")


class Use(Enum):
    """What an algorithm does with a backend."""

    NONE = "nothing"
    BESIDE = "one more search, beside those on the CPU's threads"
    GENERATIONS = "judges each generation"
    SWEEPS = "passes the messages"
    LARGE_GENERATIONS = "judges each generation, unless that is one child"


class Algorithm(NamedTuple):
    entry: str
    """The module and the function, which searches until it ends or its run stops it."""
    use: Use
    goals: tuple[str, ...] = ("k", "coverage")
    honours: tuple[str, ...] = ()
    """Which of the problem's `extras`."""
    children: int | None = None
    """The default λ."""
    fills_backend: bool = False
    """Whether the default λ grows toward what keeps the backend busy, as far as the limit allows."""
    beta: float | None = None
    """The default β, if it takes one."""
    timed: bool = False
    """Whether it stops after some seconds if no limit is given."""
    generations: int | None = None
    """After how many it stops if no limit is given."""
    reduces: bool = False
    """Whether it searches what the exact reductions leave."""
    bounds: bool = False
    """Whether it gives some of its time to the linear relaxation."""
    proves: bool = False
    """Whether it runs the relaxation by itself."""
    anneals: bool = False
    """Whether it may come to any search of `auto`, although on a toy network it would not."""

    def load(self) -> Callable[["Run", "Settings"], object]:
        module, function = self.entry.split(":")
        return getattr(import_module(f"dltm_gpu.{module}"), function)

    def uses_backend(self, children: int | None) -> bool:
        """Given the λ that was asked for."""
        if self.use is Use.LARGE_GENERATIONS:
            return (children or (None if self.fills_backend else self.children)) != 1
        return self.use is not Use.NONE


def _paper(entry: str, goal: str = "coverage") -> Algorithm:
    return Algorithm(f"search.paper.{entry}", Use.LARGE_GENERATIONS, (goal,), children=1, generations=10_000)


def _ours(entry: str, use: Use, *extras: str, **changes: Any) -> Algorithm:
    honours = ("costs", "values", "deadline", *extras)
    return Algorithm(entry, use, GOALS, honours, timed=True, reduces=True, anneals=True)._replace(**changes)


ALGORITHMS = {
    "auto": _ours("search.auto:auto", Use.BESIDE, "uncertainty", bounds=True),
    "batch": _ours("search.auto:batch", Use.GENERATIONS, "uncertainty", children=256, fills_backend=True),
    "messages": _ours("search.messages.search:messages", Use.SWEEPS, anneals=False),
    "greedy": Algorithm("search.paper.greedy:greedy", Use.NONE),
    "wea": _paper("evolution:wea", "k")._replace(children=64, fills_backend=True),
    "wea-v1": _paper("evolution:wea_by_degree"),
    "wea-v2": _paper("evolution:wea_by_weight"),
    "wea-v3": _paper("evolution:wea_by_influence"),
    "ea": _paper("evolution:ea"),
    "fea": _paper("evolution:ea")._replace(beta=3.0),
    "exact": _ours("proof.exact:exact", Use.BESIDE, timed=False, proves=True),
}


# What `auto` and `batch` are where they must draw thresholds.
SAMPLED = _ours("search.sampling.search:sampled", Use.BESIDE)
SAMPLED_IN_BATCHES = ALGORITHMS["batch"]._replace(
    entry="search.sampling.search:sampled_in_batches", children=64
)
CLASSIC_FOR_COVERAGE = SAMPLED._replace(entry="search.sampling.reverse:classic", goals=("coverage",))
CLASSIC_FOR_VALUE = Algorithm(CLASSIC_FOR_COVERAGE.entry, Use.NONE, goals=("k", "budget"))
DRAWING = SAMPLED, SAMPLED_IN_BATCHES, CLASSIC_FOR_COVERAGE, CLASSIC_FOR_VALUE


def on_draws(name: str, is_classic: bool, has_coverage: bool) -> Algorithm:
    if name == "auto" and is_classic:
        return CLASSIC_FOR_COVERAGE if has_coverage else CLASSIC_FOR_VALUE
    return {"auto": SAMPLED, "batch": SAMPLED_IN_BATCHES}.get(name, ALGORITHMS[name])


def names_where(test: Callable[[Algorithm], object]) -> str:
    """The algorithms that pass, for a message."""
    names = [name for name, algorithm in ALGORITHMS.items() if test(algorithm)]
    return " or ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
