"""A table for the terminal, Markdown, LaTeX and HTML. In each, names stay text whatever they hold."""

import re

from rich.cells import cell_len

from dltm_gpu.experiment.statistics import Marked, Table
from dltm_gpu.present.report import page
from dltm_gpu.present.text import printable

HTML_STYLE = page.Html("""<style>
.table { font-size: 13.5px; white-space: nowrap }
.table th, .table td { padding-right: 1rem }
</style>""")

_GAP = "  "
_MARKDOWN_SIGNS = re.compile(r"[\\`*_\[\]<>|&~$#@]|:(?=\S)|(?<=www)\.")
_LATEX_SIGNS = {
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    **{sign: "{" + sign + "}" for sign in "[]*"},  # After a row's end, these would be read as its options.
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "±": r"$\pm$",
}


def terminal(table: Table, width: float) -> str:
    """Columns that do not fit in `width` go on in a further block."""
    columns = []
    for place, cells in enumerate(zip(table.header, *table.rows, strict=True)):
        texts = ["*" * isinstance(cell, Marked) + printable(cell) for cell in cells]
        widest = max(map(cell_len, texts))
        pads = [" " * (widest - cell_len(text)) for text in texts]
        columns.append([t + p if place < table.names else p + t for t, p in zip(texts, pads, strict=True)])
    names, first, *others = columns[: table.names], *columns[table.names :]
    blocks = [[*names, first]]
    for column in others:
        if cell_len(_GAP.join(cells[0] for cells in [*blocks[-1], column])) > width:
            blocks.append([*names])
        blocks[-1].append(column)
    body = "\n\n".join("\n".join(_GAP.join(row).rstrip() for row in zip(*b, strict=True)) for b in blocks)
    return f"{table.title}\n{table.note}\n\n{body}"


def markdown_text(text: str) -> str:
    return _MARKDOWN_SIGNS.sub(r"\\\g<0>", printable(text))


def markdown(table: Table) -> str:
    def line(cells: list[str]) -> str:
        texts = (f"**{markdown_text(c)}**" if isinstance(c, Marked) else markdown_text(c) for c in cells)
        return f"| {' | '.join(texts)} |"

    rule = ["---"] * table.names + ["---:"] * (len(table.header) - table.names)
    lines = [line(table.header), f"| {' | '.join(rule)} |", *map(line, table.rows)]
    return "\n".join([f"## {table.title}", "", table.note, "", *lines])


def latex(table: Table) -> str:
    def text(cell: str) -> str:
        escaped = re.sub("-(?=-)", "-{}", printable(cell).translate(str.maketrans(_LATEX_SIGNS)))
        return rf"\textbf{{{escaped}}}" if isinstance(cell, Marked) else escaped

    def line(cells: list[str]) -> str:
        return " & ".join(map(text, cells)) + r" \\"

    columns = "l" * table.names + "r" * (len(table.header) - table.names)
    caption = rf"\caption{{{text(table.title)}. {text(table.note)}}} \\"
    head = [caption, r"\toprule", line(table.header), r"\midrule", r"\endhead"]
    body = [*map(line, table.rows), r"\bottomrule"]
    return "\n".join([rf"\begin{{longtable}}{{{columns}}}", *head, *body, r"\end{longtable}"])


def html(table: Table) -> page.Html:
    rows = [[page.element("strong", c) if isinstance(c, Marked) else c for c in row] for row in table.rows]
    are_numbers = [place >= table.names for place in range(len(table.header))]
    frame = page.aligned_table(table.header, rows, are_numbers)
    return page.section(table.title, page.element("p", table.note), frame)
