"""How much some columns look like the ends of edges, going by their cells.

The ends of a network draw on the same labels, and a row seldom has the same one twice. Weights that happen
to look like labels do equal them now and then. A point is meant to be about a factor of e in the odds.
"""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cache, cached_property
from itertools import pairwise
from math import gcd
from typing import Any

from dltm_gpu.base.wording import plain_name
from dltm_gpu.reading.tables.columns import column_name
from dltm_gpu.reading.tables.numbers import NUMBER

DATE = (
    r"([0-9]{4}[-/.][01]?[0-9][-/.][0-3]?[0-9]|[0-3]?[0-9][-/.][0-3]?[0-9][-/.]([0-9]{2}|[0-9]{4}))([ T].*)?"
    r"|[0-9]{1,2}:[0-9]{2}(:[0-9.]+)?( ?[APap][Mm])?"
)
EPOCH = r"(9|1[0-9])[0-9]{8}([0-9]{3}|\.[0-9]+)?"
FRACTION = r"[-+]?[0-9]*[.,][0-9]*[1-9][0-9]*"
CODES = {sign + digit * length for sign in ("", "-") for digit in "789" for length in range(1, 7)}
CODES = (CODES | {"0", "-1"} | {"9" * length + last for length in range(1, 6) for last in "678"}) - {"7", "8"}
NOBODY = r"\.[a-z]?|-+|\?|(?i:n/?a|nan|null|none|nobody|no ?one|missing|refused|dk|don'?t know|unknown)"
"""What surveys write for no answer, in numbers and in words."""


class Cells:
    """A sample of one column, as text."""

    def __init__(self, texts: list[str]) -> None:
        self.texts = texts

    @cached_property
    def counts(self) -> Counter[str]:
        return Counter(filter(None, self.texts))

    def mostly(self, pattern: str) -> bool:
        sample = [text for text in self.texts[:: len(self.texts) // 100 + 1] if text]
        return sum(re.fullmatch(pattern, text) is not None for text in sample) > 0.8 * len(sample)

    @cached_property
    def are_numbers(self) -> bool:
        return self.mostly(NUMBER)

    @property
    def are_distinct(self) -> bool:
        return len(self.counts) > 0.75 * len(self.texts)

    @cached_property
    def counts_rows(self) -> bool:
        return any(self.texts == list(map(str, range(first, first + len(self.texts)))) for first in (0, 1))

    @cached_property
    def is_clock(self) -> bool:
        """Whether the numbers rise in multiples of a step, as the times of a sensor do."""
        if len(self.counts) < 3 or not all(re.fullmatch("[0-9]{1,18}", text) for text in self.counts):
            return False
        steps = [int(late) - int(early) for early, late in pairwise(filter(None, self.texts))]
        return min(steps) >= 0 and gcd(*steps) >= 5


class Sample:
    """A table's names, if it has any, and some of its cells."""

    def __init__(self, names: Sequence[Any] | None, width: int, texts: Callable[[int], list[str]]) -> None:
        self.names, self.width = names, width
        self.plain = [plain_name(name) for name in names or [""] * width]
        self.cells = cache(lambda place: Cells([text.removesuffix(".0") for text in texts(place)]))

    def name(self, place: int) -> str:
        return column_name(self.names, place)


def is_code(text: str) -> bool:
    return text in CODES or re.fullmatch(NOBODY, text) is not None


def likeness(one: Cells, other: Cells) -> float:
    common = len(one.counts.keys() & other.counts.keys())
    return common / max(len(one.counts) + len(other.counts) - common, 1)


def points_of(one: Cells, other: Cells) -> float:
    """For the rows of two columns being edges."""
    rows, alike, pairs = len(one.texts), likeness(one, other), list(zip(one.texts, other.texts, strict=True))
    loops = sum(tail == head != "" for tail, head in pairs)
    # So many rows would have the same label twice if the two columns had nothing to do with each other.
    by_chance = sum(count * other.counts[text] for text, count in one.counts.items()) / rows
    points = 8 * min(alike, 0.5)
    points += min(by_chance, 10) if loops <= max(0, (by_chance - 7) / 4) else -2 - 10 * loops / rows
    points -= 1.5 * (len(set(pairs)) <= 0.8 * rows)
    points -= 8 * (one.mostly(EPOCH) != other.mostly(EPOCH))  # Ids can be as long.
    points -= 12 * (one.mostly(DATE) or other.mostly(DATE))
    points -= 4 * (one.mostly(FRACTION) or other.mostly(FRACTION))
    is_tree = other.are_distinct or all((len(head), head) < (len(tail), tail) for tail, head in pairs)
    points -= 5 * (one.is_clock and alike < 0.1) + 4 * (one.counts_rows and not is_tree and alike < 0.85)
    return points


def describes(one: Cells, other: Cells, source: Cells, target: Cells) -> bool:
    """Whether two columns say one thing of each vertex, such as its name or town, wherever it stands."""
    said = {*zip(source.texts + target.texts, one.texts + other.texts, strict=True)}
    return likeness(source, target) > 0 and len(said) == len({*source.texts, *target.texts})
