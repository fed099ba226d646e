"""What the stages find, and its tables."""

from collections.abc import Sequence
from typing import NamedTuple


class Row(NamedTuple):
    work: str
    kernels: str = ""
    cpu: float | str | None = None
    cuda: float | str | None = None
    same: bool | None = None
    unit: str = ""
    """Of the two figures. "s" is shown in milliseconds."""
    note: str = ""
    failed: bool = False
    stage: str = ""


def table(stage: str, rows: Sequence[Row]) -> str:
    """In Markdown. A note of several lines, such as a compiler's log, stands below it."""
    lines = [f"## {stage.capitalize()}", "", "| Work | Kernels | CPU | GPU | Same results | Note |"]
    lines.append("| --- | --- | ---: | ---: | --- | --- |")
    for row in rows:
        note = "FAILED. " * row.failed + row.note.partition("\n")[0]
        same = {None: "", True: "yes", False: "NO"}[row.same]
        cells = row.work, row.kernels, _figure(row.cpu, row.unit), _figure(row.cuda, row.unit), same, note
        lines.append(f"| {' | '.join(cell.replace('|', '/').strip() or '-' for cell in cells)} |")
    lines += [f"\n```text\n{row.note}\n```" for row in rows if "\n" in row.note]
    return "\n".join(lines) + "\n"


def verdict(rows: Sequence[Row], has_gpu: bool) -> str:
    failed = [row for row in rows if row.failed]
    if not failed:
        return "Nothing failed." if has_gpu else "No GPU was checked. Nothing failed on the CPU."
    text = f"Failed: {', '.join(dict.fromkeys(row.stage for row in failed))}."
    named = [row.kernels.split(", ") for row in failed if row.kernels]
    if not named:
        return text
    if shared := [kernel for kernel in named[0] if all(kernel in own for own in named)]:
        return f"{text} The kernels in every failure: {', '.join(shared)}."
    return f"{text} Their kernels: {', '.join(dict.fromkeys(kernel for own in named for kernel in own))}."


def _figure(value: float | str | None, unit: str) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    if unit == "s":
        return f"{1000 * value:,.2f} ms"
    return f"{100 * value:.1f} %" if unit == "share" else f"{value:,.0f} {unit}"
