"""The parts of a self-contained HTML page. Whatever is not `Html` already is escaped."""

import base64
import html
import io
import warnings
from collections.abc import Iterable, Sequence
from itertools import compress
from numbers import Integral
from typing import TYPE_CHECKING

from dltm_gpu.base.version import __version__
from dltm_gpu.present.text import are_figures, printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Rows = Iterable[Sequence[object]]
MOST_UNSCROLLED = 40
PHONE_LETTERS, PAPER_LETTERS = 35, 135
"""In a wider table, each row takes several lines."""
COLORS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555", "#b3a400")
"""After Okabe and Ito, so that colour-blind readers can tell them apart."""

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
:root { color-scheme: light }
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2733; max-width: 68rem; margin: 2rem auto;
       padding: 0 1.25rem; overflow-wrap: anywhere }
h1 { font-size: 1.6rem; line-height: 1.25; margin: 0 }
h2 { font-size: 1.15rem; margin: 2rem 0 .6rem; padding-bottom: .2rem; border-bottom: 1px solid #d8dee4 }
h3 { font-size: 1.15rem; margin: 1rem 0 0 }
p, figure, .table { margin: .6rem 0 }
.lead { font-size: 1.15rem }
.grid, .tiles { display: grid; gap: .6rem 1rem }
.grid { grid-template-columns: repeat(auto-fill, minmax(min(26rem, 100%), 1fr)); column-gap: 2rem }
.tiles { grid-template-columns: repeat(auto-fit, minmax(min(13rem, 100%), 1fr)); margin: 1rem 0 }
.grid > *, .tiles > * { min-width: 0 }
.tiles div { background: #f1f5f9; border-radius: 6px; padding: .5rem .9rem }
.tiles strong { display: block; font-size: 1.3rem; line-height: 1.3 }
.warning { background: #fff4e0; border-left: 4px solid #d55e00; padding: .4rem .8rem }
.table { overflow: auto }
.long .table { max-height: 26rem }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { text-align: left; vertical-align: top; padding: .2rem 1.2rem .2rem 0; min-width: 7em;
         border-bottom: 1px solid #e9edf1 }
thead th { position: sticky; top: 0; background: white; vertical-align: bottom }
.number { text-align: right; min-width: 2em }
td.number { white-space: nowrap }
.wider tr { display: flex; flex-wrap: wrap; border-bottom: 1px solid #c9d1d9 }
.wider :is(th, td) { flex: 0 1 16%; min-width: min-content; text-align: left; border: 0 }
.sheet :is(th, td) { min-width: 4em }
svg { width: min(16rem, 100%) }
img { max-width: 100%; height: auto }
figcaption, footer, small { color: #566573; font-size: .88rem }
footer, section + details { margin-top: 2.5rem }
details { margin: 1rem 0 }
summary { font-weight: 600; cursor: pointer }
@media screen {
  th { overflow-wrap: break-word; max-width: 14em }
  .sheet small, .sheet :is(th, td):nth-last-child(-n + 3) { display: none }
}
@media screen and (max-width: 40rem) {
  body { margin: .75rem auto; padding: 0 .75rem; font-size: 14px; line-height: 1.4 }
  h1, .tiles strong { font-size: 1.15rem }
  .lead { font-size: 1rem }
  th, td { padding-right: .6rem }
  .wide tr { display: flex; flex-wrap: wrap; border-bottom: 1px solid #c9d1d9 }
  .wide :is(th, td) { flex: 0 1 30%; min-width: min-content; text-align: left; border: 0; position: static }
}
@media print {
  body { margin: 0; padding: 0; font-size: 10pt }
  .grid { grid-template-columns: 1fr 1fr }
  .table, .long .table { max-height: none; overflow: visible }
  th, td { min-width: 2em; padding-right: .6em }
  thead th { position: static }
  table:has(th:nth-child(8)) { font-size: 7pt }
  figure, tr, .tiles { break-inside: avoid }
  h2, h3, h2 + p { break-after: avoid }
  .sheets .grid { display: block }
  .sheet { break-before: page }
  .sheet table { width: 100% }
  .sheet td { padding-block: .8em; border-color: #888 }
  .sheet th:nth-last-child(-n + 3) { white-space: nowrap }
  .sheet th:last-child { width: 22% }
  details:not([open]), .long small, .sheet figure, .sheets > :not(.grid), footer { display: none }
}
"""


class Html(str):
    """Markup that is safe as it stands."""


def escape(value: object) -> Html:
    if isinstance(value, Html):
        return value
    return Html(html.escape(f"{value:,}" if isinstance(value, Integral) else printable(value)))


def join(*parts: object) -> Html:
    return Html("".join(map(escape, parts)))


def element(tag: str, *parts: object, css: str | None = None) -> Html:
    """Any element around `parts`, as in `element("p", "Best: ", element("b", 3))`."""
    attribute = f' class="{css}"' if css else ""
    return Html(f"<{tag}{attribute}>{join(*parts)}</{tag}>")


def section(heading: str, *parts: object) -> Html:
    return element("section", element("h2", heading), *parts)


def folded(heading: str, *parts: object) -> Html:
    """A section that the reader opens."""
    return element("details", element("summary", heading), *parts)


def grid(*parts: Html) -> Html:
    """`parts` side by side where the window is wide enough."""
    return element("div", *parts, css="grid")


def table(header: Sequence[object], rows: Rows, scrolls: bool = True) -> Html:
    """A table, with no header row if `header` is empty. Columns of numbers are aligned to the right."""
    rows = list(rows)
    columns = list(zip(*rows, strict=True)) or [("-",)] * len(header)
    are_numbers = [bool(place) and are_figures(own) for place, own in enumerate(columns)]
    letters = (max(6, *(len(escape(cell)) for cell in own)) + 2 for own in compress(columns, are_numbers))
    width = sum(letters) + 12 * are_numbers.count(False)
    wraps = "wide" * (width > PHONE_LETTERS) + " wider" * (width > PAPER_LETTERS and scrolls)
    whole = aligned_table(header, rows, are_numbers, wraps)
    if not (header and scrolls) or len(rows) <= MOST_UNSCROLLED:
        return whole
    return element("div", whole, element("small", f"Scroll for all {len(rows):,} rows."), css="long")


def aligned_table(header: Sequence[object], rows: Rows, are_numbers: list[bool], css: str = "") -> Html:
    def line(tag: str, cells: Sequence[object]) -> Html:
        pairs = zip(cells, are_numbers, strict=True)
        return element("tr", *(element(tag, cell, css="number" * is_number) for cell, is_number in pairs))

    head = element("thead", line("th", header)) if header else ""
    body = element("tbody", *(line("td", row) for row in rows))
    return element("div", element("table", head, body, css=css), css="table")


def new_axes(width: float = 5.6, height: float = 3.3) -> "Axes":
    """Axes in the pages' style, on a figure (`.figure`) that pyplot does not know of. Sizes are inches."""
    from matplotlib.figure import Figure

    return styled(Figure((width, height), layout="constrained").add_subplot())


def styled(ax: "Axes") -> "Axes":
    ax.set_prop_cycle(color=COLORS)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="#e9edf1")
    ax.set_axisbelow(True)
    return ax


def plain(label: object) -> str:
    """`label` as text for a plot, where two dollar signs would start a formula."""
    return printable(label).replace("$", r"\$")


def figure(drawing: "Axes | Figure", caption: str) -> Html:
    """The whole figure of `drawing` as an embedded SVG image, with a caption."""
    import matplotlib

    svg = io.BytesIO()
    # The browser draws the text, and has the scripts that Matplotlib's own font lacks.
    settings = matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "dltm-gpu"})
    with settings, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        drawing.figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})  # type: ignore[union-attr]
    source = f"data:image/svg+xml;base64,{base64.b64encode(svg.getvalue()).decode()}"
    image = Html(f'<img alt="{escape(caption)}" src="{source}">')
    return element("figure", image, element("figcaption", caption))


def page(title: str, *parts: object) -> str:
    """A document that runs no script and loads nothing."""
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>{escape(title)}</title>
<style>{_STYLE}</style>
</head>
<body>
<h1>{escape(title)}</h1>
{join(*parts)}
<footer>Made with dltm-gpu {__version__}</footer>
</body>
</html>
"""
