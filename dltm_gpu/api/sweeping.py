"""`sweep`, and what it returns."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from inspect import signature
from itertools import pairwise
from time import perf_counter
from typing import Any

from dltm_gpu.api.answer import Answer
from dltm_gpu.api.answering import Interrupted, amended
from dltm_gpu.api.comparison import compare, rivals_for
from dltm_gpu.api.keywords import ReadingKeywords
from dltm_gpu.api.network import Network, NetworkLike, as_network
from dltm_gpu.api.protection import protect
from dltm_gpu.api.requests import random_seed
from dltm_gpu.api.searching import solve
from dltm_gpu.api.spreading import spread
from dltm_gpu.backends.lanes import LANES
from dltm_gpu.base.errors import InputError
from dltm_gpu.base.wording import Doubt, alike_once, option
from dltm_gpu.model.provenance import Provenance, provenance_of
from dltm_gpu.present.saving import Files
from dltm_gpu.questions.compare.names import check_goal
from dltm_gpu.questions.sweep import views
from dltm_gpu.questions.sweep.values import GOALS, READING, size_of, stand_in, values_of
from dltm_gpu.search.limits import Limits
from dltm_gpu.solving.context import NO_TIME, OVERTIME
from dltm_gpu.solving.options import Options
from dltm_gpu.solving.solution import Progress

LEAST_SECONDS, SECONDS_A_POINT, SECONDS_AGAINST = 10, 0.5, 3
"""By default."""
AFRESH, FOR_RIVALS = 0.35, 0.25
"""Shares of the time."""


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Answer):
    """One question's answers for many values of one keyword."""

    network: Network
    vary: str
    points: tuple[views.Point, ...]
    """In the order of the values. Each has `at`, and that question's own figures."""
    notices: tuple[str, ...]
    _curve: views.Curve
    _asked: Provenance
    _at_the_knee: Any

    def summary(self) -> str:
        """A table for a person to read."""
        return views.describe(self._curve)

    def _files(self, losses: bool) -> Files:
        return views.files(self._curve, self._at_the_knee._files(False).page)

    def __repr__(self) -> str:
        return f"<Sweep: {self.network._instance.words.say(views.headline(self._curve))}>"


def sweep(
    question: Callable[..., Any],
    network: NetworkLike,
    seeds: Any = None,
    *,
    vary: Mapping[str, Any],
    **keywords: Any,
) -> Sweep:
    """Ask `solve`, `spread`, `compare` or `protect` once for each value of one keyword.

    `vary` is such as {"k": range(1, 101)}, and the other keywords are the question's. `time` and `mutations`
    are for the whole. Neighbouring points start from each other's answers, and share their draws.

    Raises:
        InputError: An option or value is wrong.
        Interrupted: Ctrl-C; its `result` holds the points so far.
    """
    if question not in (solve, spread, compare, protect) or not isinstance(vary, Mapping) or len(vary) != 1:
        raise InputError('A sweep takes solve, spread, compare or protect, and one keyword: vary={"k": [5]}.')
    [(given, values)] = vary.items()
    name, keywords = given.replace("-", "_"), keywords | ({} if seeds is None else {"seeds": seeds})
    values = values_of(name, values)
    if keywords.pop(name, None) is not None or name not in (*signature(question).parameters, *READING):
        rule = f"so {question.__name__} must take it, and not get it too"
        raise InputError(f"{option('vary')} sets {option(name)}, {rule}.")
    for own in filter(keywords.get, ("substitutes", "reserves", "fair")):
        raise InputError(f"A sweep has no {option(own)}. Ask for that at one value.")
    asked = provenance_of(keywords | {"vary": f"{name}={','.join(map(str, values))}"})
    reading: Any = {key: keywords.pop(key) for key in [*keywords] if key in ReadingKeywords.__annotations__}
    keywords |= {key: reading[key] for key in ("label_column", "decimal") if key in reading}
    reading |= {name: stand_in(values)} if name == "thresholds" else {}
    run = _Sweeper(question, as_network(network, reading), name, values, keywords)
    try:
        run.play()
    except KeyboardInterrupt:
        if not run.answers:
            raise KeyboardInterrupt from None
        raise Interrupted(run.outcome(asked, "the sweep was interrupted")) from None
    return run.outcome(asked, f"there was no time for them. Give more {option('time')}")


