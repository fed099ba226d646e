"""The options of `solve`, checked before any network is read."""

import math
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Real

from dltm_gpu.errors import InputError

ALGORITHMS = ("auto", "batch", "greedy", "wea", "wea-v1", "wea-v2", "wea-v3", "ea", "fea", "exact")
BACKENDS = ("auto", "cuda", "cpu", "numpy")
COVERAGE_ONLY = ("wea-v1", "wea-v2", "wea-v3", "ea", "fea")
MOST_CHILDREN = 2**22
MOST_THREADS = 1024


@dataclass(frozen=True, kw_only=True)
class Options:
    k: int | None = None
    coverage: float | str | Fraction | None = None
    algorithm: str = "auto"
    time: float | None = None
    mutations: int | None = None
    batch: int | None = None
    backend: str = "auto"
    threads: int | None = None
    rng: int | None = None
    beta: float | None = None

    def __post_init__(self) -> None:
        if (self.k is None) == (self.coverage is None):
            raise InputError(
                "Give exactly one goal: --k for the seeds that activate most, "
                "or --coverage for the fewest seeds that activate a share."
            )
        if self.coverage is not None:
            _share(self.coverage)
        check_choice("algorithm", self.algorithm, ALGORITHMS)
        check_choice("backend", self.backend, BACKENDS)
        check_whole("k", self.k, 1)
        check_whole("mutations", self.mutations, 0, 2**62)
        check_whole("batch", self.batch, 1, MOST_CHILDREN)
        check_whole("threads", self.threads, 1, MOST_THREADS)
        check_whole("rng", self.rng, 0)
        _check_positive("time", self.time)
        _check_positive("beta", self.beta)
        if self.algorithm in COVERAGE_ONLY and self.k is not None:
            raise InputError(f"{self.algorithm} needs --coverage. With --k, choose wea, greedy or auto.")
        if self.algorithm == "wea" and self.k is None:
            raise InputError("wea needs --k. With --coverage, choose wea-v1, wea-v2, wea-v3 or auto.")
        if self.beta is not None and self.algorithm != "fea":
            raise InputError("--beta belongs to fea alone. Leave it out, or add --algorithm fea.")

    def target(self, vertices: int) -> int | None:
        """R, the number of vertices that the coverage asks for."""
        return None if self.coverage is None else math.ceil(_share(self.coverage) * vertices)


def check_choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"There is no {name} {value!r}. Choose one of: {', '.join(choices)}.")


def check_whole(name: str, value: object, least: int, most: float = math.inf) -> None:
    if value is None:
        return
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        span = f"of at least {least}" if most == math.inf else f"from {least} to {most:,}"
        raise InputError(f"--{name} must be a whole number {span}, not {value!r}.")


def _check_positive(name: str, value: object) -> None:
    if value is None:
        return
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f"--{name} must be a finite number above 0, not {value!r}.")


def _share(coverage: float | str | Fraction) -> Fraction:
    """The share as it was written, so that 0.07 of 100 is 7."""
    text = str(coverage).strip().replace(",", ".")
    try:
        number = text.removesuffix("%")
        # A float is bounded first: the fraction of 1e-999999999 would take gigabytes.
        if "/" in number or 0 < float(number) <= 100:
            share = Fraction(number if "/" in number else Decimal(number)) / (1 if number == text else 100)
            if 0 < share <= 1:
                return share
    except (ValueError, ArithmeticError):
        pass
    raise InputError(
        f"--coverage must be a share above 0 and up to 1, such as 0.75 or 75%, not {coverage!r}."
    )
