"""The flags for uncertain thresholds that `solve` and `spread` share."""

from typing import Annotated

from typer import Option

Uncertainty = Annotated[
    str | None,
    Option(
        metavar="SHARE",
        help="Each threshold may be off by this share of its incoming weight (0.05, 5%); "
        "normal:SD, a bell curve in neighbours for count:N, else in shares; "
        "or full, the classic linear threshold model.",
    ),
]
IndependentCascade = Annotated[
    str | None,
    Option(
        metavar="P",
        help="That model in place of thresholds. P is each arc's probability, weights (the arcs' own), "
        "or degree (1 / the head's in-degree).",
    ),
]
Samples = Annotated[
    int | None,
    Option(metavar="N", help="Draws of the thresholds behind the reported figures. Default: 1,000."),
]
