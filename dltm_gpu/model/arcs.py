"""From listed edges to distinct arcs, in file order."""

import numpy as np

from dltm_gpu.base.wording import counted
from dltm_gpu.model.graph import Indices, Mask
from dltm_gpu.model.listing import Listing
from dltm_gpu.model.ordering import is_sorted, stable_order
from dltm_gpu.model.scaling import exact_sums


def make_arcs(listing: Listing, directed: bool, notices: list[str]) -> None:
    """Leave the listing with its arcs: no loops or repeats, grouped by tail and otherwise in file order."""
    loops = listing.tails == listing.heads
    if loops.any():
        notices.append(f"Dropped {counted(int(loops.sum()), 'self-loop')}.")
        listing.keep(~loops)
    if directed and listing.mutual is not None:
        edges = counted(int(listing.mutual.sum()), "undirected edge")
        notices.append(f"Read {edges} among the arcs as two arcs each.")
        _mirror(listing, listing.mutual)

    one_way = np.ones(len(listing.tails), bool)
    if _has_repeats(listing, directed):
        one_way = _merge(listing, notices)
    if not directed:
        pairs = int((~one_way).sum()) // 2
        if pairs and listing.directed is not False:
            notices.append(f"Read {counted(pairs, 'pair')} listed in both directions as one edge each.")
        _mirror(listing, one_way)
    if not is_sorted(listing.tails):  # NumPy would widen the indices again for each array.
        listing.keep(stable_order(listing.tails, len(listing.labels))[1].astype(np.intp))


def _has_repeats(arcs: Listing, directed: bool) -> bool:
    """A quick test that spares most networks the merging."""
    keys = (arcs.tails if directed else np.minimum(arcs.tails, arcs.heads)).astype(np.uint64)
    keys <<= np.uint64(32)
    keys |= arcs.heads if directed else np.maximum(arcs.tails, arcs.heads)
    keys.sort(kind="stable" if directed and is_sorted(arcs.tails) else None)  # Merging runs is faster.
    return bool((keys[1:] == keys[:-1]).any())


def _merge(arcs: Listing, notices: list[str]) -> Mask:
    """Keep the first listing of each arc, and tell whether its reverse is missing."""
    order, same_pair, repeats = _sorted_by_pair(arcs, len(arcs.labels))
    firsts = order[~repeats]
    paired = same_pair[~repeats]
    paired[:-1] |= paired[1:]
    one_way = np.ones(len(order), bool)
    one_way[firsts[paired]] = False
    if not repeats.any():
        return one_way

    count = counted(int(repeats.sum()), "repeated edge")
    if arcs.weights is None:
        notices.append(f"Dropped {count}.")
    else:
        notices.append(f"Merged {count}, adding up the weights.")
        involved = repeats | np.append(repeats[1:], False)
        members, opens = order[involved], ~repeats[involved]
        groups = np.cumsum(opens, dtype=np.uint32) - np.uint32(1)
        arcs.weights = arcs.weights.copy()
        arcs.weights[members[opens]] = exact_sums(groups, arcs.weights[members], int(opens.sum()))
    kept = np.zeros(len(order), bool)
    kept[firsts] = True
    arcs.keep(kept)
    return one_way[kept]


def _sorted_by_pair(arcs: Listing, n: int) -> tuple[Indices, Mask, Mask]:
    """A stable order by pair and direction, and which arcs in it share the previous one's pair, or both."""
    low = np.minimum(arcs.tails, arcs.heads)
    high_and_direction = np.maximum(arcs.tails, arcs.heads) * np.uint32(2) + (arcs.tails > arcs.heads)
    order = stable_order(high_and_direction, 2 * n)[1]
    order = order[stable_order(low[order], n)[1]]
    low, high_and_direction = low[order], high_and_direction[order]
    difference = high_and_direction[1:] ^ high_and_direction[:-1]
    same_pair = np.append(False, (low[1:] == low[:-1]) & (difference <= 1))
    return order, same_pair, same_pair & np.append(False, difference == 0)


def _mirror(arcs: Listing, which: Mask) -> None:
    """Put the reverse of each chosen arc right after it."""
    if not which.any():
        return
    ends = arcs.tails, arcs.heads
    arcs.tails, arcs.heads = np.column_stack(ends).ravel(), np.column_stack(ends[::-1]).ravel()
    arcs.weights, arcs.mutual = None if arcs.weights is None else np.repeat(arcs.weights, 2), None
    if not which.all():
        arcs.keep(np.column_stack([np.ones(len(which), bool), which]).ravel())
