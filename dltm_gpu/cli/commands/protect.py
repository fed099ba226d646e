"""`dltm-gpu protect`."""

from typing import Any

from dltm_gpu.cli.delivery import Delivery
from dltm_gpu.cli.flags import Effort, Lists, People, whole_or_text, with_records
from dltm_gpu.cli.help import flag, switch
from dltm_gpu.cli.reading import Source
from dltm_gpu.cli.searching import deliver, read_inputs
from dltm_gpu.questions.protect.options import ProtectOptions


@with_records
def protect(
    source: Source,
    *,
    seeds: str | None = flag("FILE", "Where the cascade starts. --spontaneous can do without."),
    scenarios: str | None = flag("FILE", "A table of scenario and vertex. The worst one counts."),
    against: int | None = flag("N", "Plan for the worst N seeds."),
    reinforce: bool = switch("--reinforce", "Raise thresholds by any amounts."),
    cut: bool = switch("--cut", "Remove ties. --budget adds up their weights."),
    margin: str | None = flag("SHARE", "Plan for thresholds that are lower by this share."),
    k: str | None = flag("N", "Protect or cut at most N, or 5%.", "--k", "-k"),
    budget: str | None = flag("COST", "The most that the protection may cost."),
    at_most: str | None = flag(
        "SHARE", "Find the cheapest protection that leaves at most this share active."
    ),
    protect_seeds: bool = switch("--protect-seeds", "The seeds may be protected too."),
    people: People,
    confidence: str | None = flag(
        "P", "Keep to --at-most with this probability (default: 0.9). 1 solves the worst case."
    ),
    effort: Effort,
    mutations: int | None = flag("N", "Stop after N moves."),
    algorithm: str = flag("NAME", "auto, or exact for a proof.", default="auto"),
    lists: Lists,
    delivery: Delivery,
) -> None:
    """Choose whom to protect or which ties to cut, so that a cascade stops.

    Ctrl-C ends the search early and gives the best answer so far.
    """
    keywords: dict[str, Any] = {"k": whole_or_text(k), "budget": budget, "at_most": at_most}
    keywords |= {"protect_seeds": protect_seeds, "confidence": confidence, "margin": margin}
    keywords |= {"reinforce": reinforce, "cut": cut, "against": against}
    keywords |= people.keywords() | vars(effort) | {"mutations": mutations, "algorithm": algorithm}
    ProtectOptions(**keywords, has_traits=bool(people.traits))
    delivery.has_no_list = reinforce or cut
    tables = {"scenarios": scenarios, "start": lists.start if reinforce or cut else None}
    given = {"seeds": seeds, **vars(lists)} | ({"start": None} if reinforce or cut else {})
    network, vertices = read_inputs(source, people, given, delivery, [scenarios])
    keywords |= source.tables(tables)
    from dltm_gpu.api.protection import protect as search

    deliver(search, network, keywords | vertices, delivery)
