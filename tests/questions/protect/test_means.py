"""Each means against each kind of shock, beside brute force."""

import json
from fractions import Fraction
from itertools import combinations, product

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import dltm_gpu as dltm
from tests.naive import naive_cascade
from tests.posed import trials

MEANS, SHOCKS = ("immune", "reinforce", "cut"), ("seeds", "scenarios", "against")


class Tiny:
    """Whole numbers, which the network has in some unit."""

    def __init__(self, seed, means, shock):
        rng = np.random.default_rng([seed, MEANS.index(means), SHOCKS.index(shock)])
        self.means, self.n, self.directed = means, int(rng.integers(4, 7)), bool(rng.integers(2))
        pairs = [(a, b) for a in range(self.n) for b in range(self.n) if a < b or (a > b and self.directed)]
        self.ties = {pairs[own]: int(rng.integers(1, 4)) for own in rng.permutation(len(pairs))[:8]}
        self.needs, self.values, self.costs = (rng.integers(1, top, self.n).tolist() for top in (4, 5, 3))
        self.unit = Fraction(1, 10) if seed % 3 == 0 else 1
        some = [rng.choice(self.n, rng.integers(1, 3), replace=False).tolist() for _ in range(2)]
        self.asked = {shock: {"seeds": some[0], "scenarios": some, "against": len(some[0])}[shock]}
        self.asked |= {"deadline": [None, None, 1, 2][seed % 4], "margin": "40%" if seed % 5 == 1 else None}
        self.asked |= {"protect_seeds": bool(rng.integers(2))} if means == "immune" else {means: True}
        self.factor = Fraction(3, 5) if self.asked["margin"] else 1
        self.price_unit = 1 if means == "immune" else self.unit
        goals = [
            {"budget": rng.integers(6) * self.price_unit},
            {"at_most": Fraction(int(rng.integers(4, 9)), 9)},
        ]
        self.asked |= [*goals, {"k": int(rng.integers(1, 3))}][rng.integers(2 if means == "reinforce" else 3)]

    def network(self):
        graph = nx.empty_graph(self.n, nx.DiGraph if self.directed else nx.Graph)
        graph.add_weighted_edges_from((*ends, float(own * self.unit)) for ends, own in self.ties.items())
        needs = [float(own * self.unit) for own in self.needs]
        nodes = pd.DataFrame({"vertex": range(self.n), "capital": needs})
        return dltm.Network.from_networkx(
            graph, nodes=nodes, thresholds="capital", values=self.values, costs=self.costs
        )

    def left(self, plan, factor=None):
        """A plan maps vertices or ties to amounts."""
        ties = {ends: own for ends, own in self.ties.items() if ends not in plan}
        arcs = [(*ends[::way], own) for ends, own in ties.items() for way in (1, -1)[: 2 - self.directed]]
        immune, rise = (set(plan), np.inf) if self.means == "immune" else (set(), 1)
        needs = {
            v: need * (factor or self.factor) + (v in plan and rise * plan[v])
            for v, need in enumerate(self.needs)
        }
        if "against" in self.asked:
            free = set(range(self.n)) - immune
            shocks = combinations(free, min(self.asked["against"], len(free)))
        else:
            shocks = self.shocks()
        cascades = (naive_cascade(arcs, needs, set(own) - immune, self.asked["deadline"]) for own in shocks)
        return max(sum(self.values[vertex] for vertex in own) for own in cascades)

    def shocks(self):
        return self.asked.get("scenarios") or [self.asked.get("seeds", [])]

    def cost(self, plan):
        prices = self.ties if self.means == "cut" else self.costs
        return sum(prices[item] * amount for item, amount in plan.items()) * self.price_unit

    def score(self, plan):
        if "at_most" in self.asked:
            return self.cost(plan) if self.left(plan) <= self.asked["at_most"] * sum(self.values) else None
        fits = len(plan) <= self.asked["k"] if "k" in self.asked else self.cost(plan) <= self.asked["budget"]
        return self.left(plan) if fits else None

    def plans(self):
        if (
            self.means == "reinforce"
        ):  # Only an amount that just outlasts some of a vertex's arcs makes sense.
            levels = {vertex: self._amounts(vertex) for vertex in range(self.n)}
        elif self.means == "cut":
            levels = dict.fromkeys(self.ties, (0, 1))
        else:
            barred = [] if self.asked["protect_seeds"] else np.concatenate(self.shocks())
            levels = {vertex: (0, 1) for vertex in range(self.n) if vertex not in barred}
        return (
            {item: own for item, own in zip(levels, row, strict=True) if own}
            for row in product(*levels.values())
        )

    def _amounts(self, vertex):
        sums = {0}
        for ends, weight in self.ties.items():
            sums |= {own + weight for own in sums if vertex in ends[self.directed :]}
        return {max((own - self.needs[vertex] * self.factor) // 1 + 1, 0) for own in sums}

    def plan_of(self, found):
        if self.means == "cut":
            return {own if own in self.ties else own[::-1]: 1 for own in found.cuts}
        amounts = found.reinforcements or dict.fromkeys(found.protected, self.unit)
        return {vertex: Fraction(str(own)) / self.unit for vertex, own in amounts.items()}


@pytest.mark.parametrize("seed", trials(15, 3))
@pytest.mark.parametrize(("means", "shock"), list(product(MEANS, SHOCKS)))
def test_answers_bounds_and_stress_agree_with_brute_force(monkeypatch, seed, means, shock):
    tiny = Tiny(seed, means, shock)
    optimum = min((own for own in map(tiny.score, tiny.plans()) if own is not None), default=None)
    for effort in {"algorithm": "exact"}, {"mutations": 100_000}:
        if optimum is None:
            with pytest.raises(dltm.InputError, match="the least that any protection leaves"):
                dltm.protect(tiny.network(), **tiny.asked, **effort)
            continue
        found = dltm.protect(tiny.network(), **tiny.asked, **effort, threads=1 + seed % 2, rng=seed)
        plan = tiny.plan_of(found)
        assert (tiny.score(plan), found.value, found.unprotected) == (optimum, tiny.left(plan), tiny.left({}))
        assert found.cost == pytest.approx(float(tiny.cost(plan)))
        assert found.bound <= optimum + 1e-9
        assert found.optimal or "mutations" in effort
        assert found.attack_proven is (True if shock == "against" else None)
        assert [own.value for own in found.stress] == [
            tiny.left(plan, 1 + Fraction(str(own.shift))) for own in found.stress
        ]
        assert "at_most" in tiny.asked or all(rule.value >= found.value for rule in found.rules)
        monkeypatch.setattr("dltm_gpu.questions.protect.search.TINY", -1)  # Next, the searches alone.


def lenders():
    """Each bank lent to the two before it."""
    loans = [
        (f"b{low}", f"b{high}", 6 + high % 3) for high in range(12) for low in range(max(high - 2, 0), high)
    ]
    return dltm.Network.from_edges(
        loans, directed=True, thresholds=dict.fromkeys((f"b{own}" for own in range(12)), 6.0) | {"b0": 9}
    )


@pytest.mark.parametrize(("means", "role"), [("reinforce", "reinforcements"), ("cut", "cuts")])
@pytest.mark.parametrize("chance", [{}, {"uncertainty": 0.2}, {"uncertainty": "full"}, {"spontaneous": 0.05}])
def test_a_plan_reads_back_and_spreads_as_it_said(tmp_path, means, role, chance):
    found = dltm.protect(lenders(), ["b0"], budget=16, **{means: True}, **chance, mutations=500, rng=3)
    assert found.reach < found.unprotected
    for name in "plan.json", "plan.csv":
        found.save(tmp_path / name, losses=True)
    for form in found, found.to_dict(), getattr(found, role), tmp_path / "plan.json", tmp_path / "plan.csv":
        again = dltm.spread(lenders(), ["b0"], **{role: form}, **chance, rng=3)
        assert (again.value, again.reach) == (found.value, found.reach)
        assert dltm.protect(lenders(), ["b0"], budget=16, **{means: True}, start=form, time=1e-6).cost <= 16
    for item, loss in found.losses().items():
        rest = [own for own in found.cuts if own != item] if found.cuts else found.reinforcements | {item: 0}
        assert dltm.spread(lenders(), ["b0"], **{role: rest}, **chance, rng=3).reach == pytest.approx(
            found.reach + loss
        )
    assert found.to_frame(losses=True)["loss"].is_monotonic_decreasing
    with pytest.raises(dltm.InputError, match=f"Give it as {role}"):
        dltm.spread(lenders(), ["b0"], block=found)
    found.save(tmp_path / "plan.html")


def test_a_cut_leaves_thresholds_and_other_probabilities_alone():
    star = nx.DiGraph([(0, 2), (1, 2)])
    assert dltm.spread(star, [0, 1], cuts=[(0, 2)], thresholds=1.0).active == 2
    assert dltm.spread(star, [0, 1], cuts=[(0, 2)], independent_cascade="degree").reach == pytest.approx(
        2.5, abs=0.06
    )


def test_under_independent_cascade_it_cuts_the_bridge():
    graph = nx.barbell_graph(8, 0)
    assert dltm.protect(graph, [0], cut=True, k=1, independent_cascade=0.5, mutations=200, rng=1).cuts == [
        (7, 8)
    ]


def rare_trouble():
    """Two hubs that seldom fail bring down a hundred each. The small fail often, and harm nobody."""
    graph = nx.DiGraph((f"hub {own % 2}", own) for own in range(200))
    chances = {vertex: 0.004 if isinstance(vertex, str) else 0.02 for vertex in graph}
    costs = {vertex: 20 if isinstance(vertex, str) else 1 for vertex in graph}
    return {
        "network": graph,
        "spontaneous": chances,
        "costs": costs,
        "at_most": 0.1,
        "confidence": 0.999,
        "rng": 1,
    }


def test_a_rare_outcome_is_stopped_where_it_starts():
    found = dltm.protect(**rare_trouble(), mutations=300, samples=20_000)
    assert (sorted(found.protected), found.expected.chance) == (["hub 0", "hub 1"], 1)


def test_a_start_that_meets_the_goal_is_kept_however_short_the_search():
    assert dltm.protect(**rare_trouble(), mutations=1, start=["hub 0", "hub 1"]).cost == 40
    assert dltm.protect(**rare_trouble(), time=1e-4, start=["hub 0", "hub 1"]).cost == 40


def test_a_plan_with_nothing_to_spare_is_called_fragile_and_a_margin_mends_that():
    chain = {"network": nx.DiGraph((own, own + 1, {"weight": 100}) for own in range(9)), "seeds": [0]}
    chain |= {"thresholds": 0.9, "reinforce": True, "at_most": 0.1, "algorithm": "exact"}
    bare, ample = dltm.protect(**chain), dltm.protect(**chain, margin="5%")
    assert (bare.reinforcements, ample.reinforcements) == ({1: 11}, {1: 15})
    assert ("Fragile" in bare.summary(), "Fragile" in ample.summary()) == (True, False)
    assert [own.value for own in ample.stress] == [1, 1, 1, 10]


def test_an_attack_that_is_only_the_best_found_says_so_and_keeps_its_bound():
    graph = nx.connected_watts_strogatz_graph(400, 6, 0.2, seed=1)
    found = dltm.protect(graph, against=8, k=3, thresholds=0.5, mutations=100_000, threads=1, rng=1)
    assert (found.attack_proven, found.optimal, len(found.seeds)) == (False, False, 8)
    assert "the worst that were found" in found.summary()
    assert found.bound <= found.value == dltm.spread(graph, found.seeds, block=found, thresholds=0.5).value


def test_scenarios_come_from_a_table(tmp_path):
    (path := tmp_path / "shocks.csv").write_text("vertex;scenario\nb0;first\nb5;late\nb6;late\n")
    found = dltm.protect(lenders(), scenarios=path, k=2, algorithm="exact")
    assert json.loads(json.dumps(found.to_dict()))["scenarios"] == [
        {"scenario": "first", "value": 1, "unprotected": 12},
        {"scenario": "late", "value": 7, "unprotected": 7},
    ]
    assert found.seeds == ["b5", "b6"]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"scenarios": {"a": ["b0"], "b": []}}, "'b' is empty"),
        ({"scenarios": {}}, "names none"),
        ({"scenarios": {"a": ["b99"]}}, "no vertex 'b99'"),
        ({"scenarios": pd.DataFrame({"scenario": ["a", "b"], "vertex": ["b0", None]})}, "'b' is empty"),
        ({"scenarios": pd.DataFrame({"scenario": ["a", ""], "vertex": ["b0", "b1"]})}, "has no name"),
        ({"scenarios": [["b0"]], "spontaneous": 0.1}, "needs known thresholds"),
        ({"against": 1, "uncertainty": 0.1}, "needs known thresholds"),
        ({"against": 1, "seeds": ["b0"]}, "Give only one"),
        ({"against": 0}, "whole number"),
        ({"against": 1, "reinforce": True, "cut": True}, "one means"),
        ({"against": 1, "cut": True, "protect_seeds": True}, "only immunity"),
        ({"against": 1, "cut": True, "require": ["b1"]}, "give them as block"),
        ({"against": 1, "margin": 1}, "below 1"),
        ({"against": 1, "cut": True, "start": [("b1", "b0")]}, "the other way"),
    ],
)
def test_what_does_not_fit_is_refused(keywords, message):
    with pytest.raises(dltm.InputError, match=message):
        dltm.protect(lenders(), budget=5, **keywords)


def test_scenarios_that_are_spelt_almost_alike_are_pointed_out(tmp_path):
    (path := tmp_path / "shocks.csv").write_text("scenario,vertex\nNorth,0\nnorth.,1\n")
    found = dltm.protect(nx.karate_club_graph(), scenarios=path, k=1, thresholds=0.3, mutations=100)
    assert len(found.scenarios) == 2
    assert any("spell them alike" in notice for notice in found.notices)


def test_a_plan_against_the_worst_seeds_has_no_part_that_saves_nothing():
    network = dltm.generate(vertices=14, degree=3, weights="random:1:100", thresholds=0.4, rng=3)
    for budget in 300, 500, 5000:
        found = dltm.protect(network, against=1, reinforce=True, budget=budget, algorithm="exact", rng=1)
        assert min(found.losses().values()) > 0
