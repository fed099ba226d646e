"""Sharing threads or rounds between annealing and breeding."""

import numpy as np

COLLAPSE = 400
"""Where a seed takes this many vertices along, the two searches are about equally good."""


class Bandit:
    """It goes by how much a seed matters, and by what has paid lately."""

    def __init__(self, workers: int, breeds: bool) -> None:
        self._workers, self._breeds = workers, breeds
        self._credit = {"annealing": 1.0, "breeding": 1.0}
        self._breeding_share = 0.5
        self._owed = 0.0

    def annealers(self) -> int:
        """How many workers anneal in the next round."""
        breeders, self._owed = divmod(self._owed + self._breeding_share * self._workers * self._breeds, 1)
        return self._workers - int(breeders)

    def learn(self, gains: dict[str, list[int]], mean_loss: float) -> None:
        """`gains` holds by how much each worker of each search improved the answer."""
        best = {search: max(own) for search, own in gains.items() if own}
        top = max(best.values(), default=0)
        for search, gain in best.items():
            self._credit[search] = (
                0.6 * self._credit[search] + 0.4 * gain / top if top else 0.9 * self._credit[search]
            )
        prior = np.clip(mean_loss / COLLAPSE, 0.05, 3)
        odds = prior * (self._credit["breeding"] + 0.1) / (self._credit["annealing"] + 0.1)
        self._breeding_share = min(odds / (1 + odds), 0.9)
