"""What a run notes of its progress and its proofs. Importing these compiles nothing."""

from typing import NamedTuple


class Step(NamedTuple):
    """The moment at which a search found a better answer."""

    seconds: float
    mutations: int
    best: float


class Proof(NamedTuple):
    """The moment at which a better bound was proven."""

    seconds: float
    bound: float


class Guarantee(NamedTuple):
    """With that probability, the answer's mean is at least that share of the best possible."""

    share: float
    probability: float
