"""The relaxation as it stands: its cuts, its last answer, and the best bound that it has proven."""

from collections.abc import Callable

import numpy as np

from dltm_gpu.model.problem import Problem
from dltm_gpu.proof.relaxation import pdlp
from dltm_gpu.proof.relaxation.formulation import Formulation
from dltm_gpu.proof.relaxation.program import Certificate, Rows, certified, stacked
from dltm_gpu.proof.relaxation.walks import VIOLATION

PATIENCE = 5
"""A cut goes once it has been slack for so many rounds."""
SHORT = 5
"""One with so few entries stays: without those on pairs, the answer swings from round to round."""


class Relaxation:
    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self.formulation = formulation = Formulation(problem)
        self.certificate = Certificate(0, np.zeros(formulation.nothing))
        self._rng = rng
        self.values = np.zeros(formulation.nothing)
        self._cuts = formulation.base.only(np.zeros(0, int))
        self._of_base, self._of_cuts = np.zeros(formulation.base.size), np.zeros(0)
        self._slack_for = np.zeros(0, int)
        self._fingerprint = rng.random(formulation.nothing)

    def rows(self) -> Rows:
        return stacked(self.formulation.base, self._cuts)

    def binding(self) -> Rows:
        return self._cuts.only(self._of_cuts > 0)

    def add(self, found: Rows, most_entries: int) -> None:
        """Where room is short, the most violated come in, and slack ones go at once."""
        is_slack = (self._of_cuts <= 0) & (self._cuts.matrix @ self.values > self._cuts.least + VIOLATION)
        slack_for = (self._slack_for + 1) * is_slack
        is_crowded = self._cuts.matrix.nnz + found.matrix.nnz > most_entries
        is_short = np.diff(self._cuts.matrix.indptr) <= SHORT
        kept = slack_for < 1 if is_crowded else is_short | (slack_for < PATIENCE)
        old = self._cuts.only(kept)
        if is_crowded:
            found = self._worst(found, max(most_entries - old.matrix.nnz, most_entries // 20))
        cuts, zeros = stacked(old, found), np.zeros(found.size, int)
        marks = np.round(cuts.matrix @ self._fingerprint + cuts.least * np.pi, 10)
        distinct = np.sort(np.unique(marks, return_index=True)[1])
        self._cuts = cuts.only(distinct)
        self._slack_for = np.append(slack_for[kept], zeros)[distinct]
        self._of_cuts = np.append(self._of_cuts[kept], zeros)[distinct]

    def solve(self, steps: int, threads: int, stop: Callable[[], bool]) -> None:
        own = self.formulation
        rows, multipliers = self.rows(), np.append(self._of_base, self._of_cuts)
        # A column that no row asks for stays 0, and then many rows hold by themselves.
        used = np.bincount(rows.matrix.indices[rows.matrix.data > 0], minlength=own.nothing) > 0
        narrow = Rows(rows.matrix[:, used], rows.least)
        needed = narrow.matrix.minimum(0).sum(axis=1) < narrow.least
        if not (used.any() and needed.any()) or stop():
            return
        start = pdlp.Point(self.values[used], multipliers[needed])
        found = pdlp.improve(own.objective[used], narrow.only(needed), start, steps, threads, stop)
        self.values, multipliers = np.zeros(own.nothing), np.zeros(rows.size)
        self.values[used], multipliers[needed] = found
        self._of_base, self._of_cuts = np.split(multipliers, [own.base.size])
        certificate = certified(own.objective, rows.only(needed), found.multipliers)
        self.certificate = max(self.certificate, certificate, key=lambda each: each.floor)

    def _worst(self, found: Rows, entries: int) -> Rows:
        sizes = np.diff(found.matrix.indptr)
        depth = (found.least - found.matrix @ self.values) / np.sqrt(np.maximum(sizes, 1))
        order = np.argsort(-depth * self._rng.uniform(0.8, 1, found.size))
        return found.only(order[np.cumsum(sizes[order]) <= entries])