class _Sweeper:
    """A few values afresh, since small steps keep to one kind of answer. Then all, down and up again."""

    def __init__(self, question: Any, network: Network, name: str, values: list[Any], keywords: Any) -> None:
        self._network, self._name, self._values, self._rivals = network, name, values, None
        # In this order, an answer to one value is an answer to the next.
        self._order = sorted(dict.fromkeys(values), key=size_of, reverse=name in ("coverage", "thresholds"))
        goals = {own: values if name == own else keywords.get(own) for own in GOALS}
        if question is compare:
            check_goal(goals["k"], goals["budget"], goals["coverage"])
            own = keywords.pop("seeds", None), keywords.pop("rank", None)
            self._rivals, question = rivals_for(network, *own, keywords), solve
        self._question, self._is_search = question, question is not spread
        self._is_for_cost = goals["coverage"] is not None or goals["at_most"] is not None
        self._progress = keywords.pop("progress", None) or (lambda _: None)
        self._time, self._mutations = keywords.pop("time", None), keywords.pop("mutations", None)
        Options(k=1, time=self._time, mutations=self._mutations)
        self._is_attacked = bool(keywords.get("against"))
        if self._is_search and self._time is None and self._mutations is None:
            each = SECONDS_AGAINST if self._is_attacked else SECONDS_A_POINT
            self._time = max(LEAST_SECONDS, each * len(values))
        self._keywords = keywords | {"rng": random_seed(keywords.get("rng", None if self._is_search else 0))}
        self._limits, self._overhead = Limits(), 0.0
        self.answers: dict[Any, Any] = {}
        self._choices: dict[Any, Any] = {}
        self._notices: list[str] = []

    def play(self) -> None:
        self._prepare()
        order, seconds = self._order, self._limits.seconds_left() * (1 - FOR_RIVALS * bool(self._rivals))
        is_ample = self._is_search and len(order) > 1 and 3 * self._overhead * len(order) < seconds
        # Short searches learn too few attacks, and the least attacked plan would seem the best.
        if is_ample := is_ample and not self._is_attacked:
            self._pass([(None, at) for at in order[:: -math.ceil(len(order) / 5)]], seconds, AFRESH)
            self._pass([*pairwise(order[::-1])], seconds, (1 - AFRESH) / 2)
        self._pass([*pairwise([None, *order])], seconds, (1 - AFRESH) / 2 if is_ample else 1)
        for before, at in pairwise([own for own in order if own in self.answers and self._name in GOALS]):
            if not self._is_better(self.answers[before], self.answers[at]):
                continue
            if self._is_attacked:
                self.answers[at] = amended(self.answers[before], bound=self.answers[at].bound, optimal=False)
            else:
                self._ask(at, self.answers[before], self._time and NO_TIME, self._mutations and 1)
        for done, (at, answer) in enumerate(self.answers.items()):
            if self._rivals:
                self._report()
                spare = max(self._seconds_spare(), NO_TIME)
                verdict = self._rivals.against(answer, spare / 1.5 / (len(order) - done), spare / 3, True)
                self._choices[at] = verdict.choices
                self._notices += verdict.notices

    def _prepare(self) -> None:
        """The values at both ends show a mistake at once, compile the code, and tell what a point takes."""
        for at in (self._order[-1], self._order[0]) if self._is_search else ():
            started = perf_counter()
            self._ask(at, None, NO_TIME, None)
            self._overhead = perf_counter() - started
        probe, self.answers = self.answers.get(self._order[0]), {}
        if probe and probe.samples and not self._keywords.get("samples") and self._time:
            affordable = int(probe.samples * self._time / (5 * self._overhead * len(self._order)))
            self._keywords["samples"] = min(max(affordable, LANES), probe.samples)
            self._overhead *= (1 + self._keywords["samples"] / probe.samples) / 2
        self._limits, self._notices = Limits(self._time), list(self._rivals.notices if self._rivals else ())

    def _pass(self, pairs: list[tuple[Any, Any]], seconds: float, share: float) -> None:
        """The second value of each pair starts from the first one's answer."""
        limits, steps = Limits(seconds * share), len(pairs)
        mutations = self._mutations and max(int(share * self._mutations / steps), 1)
        for done, (before, at) in enumerate(pairs):
            if (done and self._seconds_spare() < 0) or getattr(self.answers.get(at), "optimal", False):
                continue
            started = perf_counter()
            time = max(limits.seconds_left() / (steps - done) - self._overhead, NO_TIME)
            spent = self._ask(at, self.answers.get(before), self._time and time, mutations)
            self._overhead = 0.8 * self._overhead + 0.2 * max(perf_counter() - started - min(spent, time), 0)

    def _ask(self, at: Any, start: Any, time: float | None, mutations: int | None) -> float:
        """The better answer is kept. Returns the seconds of its search."""
        keywords = self._keywords | {self._name: at} | ({"start": start} if start and self._is_search else {})
        if self._is_search:
            keywords |= {"time": time, "mutations": mutations, "progress": self._report}
        self._report()
        try:
            answer = self._question(self._network, **keywords)
        except Interrupted as stop:
            self.answers.setdefault(at, stop.result)
            raise
        if at not in self.answers or self._is_better(answer, self.answers[at]):
            self.answers[at] = answer
        said = *answer.network.notices, *answer.notices
        self._notices += [notice for notice in said if option("start") not in notice]
        return getattr(answer, "seconds", 0)

    def _report(self, state: Progress | None = None) -> None:
        whole = Progress("searching", None, 0, self._limits.seconds(), self._limits.done())
        self._progress(state if state and state.phase == "compiling" else whole)

    def _is_better(self, one: Any, other: Any) -> bool:
        """Under draws it must be so by more than luck, or choosing would flatter the reported means."""
        if self._is_for_cost:
            return bool(one.cost < other.cost)
        gain = (one.reach - other.reach) * (-1 if self._question is protect else 1)
        return bool(gain > (one.expected.error if one.expected else 0))

    def _seconds_spare(self) -> float:
        return self._limits.seconds_left() + OVERTIME / 2 * (self._time or 0) + 0.5

    def outcome(self, asked: Provenance, why_short: str) -> Sweep:
        def point(at: Any) -> views.Point:
            figures = (getattr(self.answers[at], name, None) for name in views.Point._fields[1:-1])
            return views.Point._make([at, *figures, self._choices.get(at)])

        points = tuple(point(at) for at in self._values if at in self.answers)
        notices = [own for own in alike_once(self._notices) if own not in self._network.notices]
        if missing := len(self._values) - sum(bool(own.choices or not self._rivals) for own in points):
            notices.append(Doubt(f"{missing:,} of {len(self._values):,} points are not done: {why_short}."))
        if any(getattr(own, "attack_proven", None) is False for own in self.answers.values()):
            notices.append(Doubt("The worst seeds are only those that were found. Others may do more harm."))
        if self._is_attacked and self._time and self._time < SECONDS_AGAINST * len(self._values):
            notices.append(Doubt(f"With under {SECONDS_AGAINST} s a point, far better plans may be missed."))
        instance, rng = self._network._instance, self._keywords["rng"]
        curve = views.Curve(self._name, points, instance, self._is_for_cost, rng)
        at_the_knee = self.answers[curve.knee.at]
        return Sweep(self._network, self._name, points, tuple(notices), curve, asked, at_the_knee)
