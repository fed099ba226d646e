"""Small random questions as a user would put them, and their answers by brute force in fractions."""

from fractions import Fraction
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pytest

import dltm_gpu as dltm
from tests.naive import arcs_of, naive_cascade
from tests.samples import random_graph


def trials(count, quick):
    """Random seeds for a property test. All but the first `quick` are left to the slow suite."""
    return [*range(quick), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(quick, count))]


class Question(NamedTuple):
    arcs: list
    thresholds: dict
    costs: dict
    values: dict
    keywords: dict
    """The goal, and the lists of vertices."""

    def network(self):
        costs, values, thresholds = (
            {v: float(each) for v, each in given.items()}
            for given in (self.costs, self.values, self.thresholds)
        )
        return dltm.Network.from_edges(
            [(tail, head, float(weight)) for tail, head, weight in self.arcs],
            vertices=self.costs,
            directed=True,
            thresholds=thresholds,
            costs=costs,
            values=values,
        )

    def cost(self, seeds):
        return sum(self.costs[seed] for seed in seeds)

    def value(self, seeds):
        thresholds = self.thresholds | dict.fromkeys(self.keywords["block"], np.inf)
        return sum(
            self.values[vertex]
            for vertex in naive_cascade(self.arcs, thresholds, seeds, self.keywords["deadline"])
        )

    def score(self, seeds):
        """None unless `seeds` are an answer."""
        asked = self.keywords
        if {*asked["exclude"], *asked["block"]} & set(seeds) or set(asked["require"]) - set(seeds):
            return None
        if self.cost(seeds) == np.inf:
            return None
        if "coverage" in asked:
            enough = self.value(seeds) >= asked["coverage"] * sum(self.values.values())
            return self.cost(seeds) if enough else None
        fits = len(seeds) == asked["k"] if "k" in asked else self.cost(seeds) <= asked["budget"]
        return self.value(seeds) if fits else None

    def optimum(self):
        """None if there is no answer."""
        sets = (seeds for size in range(len(self.costs) + 1) for seeds in combinations(self.costs, size))
        scores = [score for score in map(self.score, sets) if score is not None]
        return (min if "coverage" in self.keywords else max)(scores, default=None)


def random_question(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(2, 10))
    graph = random_graph(rng, n, rng.uniform(1, 6), rng.choice([1, 10]), symmetric=rng.random() < 0.6)
    costs, values = _amounts(rng, n), _amounts(rng, n)
    values[0] = values[0] or Fraction(1)
    role = rng.choice(4, n, p=[0.7, 0.1, 0.1, 0.1]) * (rng.random() < 0.6)
    keywords = {
        name: np.flatnonzero(role == number).tolist()
        for number, name in enumerate(("require", "exclude", "block"), 1)
    }
    keywords["deadline"] = int(rng.integers(4)) if seed % 5 < 2 else None
    keywords |= [
        {"k": int(rng.integers(1, 4))},
        {
            "budget": sum(cost for cost in costs.values() if rng.random() < 0.3)
            + Fraction(int(rng.integers(2)), 7)
        },
        {"coverage": Fraction(min(int(rng.integers(3, 14)), 10), 10)},
    ][seed % 3]
    return Question(arcs_of(graph), dict(enumerate(graph.threshold.tolist())), costs, values, keywords)


def extreme_question(seed):
    """With fractions, floats of all digits, and numbers of very different sizes."""
    rng, question = np.random.default_rng([seed, 1]), random_question(seed)
    n, keywords = len(question.costs), question.keywords
    costs, values = _extreme_amounts(rng, n), _extreme_amounts(rng, n)
    if "budget" in keywords:
        keywords["budget"] = sum(cost for cost in costs.values() if rng.random() < 0.5)
    if "coverage" in keywords and rng.random() < 0.5:
        keywords["coverage"] = (values[0] + sum(values[v] for v in range(1, n) if rng.random() < 0.7)) / sum(
            values.values()
        )
    if rng.random() < 0.2:
        costs[n - 1] = np.inf
    step = [Fraction(1, 3), Fraction(1, 10), Fraction(2, 7), 10**7 + 1, 10**15, Fraction(1, 10**20)][
        seed % 7 % 6
    ]
    arcs = [(tail, head, weight * step) for tail, head, weight in question.arcs]
    thresholds = {vertex: each * step for vertex, each in question.thresholds.items()}
    return Question(arcs, thresholds, costs, values, keywords)


def _extreme_amounts(rng, n):
    draw = [
        lambda: Fraction(int(rng.integers(1, 5)), int(rng.choice([1, 3, 6, 7]))),
        lambda: Fraction(repr(rng.random())),
        lambda: Fraction(repr(10 ** rng.uniform(-20, 20))),
        lambda: Fraction(int(rng.choice([1, 2, 3, 10**16]))),
        lambda: Fraction(int(rng.choice([1, 2, 5 * 10**12, 10**13, 10**13 + 1]))),
        lambda: Fraction(int(rng.choice([1, 5000, 10_000]))),
    ][rng.integers(6)]
    return {vertex: draw() for vertex in range(n)}


def _amounts(rng, n):
    least, most, step = [(1, 1, "1"), (0, 1, "1"), (0, 9, "0.1"), (1, 100, "2.5"), (1, 10**9, "0.01")][
        rng.integers(5)
    ]
    return {vertex: int(rng.integers(least, most + 1)) * Fraction(step) for vertex in range(n)}
