"""Labels and numbers as people read them."""

import json
import math
import re
from collections.abc import Hashable, Iterable, Sequence
from fractions import Fraction
from numbers import Real
from typing import Any

from dltm_gpu.base.wording import Verbatim, json_string

SEEDS_SHOWN = 20
# Control characters, line separators, direction overrides, and what UTF-8 or XML cannot hold.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_FIGURE = re.compile(r"([-<]?[0-9]{1,3}(,[0-9]{3})*(\.[0-9]+)?(%| (±|to) [0-9.,]+)?)?")
_AMBIGUOUS = re.compile(r"""[,"]|^\s|\s$|^$""")


def printable(value: object) -> str:
    """`value` as one line of text in which nothing can steer a terminal or break a document."""
    return _UNPRINTABLE.sub(lambda match: match[0].encode("unicode_escape").decode(), str(value))


def share(part: float, whole: float, least: float | None = None, most: float | None = None) -> str:
    """A rounded percentage. It does not round to the whole, nor to a bound that `part` has missed."""

    def thousandths(number: float) -> Fraction:
        return 1000 * Fraction(str(number)) / Fraction(str(whole))

    exact = thousandths(part)
    rounded = math.floor(exact + Fraction(1, 2))
    if any(goal and part < goal and rounded >= math.floor(thousandths(goal)) for goal in (least, whole)):
        rounded = math.floor(exact)
    if most is not None and part > most and rounded <= thousandths(most):
        rounded = math.ceil(exact)
    return "<0.1%" if part and not rounded else f"{rounded / 10:g}%"


def listed(labels: Iterable[object]) -> str:
    """Labels between commas; one that would blur the list is a JSON string."""
    texts = map(str, labels)
    return ", ".join(json.dumps(t, ensure_ascii=False) if _AMBIGUOUS.search(t) else t for t in texts)


def shortened(items: Sequence[object], most: int, after: str = "") -> str:
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return Verbatim(listed(items[:most]) + more + after if len(items) else "")


def aligned(facts: Iterable[tuple[str, object]]) -> str:
    """Indented lines of a name and a value."""
    facts = list(facts)
    width = max(len(printable(name)) for name, _ in facts)
    return "\n".join(f"  {printable(name):<{width}}  {printable(value)}" for name, value in facts)


def columned(table: tuple[Sequence[str], Iterable[Sequence[object]]], most: int | None = None) -> str:
    """Indented lines under a header, with figures aligned to the right."""
    header, cell_rows = table
    rows = [[f"{cell:,}" if isinstance(cell, int) else printable(cell) for cell in row] for row in cell_rows]
    columns = []
    for place, cells in enumerate(zip(header, *rows[:most], strict=True)):
        is_figure = place and are_figures(cells[1:])
        columns.append([(cell.rjust if is_figure else cell.ljust)(max(map(len, cells))) for cell in cells])
    lines = ["  " + "  ".join(cells).rstrip() for cells in zip(*columns, strict=True)]
    left_out = len(rows) + 1 - len(lines)
    return "\n".join(lines + [f"  and {left_out:,} more, which a saved answer has"] * bool(left_out))


def are_figures(cells: Iterable[object]) -> bool:
    return all(isinstance(cell, Real) or _FIGURE.fullmatch(str(cell)) for cell in cells)


def json_text(document: dict[str, Any], ascii_only: bool = True) -> str:
    """One key a line, so that long lists do not bury the figures."""
    encode = json.JSONEncoder(ensure_ascii=ascii_only, default=lambda number: number.item()).encode
    return "{\n" + ",\n".join(f"  {encode(key)}: {encode(value)}" for key, value in document.items()) + "\n}"


def spreadsheet_safe(text: str) -> str:
    """`text` with an apostrophe before it if a spreadsheet would run it as a formula or rewrite it."""
    if re.fullmatch("0|-?[1-9][0-9]{0,10}", text):
        return text
    formula = text[:1] in "=+-@'＝＋－＠" or text[:1].isspace()
    number_or_date = re.fullmatch(r"[0-9.,][-+0-9.,:/ eE%]*|true|false", text, re.IGNORECASE)
    return f"'{text}" if formula or number_or_date else text


def label_line(label: Hashable) -> str:
    """A label's line in a seed list, without the line end: a JSON string if it would not read back bare."""
    text = str(label)
    is_clean = text.isprintable() and text == text.strip()
    looks_like_ours = text[:1] in '#"[{`' or "format_version" in text
    return text if is_clean and not looks_like_ours else json_string(text)
