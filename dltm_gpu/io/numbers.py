"""Weights, thresholds and vertex numbers from cells or Python values. A bad one is an error with its place."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dltm_gpu.graph import Floats, Indices
from dltm_gpu.instance.listing import MOST_VERTICES
from dltm_gpu.io.arrow import matching, to_numpy
from dltm_gpu.io.reading import Reading, shown
from dltm_gpu.io.rows import Column

NUMBER = r"[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+]?[0-9]+)?"
ZERO = r"[-+]?[0.,]+([eE][-+]?[0-9]+)?"
WAYS_OUT = {
    "weight": "Correct it, or ignore the weights with --weights unit.",
    "threshold": "Correct it, or derive the thresholds with --thresholds 0.8.",
}


def parse_amounts(column: Column, what: str, reading: Reading, decimal_comma: bool = False) -> Floats:
    """Finite numbers of at least 0. `decimal_comma` says that 1,234 is known to be a fraction here."""
    try:
        values = _floats(column, len(column))
    except pa.ArrowInvalid:
        values = _with_decimal_commas(column, what, reading, decimal_comma)
    else:
        if decimal_comma and (example := _if_all_grouped(column, r"\.")):
            reading.note(f"Read the point in {example[0]} as a decimal point, not a thousands separator.")
    wrong = _first_wrong(values)
    if wrong is not None:
        text, line = column.locate(wrong)
        raise reading.error(_complaint(what, text, values[wrong]), line)
    return values


def parse_thresholds(column: Column, reading: Reading, decimal_comma: bool = False) -> tuple[Floats, bool]:
    """Thresholds, and whether they are shares: a column of percentages is."""
    if not len(column) or not column.matching(f"{NUMBER} ?%").all():
        return parse_amounts(column, "threshold", reading, decimal_comma), False
    numbers = (pc.replace_substring(pc.utf8_rtrim(chunk, " %"), ",", ".") for chunk in column)
    shares = _floats(numbers, len(column)) / 100
    column.rows.refuse((shares < 0) | (shares > 1), "has a share outside 0% to 100%. Correct it.", reading)
    return shares, True


def _floats(chunks: Iterable[pa.Array], count: int) -> Floats:
    values, end = np.empty(count), 0
    for chunk in chunks:
        values[end : end + len(chunk)] = to_numpy(pc.cast(chunk, pa.float64()), np.float64)
        end += len(chunk)
    return np.add(values, 0, out=values)  # Turns -0 into 0.


def _with_decimal_commas(column: Column, what: str, reading: Reading, decimal_comma: bool) -> Floats:
    numeric = column.matching(NUMBER)
    if not numeric.all():
        text, line = column.locate(int(numeric.argmin()))
        raise reading.error(_complaint(what, text, np.nan), line)
    example = None if decimal_comma else _if_all_grouped(column, ",")
    if not example and column.matching(r".*\..*").any():
        example = column.locate(int(column.matching(".*,.*").argmax()))
    if example:
        raise reading.error(
            f"the comma in the {what} {shown(example[0])} may mark decimals or thousands. Save the numbers "
            f"with a decimal point and no thousands separator. {WAYS_OUT[what].replace('Correct it, or', 'Or')}",
            example[1],
        )
    reading.note(f"Read the commas in the {what}s as decimal commas.")
    return _floats((pc.replace_substring(chunk, ",", ".") for chunk in column), len(column))


def _if_all_grouped(column: Column, mark: str) -> tuple[str, int] | None:
    """The first cell with `mark`, if it could be a thousands separator in every cell that has it."""
    marked = column.matching(f".*{mark}.*")
    if marked.any() and (marked == column.matching(f"[1-9][0-9]?[0-9]?{mark}[0-9]{{3}}")).all():
        return column.locate(int(marked.argmax()))
    return None


def given_amounts(values: Any, what: str, place: Callable[[int], str], reading: Reading) -> Floats:
    """A checked copy of numbers from Python. `place` names the owner of one of them."""
    if isinstance(values, np.ndarray) and values.ndim == 1 and values.dtype.kind in "biuf":
        # Through text, a float32 0.1 stays 0.1 and does not become 0.10000000149.
        short = values.dtype.kind == "f" and values.itemsize < 8
        amounts = _widened(values) if short else values.astype(np.float64)
    else:
        amounts = np.array([_as_float(value) for value in values], np.float64)
    wrong = _first_wrong(amounts)
    if wrong is not None:
        text = "" if values[wrong] is None else str(values[wrong])
        raise reading.error(f"at {place(wrong)}, {_complaint(what, text, amounts[wrong])}")
    return amounts + 0.0


def _widened(values: np.ndarray) -> Floats:
    return _floats([pc.cast(pa.array(values.astype(np.float32)), pa.string())], len(values))


def _as_float(value: Any) -> float:
    with suppress(TypeError, ValueError, OverflowError):
        if not isinstance(value, np.complexfloating | np.datetime64 | np.timedelta64):
            return float(str(value) if isinstance(value, np.float32) else value)
    return np.nan


def _first_wrong(values: Floats) -> int | None:
    right = (values >= 0) & (values < np.inf)
    return None if right.all() else int(right.argmin())


def _complaint(what: str, text: str, value: float) -> str:
    if not text:
        return f"the {what} is missing. {WAYS_OUT[what]}"
    fault = "negative" if value < 0 else "infinite" if value == np.inf else "not a number"
    return f"the {what} {shown(text)} is {fault}. {WAYS_OUT[what]}"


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
                "Correct it, or name another --format.",
                line,
            ) from None
        done += len(chunk)
    return np.concatenate(parts)
