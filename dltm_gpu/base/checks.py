"""Checks on the values of options."""

import math
from collections.abc import Collection
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Real

from dltm_gpu.base.errors import InputError
from dltm_gpu.base.rationals import meant_by_text
from dltm_gpu.base.wording import option


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"There is no {name} {value!r}. Choose one of: {', '.join(choices)}.")


def check_whole(name: str, value: object, least: int, most: float = math.inf) -> None:
    if value is None:
        return
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        span = f"of at least {least}" if most == math.inf else f"from {least} to {most:,}"
        raise InputError(f"{option(name)} must be a whole number {span}, not {value!r}.")


def check_positive(name: str, value: object) -> None:
    if value is None:
        return
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{option(name)} must be a finite number above 0, not {value!r}.")


def parse_amount(name: str, value: object) -> Fraction:
    """A number of at least 0, as it was written or meant."""
    text = str(value).strip()
    try:
        if "/" in text and (amount := Fraction(text)) >= 0:
            return amount
        if Decimal(text) == 0 or 1e-200 < float(text) < 1e200:
            return meant_by_text(text)
    except (ValueError, ArithmeticError):
        pass
    raise InputError(f"{option(name)} must be a number of at least 0, such as 5000 or 12.5, not {value!r}.")


def parse_share(value: object) -> Fraction | None:
    """A number from 0 to 1 as it was written, so that 0.07 of 100 is 7; None for anything else."""
    text = str(value).strip().replace(",", ".")
    number = text.removesuffix("%")
    try:
        # A float is bounded first: the fraction of 1e-999999999 would take gigabytes.
        if "/" not in number and not 0 < float(number) <= 100:
            return Fraction(0) if Decimal(number) == 0 else None
        share = meant_by_text(number) / (1 if number == text else 100)
    except (ValueError, ArithmeticError):
        return None
    return share if 0 <= share <= 1 else None
