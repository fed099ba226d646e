"""Weights, thresholds and vertex numbers from cells or Python values. An error names a bad one's place."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dltm_gpu.base.errors import InputError
from dltm_gpu.base.wording import counted, option
from dltm_gpu.model.graph import Floats, Indices, Mask
from dltm_gpu.model.listing import MOST_VERTICES, Amounts
from dltm_gpu.reading.context import Reading, shown
from dltm_gpu.reading.text.arrow import matching, to_numpy
from dltm_gpu.reading.text.rows import Column, column_of

NUMBER = r"[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+]?[0-9]+)?"
ZERO = r"[-+]?[0.,]+([eE][-+]?[0-9]+)?"
SPACES = " \u00a0\u202f"
# A number with {0} before its decimals, and perhaps one of {1} between its thousands.
_STYLE = r"[-+]?(([0-9]+[{0}]?[0-9]*|[{0}][0-9]+)([eE][-+]?[0-9]+)?|"
_STYLE += r"[1-9][0-9]?[0-9]?([{1}][0-9]{{3}})+([{0}][0-9]*)?)"
POINT_STYLE, COMMA_STYLE = _STYLE.format(".", "," + SPACES), _STYLE.format(",", "." + SPACES)
HEXADECIMAL = r"[-+]?0[xX][0-9a-fA-F]{1,30}(\.[0-9a-fA-F]{0,30})?[pP](-[0-9]{1,4}|\+?[0-8]?[0-9]{1,2})"
INFINITE = r"(?i:\+?(inf|infinity|∞))"
CURRENCY = "[$€£¥₹₽₩₪₺]"
ABSENT = "|NA|<NA>"
"""How pandas and R write a value that is not there."""
MAY_BE_SHARES = ("threshold", "share")
MAY_BE_INFINITE = (*MAY_BE_SHARES, "cost")
_WAYS_OUT = {
    "weight": ("ignore the weights", "weights", "unit"),
    "threshold": ("derive the thresholds", "thresholds", 0.8),
    "share": ("give all the same one", "thresholds", 0.8),
    "cost": ("let each seed cost 1", "costs", "unit"),
    "value": ("let each vertex count 1", "values", "unit"),
}


def parse_amounts(column: Column, what: str, reading: Reading, decimal_comma: bool = False) -> Floats:
    """Numbers of at least 0. `decimal_comma` says that 1,234 is known to be a fraction here."""
    values = _plain(column)
    if values is None:
        values = _spelt_otherwise(column, what, reading, decimal_comma)
    elif decimal_comma and column.matching(COMMA_STYLE).all() and column.matching(r".*\..*").any():
        reading.note(f"Read the points in the {what}s as decimal points, not thousands separators.")
    wrong = _first_wrong(values, what)
    if wrong is not None:
        text, line = column.locate(wrong)
        raise reading.error(_complaint(what, text, values[wrong]), line)
    return values


def parse_weights(
    column: Column, reading: Reading, decimal_comma: bool = False, is_table: bool = False
) -> Floats | None:
    """As in NetworkX and igraph, an edge without a weight weighs 1. None if no edge has one."""
    try:
        return parse_amounts(column, "weight", reading, decimal_comma)
    except InputError:
        stated = ~column.matching(ABSENT)
        if stated.all():
            raise
    if not stated.any():
        return None
    if reading.rules.weights is None and len(stated) > 10 and stated.sum() == len(stated) - 1 and is_table:
        raise reading.error(  # More likely a slip, or the file is cut off.
            f"the weight is missing, here alone. Add it, or use {option('weights', 'file')} to take it for "
            "1.",
            int(column.rows.line[stated.argmin()]),
        )
    weights = np.ones(len(stated))
    weights[stated] = parse_amounts(column.where(stated), "weight", reading, decimal_comma)
    note_unweighted(~stated, f"{reading.line_word} {column.rows.line[stated.argmin()]}", reading)
    return weights


def note_unweighted(absent: Mask, first: str, reading: Reading) -> None:
    reading.note(f"Gave the weight 1 to {counted(int(absent.sum()), 'edge')} without one, first at {first}.")


def parse_vertex_amounts(
    column: Column, what: str, source: str, reading: Reading, decimal_comma: bool = False
) -> Amounts:
    """A percentage is a share of the incoming weight."""
    if what not in MAY_BE_SHARES:
        column = _without_currency(column, what, reading) if what in ("cost", "value") else column
        return Amounts(parse_amounts(column, what, reading, decimal_comma), source)
    percent = column.matching(f"{NUMBER}[{SPACES}]?%")
    if not percent.any():
        values = parse_amounts(column, what, reading, decimal_comma)
    else:
        values = np.empty(len(column))
        values[percent] = [_percentage(text) for text in column.where(percent).texts()]
        values[~percent] = parse_amounts(column.where(~percent), what, reading, decimal_comma)
    shares = percent | (what == "share")
    column.rows.refuse(_beyond_shares(values, shares), f"has a share {_BEYOND}", reading)
    if percent.any() and what == "threshold":
        column.rows.refuse(~percent & (values > 0) & np.isfinite(values), f"is {_MIXED}", reading)
    return Amounts(values, source, bool(shares.any()))


def _without_currency(column: Column, what: str, reading: Reading) -> Column:
    """A spreadsheet saves the sign with each number. Two different ones stay, and are refused."""
    signed = column.matching(f".*{CURRENCY}.*")
    if not signed.any():
        return column
    sign = re.findall(CURRENCY, column.locate(int(signed.argmax()))[0])[0]
    reading.note(f"Read the {what}s without their sign {sign}.")
    texts = [text.removeprefix(sign).removesuffix(sign).strip(SPACES) for text in column.texts()]
    return column_of(texts, column.rows.line.tolist())


_BEYOND = "outside 0 to 1. Write 0.8 or 80%."
_MIXED = "a plain number among percentages. Write all the thresholds in one way."


def _percentage(text: str) -> float:
    return float(Decimal(repr(float(text.rstrip(SPACES + "%").replace(",", ".")))) / 100)


def _beyond_shares(values: Floats, shares: Mask) -> Mask:
    return shares & ((values < 0) | (values > 1)) & (values != np.inf)


def _plain(column: Column) -> Floats | None:
    try:
        return _floats(column.map(lambda chunk: pc.cast(chunk, pa.float64())), len(column))
    except pa.ArrowInvalid:
        return None


def _spelt_otherwise(column: Column, what: str, reading: Reading, decimal_comma: bool) -> Floats:
    special = column.matching(f"{HEXADECIMAL}|{INFINITE}")  # graph-tool writes its floats in hexadecimal.
    if not special.any():
        return _with_separators(column, what, reading, decimal_comma)
    values = np.empty(len(column))
    values[special] = [float.fromhex(text.replace("∞", "inf")) for text in column.where(special).texts()]
    values[~special] = parse_amounts(column.where(~special), what, reading, decimal_comma)
    return values


def _floats(chunks: Iterable[pa.Array], count: int) -> Floats:
    values, end = np.empty(count), 0
    for chunk in chunks:
        values[end : end + len(chunk)] = to_numpy(pc.cast(chunk, pa.float64()), np.float64)
        end += len(chunk)
    return np.add(values, 0, out=values)  # Turns -0 into 0.


def _with_separators(column: Column, what: str, reading: Reading, decimal_comma: bool) -> Floats:
    """Numbers such as 1,5 or 1,234.5. The whole column must settle what a comma means."""
    point_style, comma_style = column.matching(POINT_STYLE), column.matching(COMMA_STYLE)
    if not (point_style | comma_style).all():
        text, line = column.locate(int((point_style | comma_style).argmin()))
        raise reading.error(_complaint(what, text, np.nan), line)
    if comma_style.all() and (decimal_comma or not point_style.all()):
        reading.note(f"Read the commas in the {what}s as decimal commas.")
        chunks = (pc.replace_substring_regex(chunk, f"[.{SPACES}]", "") for chunk in column)
        return _floats((pc.replace_substring(chunk, ",", ".") for chunk in chunks), len(column))
    commas = column.matching(".*,.*")
    if point_style.all() and (not commas.any() or not (decimal_comma or comma_style.all())):
        reading.note(f"Read the {what}s with thousands separators and decimal points.")
        chunks = (pc.replace_substring_regex(chunk, f"[,{SPACES}]", "") for chunk in column)
        return _floats(chunks, len(column))
    text, line = column.locate(int(commas.argmax()))
    raise reading.error(
        f"the comma in the {what} {shown(text)} may mark decimals or thousands. Save the numbers "
        f"with a decimal point and no thousands separator, or {_way_out(what)}.",
        line,
    )


def given_amounts(values: Any, what: str, place: Callable[[int], str], reading: Reading) -> Floats:
    """A checked copy of numbers from Python. `place` names the owner of one of them."""
    if isinstance(values, np.ndarray) and values.ndim == 1 and values.dtype.kind in "biuf":
        # Through text, a float32 0.1 stays 0.1 and does not become 0.10000000149.
        short = values.dtype.kind == "f" and values.itemsize < 8
        amounts = _widened(values) if short else values.astype(np.float64)
    else:
        amounts = np.array([_as_float(value) for value in values], np.float64)
    wrong = _first_wrong(amounts, what)
    if wrong is not None:
        text = "" if values[wrong] is None else str(values[wrong])
        raise reading.error(f"at {place(wrong)}, {_complaint(what, text, amounts[wrong])}")
    return amounts + 0.0


def given_vertex_amounts(
    values: Any, what: str, source: str, place: Callable[[int], str], reading: Reading
) -> Amounts:
    """`parse_vertex_amounts` for Python values."""
    percent = np.zeros(len(values), bool)
    if what in MAY_BE_SHARES and not (isinstance(values, np.ndarray) and values.dtype.kind in "biuf"):
        pattern = re.compile(f"{NUMBER}[{SPACES}]?%")
        percent[:] = [isinstance(value, str) and pattern.fullmatch(value) is not None for value in values]
        if percent.any():
            values = [_percentage(v) if is_share else v for v, is_share in zip(values, percent, strict=True)]
    amounts = given_amounts(values, what, place, reading)
    shares = percent | (what == "share")
    mixed = ~shares & (amounts > 0) & np.isfinite(amounts) & shares.any()
    for wrong, problem in ((_beyond_shares(amounts, shares), _BEYOND), (mixed, _MIXED)):
        if wrong.any():
            vertex = int(wrong.argmax())
            raise reading.error(f"at {place(vertex)}, the {what} {amounts[vertex]:g} is {problem}")
    return Amounts(amounts, source, bool(shares.any()))


def _widened(values: np.ndarray) -> Floats:
    return _floats([pc.cast(pa.array(values.astype(np.float32)), pa.string())], len(values))


def _as_float(value: Any) -> float:
    with suppress(TypeError, ValueError, OverflowError):
        if not isinstance(value, np.complexfloating | np.datetime64 | np.timedelta64):
            return float(str(value) if isinstance(value, np.float32) else value)
    return np.nan


def _first_wrong(values: Floats, what: str) -> int | None:
    right = (values >= 0) & ((values < np.inf) | (what in MAY_BE_INFINITE))
    return None if right.all() else int(right.argmin())


def _complaint(what: str, text: str, value: float) -> str:
    if not text:
        return f"the {what} is missing. Correct it, or {_way_out(what)}."
    fault = "negative" if value < 0 else "infinite" if value == np.inf else "not a number"
    return f"the {what} {shown(text)} is {fault}. Correct it, or {_way_out(what)}."


def parse_vertex_numbers(column: Column, reading: Reading) -> Indices:
    """The vertex numbers of a numbered format."""
    parts, done = [np.zeros(0, np.uint32)], 0
    for chunk in column:
        try:
            parts.append(to_numpy(pc.cast(chunk, pa.uint32()), np.uint32))
        except pa.ArrowInvalid:
            text, line = column.locate(done + int(matching(chunk, "0*[0-9]{1,9}").argmin()))
            raise reading.error(
                f"{shown(text)} is not a vertex number of at most {MOST_VERTICES:,}. "
                f"Correct it, or name another {option('format', ...)}.",
                line,
            ) from None
        done += len(chunk)
    return np.concatenate(parts)


def _way_out(what: str) -> str:
    action, name, value = _WAYS_OUT[what]
    return f"{action} with {option(name, value)}"
