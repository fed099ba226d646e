"""Judging plans on a list of scenarios: the known shocks, or draws. One thread may use it."""

import numpy as np

from dltm_gpu.backends.cpu import CpuBackend
from dltm_gpu.backends.draws import Draws
from dltm_gpu.backends.protocol import batch_of
from dltm_gpu.backends.rounds import AS_GIVEN
from dltm_gpu.base.halt import Halt, heed, new_halt
from dltm_gpu.model.graph import NEVER_TIPPED, Floats, Longs, indices
from dltm_gpu.model.scaling import totals_by
from dltm_gpu.questions.protect.blame import VERTEX, Cascades, Outlook, Survey, run_scenarios
from dltm_gpu.questions.protect.problem import Cutting, Immunity, Levels, ProtectionProblem, Reinforcement
from dltm_gpu.search.estimator import Estimator

NO_SURVEY = Survey(np.empty(0), np.empty(0), np.empty(0), np.empty(0, np.int32), np.empty(0, bool))


def drawn_outcomes(problem: ProtectionProblem, draws: Draws, cpu: CpuBackend, halt: Halt | None) -> Longs:
    """With the random numbers of these draws. Plans change only numbers, so one backend serves them all."""
    cpu.graph, draws = problem.graph, _with_ranges(draws, problem)
    return Estimator(cpu, problem.graph, draws).outcomes(batch_of(problem.shocks[0], [[]]), halt=halt)[0]


def _with_ranges(draws: Draws, problem: ProtectionProblem) -> Draws:
    ranges = problem.uncertainty and problem.uncertainty.ranges
    return draws._replace(ranges=ranges.packed, cuts=ranges.cuts) if ranges else draws


class Scenarios:
    """Of the known shocks the worst counts."""

    mutations = 30
    """About so many of an annealer's moves take the time of judging a plan."""
    memory = 0.0
    """The share of the blame that a rebuilding takes over from the one before."""

    def __init__(self, problem: ProtectionProblem, halt: Halt | None = None, draws: Draws = AS_GIVEN) -> None:
        self.problem, self.draws, self.halt = problem, draws, new_halt() if halt is None else halt
        n, ends = problem.graph.n, np.cumsum([0, *map(len, problem.shocks)])
        self.rows = np.column_stack([ends[:-1], ends[1:], 0 * ends[1:]])
        self.allowed_value = problem.total_value - (problem.target or 0)
        self._seeds, self.counts = np.concatenate(problem.shocks), np.zeros(2, np.int64)
        self._space = np.zeros(n, VERTEX), np.empty(n, np.uint32), self.counts

    def outcomes(self, levels: Levels) -> Longs:
        return self.run(levels, self.rows)

    def lost(self, outcomes: Longs) -> float:
        return int(outcomes.max())

    def burden(self, outcomes: Longs) -> float:
        """What a search lowers. Unlike `lost`, it shows a gain in any scenario that is near to counting."""
        if self.problem.target:
            return float(np.maximum(outcomes - self.allowed_value, 0).sum())
        return float(outcomes.max() + 0.2 * np.linalg.norm(outcomes, 6))

    def blamed(self, outcomes: Longs, rng: np.random.Generator) -> tuple[Longs, float]:
        """The scenarios to learn from, and the value above which they count."""
        floor = rng.uniform(0, 0.95) * outcomes.max() * (len(outcomes) > 1)
        floor = self.allowed_value if self.problem.target else floor
        return self.rows[outcomes > floor], float(floor)

    def run(
        self, levels: Levels, rows: Longs, survey: Survey = NO_SURVEY, outlook: Outlook | None = None
    ) -> Longs:
        is_immunity, n = isinstance(self.problem, Immunity), self.problem.graph.n
        left = self.problem if is_immunity else self.problem.under(levels)
        immune, values = levels > 0 if is_immunity else np.zeros(n, bool), np.empty(len(rows), np.int64)
        draws = _with_ranges(self.draws, left)
        cascades = Cascades(left.graph, draws, immune, self._seeds, rows, *self._space)
        run_scenarios(cascades, values, survey, outlook or Outlook(), self.halt)
        heed(self.halt)
        return values

    def proposals(self, levels: Levels, rows: Longs, outlook: Outlook) -> tuple[Floats, Levels]:
        """For each item, about what more of it would gain, and how much more that takes."""
        problem, graph = self.problem, self.problem.graph
        excess = np.zeros(graph.n if isinstance(problem, Reinforcement) else 0)
        arc_gain = np.zeros(len(graph.out_head) if isinstance(problem, Cutting) else 0)
        survey = NO_SURVEY._replace(gain=np.zeros(graph.n), excess=excess, arc_gain=arc_gain)
        self.run(levels, rows, survey, outlook)
        gain, room = survey.gain, np.maximum(problem.utmost, levels) - levels
        if isinstance(problem, Cutting):
            gain = totals_by(problem.item_of, survey.arc_gain, len(room))
        elif isinstance(problem, Reinforcement):
            room = indices(np.minimum(np.ceil(survey.excess / np.maximum(gain, 1e-300) - 1e-6), room))
        return gain * (room > 0), room

    def trimmed(self, levels: Levels) -> Levels:
        """It keeps the same vertices inactive. Under a deadline, others may become active sooner."""
        graph = self.problem.graph
        slack, is_loaded = np.full(graph.n, NEVER_TIPPED + 1, np.int32), np.zeros(len(graph.out_head), bool)
        self.run(levels, self.rows, NO_SURVEY._replace(slack=slack, is_loaded=is_loaded))
        return self.problem.trimmed(levels, slack, is_loaded)
