"""A picture of a small network, coloured by round, whose distances are about those in hops."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from dltm_gpu.base.errors import InputError
from dltm_gpu.model.graph import Floats, Graph
from dltm_gpu.model.instance import Instance
from dltm_gpu.present.report.charts import GREY, ORANGE, axes_or_new, legend
from dltm_gpu.present.report.page import plain
from dltm_gpu.solving.assessment import Assessment

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_VERTICES, MOST_ARCS = 400, 20_000
_MOST_NAMES, _LONGEST_NAME = 60, 18
STEPS = 60


def is_drawable(network: Instance) -> bool:
    return network.vertices <= MOST_VERTICES and network.arcs <= MOST_ARCS


def draw_network(spread: Assessment, ax: Axes | None = None) -> Axes:
    if not is_drawable(spread.instance):
        raise InputError(
            f"A drawing shows at most {MOST_VERTICES} vertices and {MOST_ARCS:,} arcs. "
            'Use .save("answer.graphml") and open that in Gephi.'
        )
    ax = axes_or_new(ax)
    places = layout_of(spread.instance.graph)
    _draw_arcs(ax, spread, places)
    _draw_vertices(ax, spread, places)
    _name_vertices(ax, spread, places)
    ax.margins(0.06)
    ax.set_axis_off()
    return ax


def _draw_arcs(ax: Axes, spread: Assessment, places: Floats) -> None:
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path

    graph = spread.instance.graph
    tails = graph.out_tail()
    tipped = spread.tipped(tails, graph.out_head, graph.out_weight)
    pairs = np.sort(np.column_stack([tails, graph.out_head]), axis=1)
    for chosen, color in ((pairs, "#d5dbe1"), (pairs[tipped], "#66788a")):
        if len(ends := np.unique(chosen, axis=0)):
            # One path for all lines keeps the SVG small.
            path = Path(places[ends.ravel()], [Path.MOVETO, Path.LINETO] * len(ends))
            width = float(np.clip(300 / len(pairs), 0.3, 1.1))
            ax.add_patch(PathPatch(path, edgecolor=color, linewidth=width, fill=False, zorder=0))


def _draw_vertices(ax: Axes, spread: Assessment, places: Floats) -> None:
    from matplotlib import colormaps, colors, ticker

    number, last = spread.round, len(spread.rounds) - 1
    area = float(np.clip(6000 / len(places), 22, 130))
    x, y = places.T
    never, seeds, later = number < 0, number == 0, number > 0
    if later.any():
        palette = colormaps["plasma"].resampled(max(last, 2))
        bands = colors.BoundaryNorm(np.arange(last + 1) + 0.5, palette.N)
        dots = ax.scatter(x[later], y[later], area, number[later], cmap=palette, norm=bands, edgecolors="w")
        ticks = ticker.MaxNLocator(integer=True, min_n_ticks=1)
        ax.figure.colorbar(dots, ax=ax, label="round", ticks=ticks, shrink=0.6).minorticks_off()
    ax.scatter(x[seeds], y[seeds], 1.2 * area, ORANGE, marker="D", edgecolors="white", label="seed")
    if (blocked := spread.instance.blocked) is not None:
        ax.scatter(x[blocked], y[blocked], 1.2 * area, "black", marker="s", edgecolors="w", label="protected")
        never &= ~blocked
    if never.any():
        ax.scatter(x[never], y[never], 0.6 * area, "white", edgecolors=GREY, label="not reached", zorder=0.5)
    legend(ax, spread.instance)


def _name_vertices(ax: Axes, spread: Assessment, places: Floats) -> None:
    named = range(len(places)) if len(places) <= _MOST_NAMES else spread.seeds.tolist()
    if len(named) > _MOST_NAMES:
        return
    for vertex in named:
        label = str(spread.instance.labels[vertex])
        ax.annotate(
            plain(label if len(label) <= _LONGEST_NAME else label[: _LONGEST_NAME - 1] + "…"),
            tuple(places[vertex]),
            (0, 8),
            textcoords="offset points",
            ha="center",
            fontsize=8,
            bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.7, "pad": 0.5},
            fontweight="bold" if spread.round[vertex] == 0 else "normal",
        )


def layout_of(graph: Graph) -> Floats:
    """Classical scaling, then stress majorization. NetworkX's takes seconds for one village."""
    from scipy import sparse
    from scipy.sparse.csgraph import shortest_path

    n = graph.n
    if n < 3:
        return np.eye(n, 2)
    heads, starts = graph.out_head.astype(np.int32), graph.out_start.astype(np.int32)
    links = sparse.csr_array((np.ones(len(heads)), heads, starts), (n, n))
    hops = shortest_path(links, directed=False, unweighted=True)
    # Components that lay far apart would each shrink to a dot.
    hops[np.isinf(hops)] = 1 + np.quantile(hops[np.isfinite(hops)], 0.9)
    squares = hops**2 - (hops**2).mean(axis=0)
    sizes, axes = np.linalg.eigh((squares.mean(axis=1, keepdims=True) - squares) / 2)
    jitter = np.random.default_rng(0).normal(0, 0.05, (n, 2))
    places = axes[:, :-3:-1] * np.sqrt(np.abs(sizes[:-3:-1])) + jitter
    weights = np.divide(1, hops**2, out=np.zeros((n, n)), where=hops > 0)
    inverse = np.linalg.inv(np.diag(weights.sum(axis=1)) - weights + 1 / n)
    for _ in range(STEPS):
        x, y = places.T
        pulls = weights * hops / np.sqrt((x[:, None] - x) ** 2 + (y[:, None] - y) ** 2 + 1e-12)
        places = inverse @ (pulls.sum(axis=1, keepdims=True) * places - pulls @ places)
    return places
