"""`dltm-gpu protect`."""

from typing import Annotated, Any

from typer import Option

from dltm_gpu.cli.delivery import Delivery, Graphml, Json, Outputs, Report
from dltm_gpu.cli.flags import Effort, Lists, People, Vary, whole_or_text, with_records
from dltm_gpu.cli.reading import Source
from dltm_gpu.cli.searching import deliver, read_inputs
from dltm_gpu.questions.protect.options import ProtectOptions


@with_records
def protect(
    source: Source,
    *,
    seeds: Annotated[
        str | None, Option(metavar="FILE", help="Where the cascade starts. --spontaneous can do without.")
    ] = None,
    scenarios: Annotated[
        str | None, Option(metavar="FILE", help="A table of scenario and vertex. The worst one counts.")
    ] = None,
    against: Annotated[int | None, Option(metavar="N", help="Plan for the worst N seeds.")] = None,
    reinforce: Annotated[bool, Option("--reinforce", help="Raise thresholds by any amounts.")] = False,
    cut: Annotated[bool, Option("--cut", help="Remove ties. --budget adds up their weights.")] = False,
    margin: Annotated[
        str | None, Option(metavar="SHARE", help="Plan for thresholds that are lower by this share.")
    ] = None,
    k: Annotated[
        str | None, Option("--k", "-k", metavar="N", help="Protect or cut at most N, or 5%.")
    ] = None,
    budget: Annotated[
        str | None, Option(metavar="COST", help="The most that the protection may cost.")
    ] = None,
    at_most: Annotated[
        str | None,
        Option(metavar="SHARE", help="Find the cheapest protection that leaves at most this share active."),
    ] = None,
    protect_seeds: Annotated[bool, Option("--protect-seeds", help="The seeds may be protected too.")] = False,
    people: People,
    confidence: Annotated[
        str | None,
        Option(
            metavar="P",
            help="Keep to --at-most with this probability (default: 0.9). 1 solves the worst case.",
        ),
    ] = None,
    vary: Vary = None,
    effort: Effort,
    mutations: Annotated[int | None, Option(metavar="N", help="Stop after N moves.")] = None,
    algorithm: Annotated[str, Option(metavar="NAME", help="auto, or exact for a proof.")] = "auto",
    lists: Lists,
    json: Json = False,
    output: Outputs = None,
    report: Report = None,
    graphml: Graphml = None,
    losses: Annotated[bool, Option("--losses", help="Add what each protected vertex saves.")] = False,
) -> None:
    """Choose whom to protect or which ties to cut, so that a cascade stops.

    Ctrl-C ends the search early and gives the best answer so far.
    """
    keywords: dict[str, Any] = {"k": whole_or_text(k), "budget": budget, "at_most": at_most}
    keywords |= {"protect_seeds": protect_seeds, "confidence": confidence, "margin": margin}
    keywords |= {"reinforce": reinforce, "cut": cut, "against": against}
    keywords |= people.keywords() | vars(effort) | {"mutations": mutations, "algorithm": algorithm}
    ProtectOptions(**keywords, has_traits=bool(people.traits))
    delivery = Delivery(json, output or [], report, graphml, losses, vary)
    delivery.has_no_list = reinforce or cut
    tables = {"scenarios": scenarios, "start": lists.start if reinforce or cut else None}
    given = {"seeds": seeds, **vars(lists)} | ({"start": None} if reinforce or cut else {})
    network, vertices = read_inputs(source, people, given, delivery, [scenarios])
    keywords |= source.tables(tables)
    from dltm_gpu.api.protection import protect as search

    deliver(search, network, keywords | vertices, delivery)
