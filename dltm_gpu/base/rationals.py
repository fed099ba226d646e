"""The numbers that floats stand for."""

import math
from decimal import Decimal
from fractions import Fraction

SIMPLE = 10**10
"""Numerator × denominator. About one random float in 100,000 lies as near to so simple a fraction."""
ULPS = 2
"""What a few operations on simple fractions leave behind."""


def decimal_of(number: float) -> Fraction:
    """The shortest decimal that gives it."""
    return Fraction(repr(number))


def meant_by(number: float) -> Fraction:
    """Up to 15 digits are taken as written. With more, 0.1 + 0.2 is 3/10, and 1 / 3 is a third."""
    written = decimal_of(number)
    if number.is_integer() or float(f"{number:.15g}") == number:
        return written
    simplest = written.limit_denominator(max(1, int(math.sqrt(SIMPLE / max(abs(number), 1 / SIMPLE)))))
    for guess in Fraction(f"{number:.12g}"), simplest:
        if abs(guess - Fraction(number)) <= ULPS * math.ulp(number):
            return guess
    return written


def meant_by_text(text: str) -> Fraction:
    """Exactly what it says, unless it is how a float is printed."""
    if "/" in text:
        return Fraction(text)
    written = Fraction(Decimal(text))
    return meant_by(float(text)) if written == decimal_of(float(text)) else written
