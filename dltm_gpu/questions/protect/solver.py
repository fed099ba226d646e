"""Running the search that a question needs, and recounting its answer."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from dltm_gpu.base.errors import REPORT_IT, DltmError
from dltm_gpu.base.wording import option
from dltm_gpu.model.chance.independent import behaving
from dltm_gpu.model.graph import graph_from_arcs, indices, union
from dltm_gpu.model.measures import Amount, as_amount
from dltm_gpu.model.problem import Problem
from dltm_gpu.questions.protect.attacks import Attacker, Turns
from dltm_gpu.questions.protect.plan import Defended, Plan
from dltm_gpu.questions.protect.posing import ProtectionQuestion, check_reach
from dltm_gpu.questions.protect.problem import Immunity, Levels
from dltm_gpu.questions.protect.rebuilding import bought
from dltm_gpu.questions.protect.rules import by_rules
from dltm_gpu.questions.protect.safe_set import SafeSet, Schedule
from dltm_gpu.questions.protect.scenarios import Scenarios
from dltm_gpu.questions.protect.search import Planner
from dltm_gpu.search.records import Proof
from dltm_gpu.search.run import Run
from dltm_gpu.search.settings import default_seconds
from dltm_gpu.search.swaps import Swaps
from dltm_gpu.search.team import share_out
from dltm_gpu.solving import warm_up
from dltm_gpu.solving.assessment import SHIFTS
from dltm_gpu.solving.compiling import Part
from dltm_gpu.solving.context import Context
from dltm_gpu.solving.options import Options
from dltm_gpu.solving.plan import ignored_costs
from dltm_gpu.solving.recount import as_asked
from dltm_gpu.solving.solution import Solution
from dltm_gpu.solving.solver import warm_up_for

LEAST_SECONDS, LEAST_SECONDS_FOR_A_PROOF = 2, 10
"""By default. Only immunity against one known cascade settles sooner, and a proof ends a run early."""
SHARE_FOR_OTHER_ATTACKS = 0.12


class Found(NamedTuple):
    question: ProtectionQuestion
    """Against the worst seeds, its shocks are the attacks that were found."""
    levels: Levels
    rules: dict[str, Levels]


@dataclass(frozen=True, kw_only=True)
class ProtectionSolution(Solution):
    """Here `size` and `cost` are of the plan, and `bound` is the least value or cost."""

    protected: list[Hashable] = field(default_factory=list)
    """Those who are made immune, or reinforced."""
    at_most: Amount | None = None
    """The most value that may become active, if that was the goal."""
    reinforcements: dict[Hashable, Amount] | None = None
    cuts: list[tuple[Hashable, Hashable]] | None = None
    attack_proven: bool | None = None
    """With `against`, whether no seeds do worse than `seeds`."""
    _found: Found = field(repr=False, compare=False)

    @property
    def size(self) -> int:
        return len(self.cuts or self.protected)

    @property
    def gap(self) -> float | None:
        if self.bound is None or self.samples is not None:
            return None
        score = self.value if self.at_most is None else self.cost
        return (score - self.bound) / score if score != self.bound else 0.0


def defend(question: ProtectionQuestion, start: Plan, context: Context) -> ProtectionSolution:
    instance, options, problem = question.instance, question.options, question.problem
    planner = Planner(context.threads, np.random.default_rng(options.rng), options.algorithm == "exact")
    attacker = _prepare(question, context, planner)
    run, rules = Run(problem, context.time, context.mutations, context.seconds()), dict[str, Levels]()
    run.trusts_bounds = not question.is_rounded

    def figure(score: float) -> Amount:
        """What the caller asked to be least."""
        if options.at_most is not None:
            return question.prices.amount(int(score))
        return instance.values.amount(round(problem.total_value - score, 2))

    searching = partial(_search, run, Found(question, question.levels_of(start), rules), attacker, planner)
    context.watch(run, searching, lambda: None if run.best is None else figure(run.best))
    if attacker:
        question = question._replace(problem=(problem := attacker.posed(problem)))
        check_reach(question, problem)
    levels = _recounted(question, run)
    is_proven = attacker.is_proven(problem, levels) if attacker else None
    has_no_choice = bool(problem.uncertainty) and run.stopped == "optimal"
    optimal, values = (run.best == run.bound or has_no_choice) and is_proven is not False, instance.values
    return ProtectionSolution(
        **_figures_of(question, levels),
        attack_proven=is_proven,
        k=options.size(len(levels)),
        budget=None if options.most_cost is None else as_amount(options.most_cost),
        target=None,
        at_most=None if problem.target is None else values.amount(values.total - problem.target),
        bound=None if run.bound is None or problem.uncertainty else figure(run.bound),
        optimal=optimal,
        backend="cpu",
        threads=context.threads,
        batch=None,
        mutations=run.mutations,
        evaluations=run.evaluations,
        seconds=run.seconds(),
        stopped=_reason(run, optimal),
        history=tuple(step._replace(best=figure(step.best)) for step in run.history),
        bound_history=tuple(Proof(proof.seconds, figure(proof.bound)) for proof in run.proofs),
        notices=(*_notices(question), *dict.fromkeys(run.notices)),
        _found=Found(question, levels, rules or by_rules(problem, problem.cost_of(levels))),
        **as_asked(options, problem.graph),
    )


def _prepare(question: ProtectionQuestion, context: Context, planner: Planner) -> Attacker | None:
    options, problem, blocked = question.options, question.problem, question.instance.blocked
    if not context.has_limit and options.algorithm == "auto":
        is_provable = not (problem.uncertainty or problem.graph.has_deadline)
        least = LEAST_SECONDS_FOR_A_PROOF if is_provable else LEAST_SECONDS
        settles_soon = problem.is_simple and not options.against
        context.time = max(default_seconds(problem.graph), 0 if settles_soon else least)
    context.warm_up(warm_up_parts(problem.graph.has_deadline, bool(problem.uncertainty)))
    if not options.against:
        return None
    may_start = np.ones(problem.graph.n, bool) if blocked is None else ~blocked
    seeding = Problem(problem.graph, 1, None, indices([]), may_start)
    asked = Options(k=1, algorithm=options.algorithm, backend="cpu", threads=context.threads)
    warm_up_for(seeding, Context(asked, context.report, context))
    return Attacker(options.against, may_start, planner)


def _search(run: Run, found: Found, attacker: Attacker | None, planner: Planner) -> None:
    """From the levels that it is given. It fills in the rules where they need no answer first."""
    (question, start, rules), problem = found, found.question.problem
    required = problem.levels_of(problem.required)
    further = np.flatnonzero(start * problem.free())
    start = required + bought(problem, further, start, problem.most_cost - problem.cost_of(required))
    if attacker:
        attacker.attack(share_out(run, SHARE_FOR_OTHER_ATTACKS / 8, 1)[0], problem, required)
        problem = attacker.posed(problem)
    if problem.target is None:
        rules |= by_rules(problem, problem.most_cost)
    if not attacker:
        planner.search(run, problem, [start, *rules.values()])
        run.over()
        return
    turns = Turns(run, problem, attacker, 1 - SHARE_FOR_OTHER_ATTACKS)
    turns.play([start, *rules.values()], planner)
    if run.seeds is not None:
        turns.thin()
        rules |= rules or by_rules(problem, problem.cost_of(run.seeds))
        others = [(question.with_factor(problem, 1 - shift), run.seeds) for shift in SHIFTS]
        turns.end([*others, *((problem, own) for own in rules.values())])


def _reason(run: Run, optimal: bool) -> str:
    if optimal and run.stopped not in ("interrupted", "failed"):
        return "optimal"
    return "finished" if run.stopped in (None, "optimal") else run.stopped


def _recounted(question: ProtectionQuestion, run: Run) -> Levels:
    """Without what no cascade needs, as far as that is sure."""
    problem, levels = question.problem, run.answer()
    saved = problem.enough_value if problem.uncertainty else problem.saved(levels)
    if (score := problem.score(levels, saved)) is None or not (problem.uncertainty or score == run.best):
        raise DltmError(f"The protection failed its recount. {REPORT_IT}")
    if question.options.against or (problem.uncertainty and not isinstance(problem, Immunity)):
        return levels
    lean = np.maximum(Scenarios(problem.at_worst()).trimmed(levels), problem.levels_of(question.required))
    if not problem.uncertainty:
        run.offer(lean, problem.saved(lean))
    return lean if problem.uncertainty or problem.saved(lean) >= saved else levels


def _figures_of(question: ProtectionQuestion, levels: Levels) -> dict[str, Any]:
    """The plan by its labels, and its worst cascade on the network as it was given."""
    instance, options, problem = question.instance, question.options, question.problem
    seeds, items = question.worst_seeds(levels), indices(np.flatnonzero(levels))
    cascades_on = behaving(instance, options.behaviour, options.deadline)
    left = Defended(cascades_on, seeds, question.plan_of(levels), options.factor, deadline=options.deadline)
    figures: dict[str, Any] = {"active": left.active, "value": left.value}
    figures["seeds"] = instance.labels_of(seeds[~np.isin(seeds, instance.already)])
    tails, heads = (instance.labels_of(own[items]) for own in problem.ends)
    if options.cut:
        return figures | {"cuts": [*zip(tails, heads, strict=True)], "cost": question.prices.of(items)}
    if not options.reinforce:
        return figures | {"protected": heads, "cost": question.prices.of(items)}
    amounts = [as_amount(level * question.step) for level in levels[items].tolist()]
    figures["reinforcements"] = dict(zip(heads, amounts, strict=True))
    return figures | {"protected": heads, "cost": question.prices.amount(problem.cost_of(levels))}


def _notices(question: ProtectionQuestion) -> Iterator[str]:
    instance, options, problem = question.instance, question.options, question.problem.at_worst()
    seeds, nothing = union(*question.problem.shocks), problem.levels_of(indices([]))
    if len(seeds) and np.any(problem.actives(nothing), axis=0).sum() <= len(seeds) and not options.against:
        but = ", but for the seeds themselves" * bool(options.protect_seeds)
        direction = f" and the direction of the arcs ({option('reverse', True)} turns them round)"
        yield (
            f"The cascade goes nowhere: the seeds activate nobody else. It needs no protection{but}. If you "
            f"expected it to spread, check the thresholds, which are {instance.origin.thresholds}"
            f"{direction * instance.directed}."
        )
    if options.cut and instance.has_costs:
        yield f"A cut costs the weight that it removes, so the vertices' {option('costs')} are not used."
    elif not options.cut:
        yield from ignored_costs(instance, options)
    if options.backend in ("cuda", "numpy"):
        yield "Protecting runs on cpu."


def warm_up_parts(has_deadline: bool, has_draws: bool) -> list[Part]:
    judging: list[Part] = [partial(warm_up.tipping, has_deadline), warm_up.single_draws]
    return [*judging * has_draws, *(partial(_toy, part) for part in ("swaps", "safe set", "blame"))]


def _toy(part: str) -> None:
    import scipy.sparse.csgraph  # noqa: F401  The crossover's, which would take a short search's whole time.

    graph = graph_from_arcs([0, 1], [1, 2], [1, 1], [1, 1, 1])
    rng, none, anyone = np.random.default_rng(0), indices([]), np.ones(3, bool)
    problem = Immunity(graph, None, None, none, anyone, budget=1, shocks=(indices([0]),))
    if part == "swaps":
        run = Run(Problem(graph, 1, None, none, anyone), None, 1)
        Swaps(run.problem, rng, np.arange(3) == 0).episode(run, none, indices([1, 2]), (1, 1), 1)
    elif part == "safe set":
        SafeSet(problem, rng).episode(Run(problem, None, 1), anyone, Schedule(1, 1, 0), 1)
    else:
        Scenarios(problem).outcomes(problem.utmost * problem.saved(problem.utmost))
