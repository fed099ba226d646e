"""The start of a text file, by which its format is told."""

import re

from dltm_gpu.reading.context import Reading
from dltm_gpu.reading.text.source import opening_lines


class Opening:
    def __init__(self, text: bytes, suffix: str, reading: Reading) -> None:
        self.whole, self.suffix = text, suffix
        self.lines = [line for line in opening_lines(text) if line] or [""]
        self.body = [line for line in self.lines if not line.startswith(("#", "%"))] or [""]
        """The lines that are no comments."""
        self.text = "\n".join(self.body)
        described = (reading.delimiter, reading.header, reading.rules.columns, reading.rules.within)
        self.is_table = any(option is not None for option in described)
        """Whether the caller's options describe a table."""

    @property
    def may_state_sizes(self) -> bool:
        """Whether the first line is two to four counts, and the caller has not described a table."""
        return not self.is_table and re.fullmatch(r"[0-9]+(\s+[0-9]+){1,3}", self.body[0]) is not None
