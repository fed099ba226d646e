"""`dltm-gpu fit`."""

import shlex
from dataclasses import asdict, replace

from dltm_gpu.cli import terminal
from dltm_gpu.cli.delivery import JSON, REPORT, Delivery
from dltm_gpu.cli.flags import Effort, with_records
from dltm_gpu.cli.help import flag
from dltm_gpu.cli.paths import check_inputs
from dltm_gpu.cli.reading import Source
from dltm_gpu.cli.searching import followed


@with_records
def fit(
    source: Source,
    *,
    adopted: str | None = flag("X", "An attribute or a table: 1 or yes, 0 or no, and empty for unknown."),
    adopters: str | None = flag("FILE", "In its place, a list of those who adopted."),
    yes: str | None = flag("A,B", "The values of --adopted that mean yes."),
    adopted_by: str | None = flag("T", "--adopted holds times; those up to T count."),
    seeds: str | None = flag("FILE", "Those who were seeded: a list, or a column of --nodes."),
    deadline: int | None = flag("T", "The rounds that had passed when adopters were counted.", min=0),
    effort: Effort,
    json: bool = JSON,
    output: list[str] | None = flag("FILE", "Save the model as .json, or the groups as .csv."),
    report: str | None = REPORT,
) -> None:
    """Find the behaviour that best predicts who adopted in a pilot.

    Ctrl-C ends the search early and gives the best model so far.
    """
    from dltm_gpu.api.fitting import fit_options, fitted, keywords_for_fit
    from dltm_gpu.reading.vertices.outcomes import Outcomes

    outcomes = Outcomes(adopted, adopters, yes, adopted_by).checked()
    options = fit_options(deadline=deadline, **vars(effort))
    reading = {name: own for name, own in asdict(source).items() if name != "graph"}
    keywords = keywords_for_fit(reading, adopted)
    check_inputs(source.graph, {"--seeds": seeds, "--adopters": adopters}, bool(source.nodes))
    delivery = Delivery(json, output, report, None, False, None)
    delivery.check([*source.files, seeds, adopted, adopters], (".json", ".csv"))
    network, lists = source.read_lists(source.read(**keywords), {"seeds": seeds, "adopters": adopters})
    labels, outcomes = lists.get("seeds"), outcomes._replace(adopters=lists.get("adopters"))
    with delivery.interrupts.watched():
        with followed("", delivery.interrupts) as progress:
            found = fitted(network, labels, outcomes, options, progress, keywords)
        terminal.notify(found.notices)
        next_step = _next_step(source, delivery.outputs, deadline, found.held_out)
        delivery.hand_over(replace(found, _next=next_step))


def _next_step(source: Source, outputs: list[str], deadline: int | None, held_out: str) -> str:
    model = next((path for path in outputs if path.lower().endswith(".json")), None)
    words = ["dltm-gpu", "solve", *source.arguments(), "--model", model or "model.json"]
    words += [] if deadline is None else ["--deadline", str(deadline)]
    words += ["--k", "2", "--each-group"] if held_out == "groups" else ["--k", "10"]
    first = "fit again with --output model.json, and then " * (not model)
    return f"{first}run this with the files of the place that you want to seed: {shlex.join(words)}"
