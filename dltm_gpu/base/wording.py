"""Phrases that messages and summaries share."""

import json
import re
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

_SWITCHED_OFF = {"directed": "--undirected", "header": "--no-header", "reverse": "--no-reverse"}
# One setting for the process, not for a thread: a search's own threads write messages too.
_as_flags = False


class Doubt(str):
    """A notice that puts the answer in doubt: a warning."""


class Verbatim(str):
    """Text that is the user's, such as labels, and is never put into other words."""


def warnings_among(notices: Iterable[str]) -> tuple[str, ...]:
    return tuple(notice for notice in notices if isinstance(notice, Doubt))


def notice_lines(notices: Iterable[str]) -> list[str]:
    """The warnings first."""
    in_order = sorted(notices, key=lambda notice: not isinstance(notice, Doubt))
    return [f"{'Warning' if isinstance(notice, Doubt) else 'Notice'}: {notice}" for notice in in_order]


def alike_once(notices: Iterable[str]) -> list[str]:
    """The first of those that differ only in their numbers."""
    first: dict[str, str] = {}
    return [*{first.setdefault(re.sub("[0-9][0-9,.]*", "", notice), notice): None for notice in notices}]


def titled(title: str, notices: Iterable[str]) -> list[str]:
    return [type(notice)(f"{title}: {notice}") for notice in notices]


def counted(count: int, one: str, many: str = "") -> str:
    """A count with its noun."""
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def amount(number: float) -> str:
    """A cost or value with all its digits."""
    return f"{number:,}".removesuffix(".0")


def json_string(text: str) -> str:
    """`text` in quotes, with every character that cannot be seen escaped."""
    return json.dumps(text, ensure_ascii=not text.isprintable())


def option(name: str, value: object = None) -> str:
    """An option as its caller writes it: `weights="unit"` in Python, `--weights unit` in a command.

    The value `...` stands for any.
    """
    if not _as_flags:
        shown = "…" if value is ... else json_string(value) if isinstance(value, str) else value
        return name if value is None else f"{name}={shown}"
    flag = "--" + name.replace("_", "-")
    if value is False:
        return _SWITCHED_OFF[name]
    if value is None or value is ... or value is True:
        return flag
    return f"{flag} {value if value != '' else json_string('')}"


@contextmanager
def options_as_flags(flags: bool = True) -> Iterator[None]:
    global _as_flags
    before, _as_flags = _as_flags, flags
    try:
        yield
    finally:
        _as_flags = before


def plain_name(name: object) -> str:
    """A name without letter case, spaces or punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", str(name)).lower())
