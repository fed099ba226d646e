"""A sample of a table's cells, and what each column looks like."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import cache, cached_property
from itertools import pairwise
from math import gcd

import numpy as np

from dltm_gpu.base.wording import plain_name
from dltm_gpu.reading.context import listed
from dltm_gpu.reading.tables.columns import column_name
from dltm_gpu.reading.tables.numbers import NUMBER
from dltm_gpu.reading.text.rows import Rows

SAMPLED_ROWS, SAMPLED_CELLS = 10_000, 2_000_000
DATE = (
    r"([0-9]{4}[-/.][01]?[0-9][-/.][0-3]?[0-9]|[0-3]?[0-9][-/.][0-3]?[0-9][-/.]([0-9]{2}|[0-9]{4}))([ T].*)?"
    r"|[0-9]{1,2}:[0-9]{2}(:[0-9.]+)?( ?[APap][Mm])?"
)
EPOCH = r"(9|1[0-9])[0-9]{8}([0-9]{3}|\.[0-9]+)?"
YEAR = "(19|20)[0-9]{2}"
FRACTION = r"[-+]?[0-9]*[.,][0-9]*[1-9][0-9]*"
CODES = {sign + digit * length for sign in ("", "-") for digit in "789" for length in range(1, 10)}
CODES = (CODES | {"0", "-1"} | {"9" * length + last for length in range(1, 6) for last in "678"}) - {"7", "8"}
NOBODY = r"\.[a-z]?|-+|\?|(?i:n/?a|nan|null|none|nobody|no ?one|missing|refused|dk|don'?t know|unknown)"
"""What surveys write for no answer, in numbers and in words."""
NO_ANSWER = re.compile(NOBODY)


class Cells:
    """A sample of one column, as text."""

    def __init__(self, texts: list[str]) -> None:
        self.texts = texts
        self._items: dict[str, tuple[Cells, list[int]]] = {}

    @cached_property
    def counts(self) -> Counter[str]:
        return Counter(filter(None, self.texts))

    @cached_property
    def filled(self) -> int:
        return sum(count for label, count in self.counts.items() if not is_blank(label))

    @cached_property
    def spellings(self) -> dict[str, str]:
        return {plain_name(label): label for label in self.counts}

    @cached_property
    def joined(self) -> str:
        return "\0".join(self.counts)

    @cached_property
    def codes(self) -> np.ndarray:
        """Equal for equal cells, and below their number."""
        places = {text: place for place, text in enumerate(self.texts)}
        return np.array(list(map(places.__getitem__, self.texts)), np.int64)

    @cached_property
    def chance_of_equal(self) -> float:
        counts, rows = np.bincount(self.codes), len(self.texts)
        return float(counts @ (counts - 1)) / max(rows * (rows - 1), 1)

    @cached_property
    def _answers(self) -> list[str]:
        spaced = self.texts[:: len(self.texts) // 500 + 1]
        answers = [text for text in spaced if text and not NO_ANSWER.fullmatch(text)]
        return answers[:: len(answers) // 100 + 1]

    def mostly(self, pattern: str) -> bool:
        return sum(map(bool, map(re.compile(pattern).fullmatch, self._answers))) > 0.8 * len(self._answers)

    @cached_property
    def are_numbers(self) -> bool:
        return self.mostly(NUMBER)

    @cached_property
    def integers(self) -> dict[str, int]:
        """By their spelling; none unless they are most of the labels."""
        whole = re.compile("[0-9]{1,18}")
        return {own: int(own) for own in filter(whole.fullmatch, self.counts)} if self.are_numbers else {}

    @cached_property
    def may_be_labels(self) -> bool:
        decimals = len(re.findall(r"[0-9]\.[0-9]", self.joined)) * self.are_numbers
        return 5 * decimals < len(self.counts) and not self.mostly(DATE)

    @cached_property
    def in_blocks(self) -> bool:
        """Whether equal cells stand together."""
        return sum(map(str.__ne__, self.texts, self.texts[1:])) < len(self.counts)

    @cached_property
    def has_runs(self) -> bool:
        """Whether a cell equals the one above it far more often than by chance."""
        runs = sum(map(str.__eq__, self.texts, self.texts[1:]))
        return runs > 3 + 3 * self.chance_of_equal * len(self.texts)

    def split(self, mark: str) -> tuple["Cells", list[int]]:
        """The items of the lists in the cells, and the row of each."""
        if mark not in self._items:
            items = [(own, row) for row, text in enumerate(self.texts) for own in items_in(text, mark)]
            self._items[mark] = Cells([own for own, _ in items]), [row for _, row in items]
        return self._items[mark]

    @property
    def are_distinct(self) -> bool:
        return len(self.counts) > 0.75 * len(self.texts)

    @cached_property
    def counts_rows(self) -> bool:
        return any(self.texts == counting(first, len(self.texts)) for first in (0, 1))

    @cached_property
    def is_rising(self) -> bool:
        """As row numbers and sorted ids are."""
        numbers = [self.integers.get(own, 0) for own in self.texts]
        return len(numbers) > 5 and all(map(int.__lt__, numbers, numbers[1:]))

    @cached_property
    def is_clock(self) -> bool:
        """Whether the numbers rise in multiples of a step, as the times of a sensor do."""
        if len(self.counts) < 3 or not all(re.fullmatch("[0-9]{1,18}", text) for text in self.counts):
            return False
        steps = [int(late) - int(early) for early, late in pairwise(filter(None, self.texts))]
        return min(steps) >= 0 and gcd(*steps) >= 5


class Sample:
    """A table's names, if it has any, and some of its cells."""

    def __init__(
        self, names: Sequence[str] | None, width: int, rows: Rows, below: Sequence[str] = ()
    ) -> None:
        """`below` is a second row of names, such as the questions in full."""
        is_whole = width > 3 and len(rows) <= min(5 * SAMPLED_ROWS, SAMPLED_CELLS / width)
        spaced = rows if is_whole else rows.spaced(SAMPLED_ROWS)
        self.names, self.width, self.rows, self.share = names, width, len(spaced), len(spaced) / len(rows)
        self.plain, self.below = [plain_name(name) for name in names or [""] * width], [*below, *[""] * width]
        self.cells = cache(lambda p: Cells([own.removesuffix(".0") for own in spaced.column(p).texts()]))

    def caption(self, place: int) -> str:
        return self.below[place] or (self.names[place] if self.names else "")

    def some_rows(self) -> str:
        cells = [self.cells(place).texts[:3] for place in range(min(self.width, 8))]
        return f"Some of its rows are {listed([' '.join(row) for row in zip(*cells, strict=True)])}."

    def name(self, place: int) -> str:
        return column_name(self.names, place)


def counting(first: int, count: int) -> list[str]:
    return list(map(str, range(first, first + count)))


def is_blank(text: str) -> bool:
    return text in ("", "NA", ".", "NULL", "null")


def is_code(text: str) -> bool:
    return text in CODES or NO_ANSWER.fullmatch(text) is not None


def items_in(text: str, mark: str) -> list[str]:
    if re.fullmatch(r"\[.*\]|\{.*\}|c\(.*\)", text):  # As Python and R print a list.
        return [piece for each in text.lstrip("c")[1:-1].split(mark) if (piece := each.strip(" '\""))]
    return [piece for each in text.split(mark) if (piece := each.strip())]


def likeness(one: Cells, other: Cells) -> float:
    common = len(one.counts.keys() & other.counts.keys())
    return common / max(len(one.counts) + len(other.counts) - common, 1)


def describes(one: Cells, other: Cells, source: Cells, target: Cells) -> bool:
    """Whether two columns say one thing of each vertex, such as its name or town, wherever it stands."""
    pairs = zip(source.texts + target.texts, one.texts + other.texts, strict=True)
    said = {pair for pair in pairs if not is_code(pair[0]) and pair[0]}
    return likeness(source, target) > 0 and len(said) == len({label for label, _ in said})
