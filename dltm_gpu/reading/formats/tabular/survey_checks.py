"""The signs that a table of edges was read as something other than the survey that it is."""

import re

import numpy as np

from dltm_gpu.base.wording import option
from dltm_gpu.model.listing import Listing
from dltm_gpu.reading.context import Reading, shown
from dltm_gpu.reading.tables.candidates import Candidate
from dltm_gpu.reading.tables.columns import GROUP_NAMES, NO_END, OTHER_NAMES
from dltm_gpu.reading.tables.evidence import CODES, Cells, Sample
from dltm_gpu.reading.tables.layout import Layout
from dltm_gpu.reading.tables.numbers import NO, YES, ZERO

FEW_VERTICES = 10_000
"""Among more, the numbers leave no gap in which a code would stand out."""


def check_codes(listing: Listing, is_named: bool, reading: Reading) -> None:
    """A vertex such as 99 that names nobody, and is named most or lies far from all other numbers."""
    ids = [str(label).rpartition("/")[2] for label in listing.labels] if listing.groups else listing.labels
    if reading.rules.missing == () or reading.shape or not (is_named or len(ids) < FEW_VERTICES):
        return
    is_source = np.zeros(len(ids), bool)
    is_source[listing.tails] = is_source[listing.respondents] = True
    numbers = [own for own in map(str, ids[:FEW_VERTICES]) if own.isdecimal() and own not in CODES]
    most = max(map(float, numbers), default=0) if len(ids) < FEW_VERTICES else np.inf
    doubts, is_wide = {}, len(listing.roles["targets"]) > 1
    for vertex in [place for place in np.flatnonzero(~is_source).tolist() if ids[place] in CODES][:50]:
        code, askers = str(ids[vertex]), listing.tails[listing.heads == vertex].tolist()
        is_far, is_outside = not 0 <= int(code) < 2 * most + 10, not 0 < int(code) <= most
        fills_gaps = len(askers) > 1 and (is_wide or np.isin(listing.tails, askers).sum() == len(askers))
        is_sure = is_far or len(set(askers)) < len(askers) - 1 or (is_outside and fills_gaps)
        what = f"{shown(code)} is named but names nobody, like a code for no answer. If it is one, use"
        what += f" {option('missing', ','.join([*(reading.rules.missing or ()), code]))}"
        if listing.nominations and is_sure:
            raise reading.error(f"{what}, and else {option('missing', '')}.")
        is_hub = is_named and len(askers) >= max(2, np.bincount(listing.heads).max())
        if is_far or is_hub or (listing.nominations and is_outside):
            doubts[code] = f"The vertex {what}."
    reading.notices += doubts.values()


def check_groups(sample: Sample, layout: Layout, reading: Reading) -> None:
    """Ids that begin again under each value of another column."""
    ids, found = sample.cells(layout.source), []
    if layout.within is not None:
        ids = Cells(list(map("/".join, zip(sample.cells(layout.within).texts, ids.texts, strict=True))))
    for place in {*layout.spare(sample), layout.relation or layout.source} - {layout.source}:
        groups, name = sample.cells(place), sample.plain[place]
        pairs, is_group = {*zip(groups.texts, ids.texts, strict=True)}, bool(re.fullmatch(GROUP_NAMES, name))
        in_blocks = sum(map(str.__ne__, groups.texts, groups.texts[1:])) < len(groups.counts)
        is_key = len(layout.targets) > 1 and len(pairs) == len(ids.texts)
        may_be = (is_key or (in_blocks and ids.are_numbers)) and not re.fullmatch(OTHER_NAMES, name)
        recur = len(pairs) > (1 if is_group else 1.15) * len(ids.counts)
        if recur and 2 * len(groups.counts) <= len(ids.texts) and (is_group or may_be):
            found.append((is_group and (is_key or ids.are_numbers), is_key, -len(groups.counts), place))
    if found and sample.names:
        is_sure, _, _, place = max(found)
        what = f"the same ids stand under several values of column {sample.name(place)}. If they begin again"
        way = f"use {option('within', str(sample.names[place]))}"
        what += f" in each, {way if layout.within is None else 'make one column of both groups'}"
        if is_sure and reading.guesses_shape:
            raise reading.error(f"{what}, and else {Candidate(*layout[:2]).flags()}.")
        reading.note(f"Each id is one vertex, though {what}.")


def check_all_pairs(listing: Listing, sample: Sample, layout: Layout, reading: Reading) -> None:
    """A row for each pair, and a column that says which of them are ties."""
    sizes = np.unique(listing.groups, return_counts=True)[1] if listing.groups else [len(listing.labels)]
    pairs = sum(n * (n - 1) // 2 for n in sizes)
    edges = len(listing.tails) if listing.weights is None else np.count_nonzero(listing.weights)
    if listing.nominations and edges >= 2 * pairs > 4:
        reading.note("Each vertex names all others. If a code means no tie, write 0 for it.")
    if layout.weight is not None or reading.rules.weights or layout.targets[1:] or not 3 <= pairs <= edges:
        return
    ends = np.sort([listing.tails, listing.heads], axis=0)
    for place in (
        layout.spare(sample) if len(np.unique(ends[:, ends[0] < ends[1]], axis=1).T) >= pairs else ()
    ):
        cells, name = sample.cells(place), str(sample.names[place] if sample.names else place + 1)
        are_flags = all(re.fullmatch(f"{YES}|{NO}", text) for text in cells.counts)
        none = sum(re.fullmatch(NO if are_flags else ZERO, text) is not None for text in cells.texts)
        may_say = are_flags or (cells.are_numbers and none > 0.2 * len(cells.texts) and sample.names)
        if may_say and 0 < none < len(cells.texts) and not re.fullmatch(NO_END, sample.plain[place] or "?"):
            raise reading.error(
                "it has a row for each pair, so the network would be complete. If a column says which are "
                f"ties, use {option('weights', name)}, and else {option('weights', 'unit')}."
            )
