"""A look at what a reader made, for the signs of a file or a survey that was taken for something else."""

import re
from collections import defaultdict

import numpy as np

from dltm_gpu.base.wording import counted, option
from dltm_gpu.model.graph import Mask
from dltm_gpu.model.listing import Listing
from dltm_gpu.reading.context import Reading, shown
from dltm_gpu.reading.tables.columns import NO_END, TOTAL
from dltm_gpu.reading.tables.evidence import DATE, EPOCH, FRACTION, Cells, Sample, is_code
from dltm_gpu.reading.tables.layout import Layout
from dltm_gpu.reading.tables.numbers import NO, YES, ZERO
from dltm_gpu.reading.text.rows import Rows

SAMPLED_EDGES = 1000
SYNTAX = r"<?[-=–—]+>?|[<>]+|[→←↔⇒]|[][(){}:;,|=&/\\]+|:?-+:?"
RELATION = (
    "(?i)pp|pd|(inter|re)acts([ _-]?with)?|knows|likes|follows|cites|activates|inhibits|binds|regulates|"
    "(reports|links|connects|related|connected)[ _-]?to|friends?[ _-](of|with)|is[ _-]a|to|and|with|vs"
)
FEW_VERTICES = 10_000
"""Among more, the numbers leave no gap in which a code would stand out."""


def check_listing(listing: Listing, is_loose: bool, may_refuse: bool, reading: Reading) -> None:
    """Only in a loose format can a label be anything but what its author meant."""
    step = len(listing.tails) // SAMPLED_EDGES + 1
    tails, heads = listing.tails[::step], listing.heads[::step]
    if (tails == heads).all() and (listing.tails == listing.heads).all():
        if len(listing.labels):
            flags = ", ".join(option(name, ...) for name in ("format", "delimiter", "columns"))
            ways = f" If it should have some, one of {flags} says how to read it."
            count = counted(len(listing.labels), "vertex", "vertices")
            reading.warn(f"The network has {count} and no arc at all.{ways * is_loose}")
        return
    last = [listing.labels[listing.tails[-1]], *listing.labels[-2:]]
    for label in dict.fromkeys(last) if is_loose or listing.is_matrix else ():
        if re.fullmatch(TOTAL, str(label)):
            reading.warn(f"Read {shown(label)} as a vertex. If that row is a sum, remove it.")
    if not is_loose or listing.directed is False:
        return
    sources, targets = (Cells([str(listing.labels[v]) for v in ends.tolist()]) for ends in (tails, heads))
    sign = _syntax_for_labels(sources, targets)
    if sign and may_refuse:
        raise reading.error(f"{sign} To read it as it is, use {option('columns', '1,2')}.")
    sign = sign or _odd_side(sources, targets) or _odd_side(targets, sources) or _odd_shape(listing, targets)
    if sign:
        reading.warn(sign[0].upper() + sign[1:])


def _syntax_for_labels(sources: Cells, targets: Cells) -> str | None:
    for cells in (sources, targets):
        marks = [label for label in cells.counts if re.fullmatch(SYNTAX, label)]
        if 2 * sum(cells.counts[mark] for mark in marks) > len(cells.texts):
            return (
                f"most edges end at a vertex named {shown(marks[0])}, so the columns were probably mistaken. "
                f"Name those of the ends with {option('columns', ...)}, or another {option('format', ...)}."
            )
        broken = [text for text in cells.texts if _has_stray_bracket(text)]
        if 2 * len(broken) > len(cells.texts):
            return (
                f"most labels have half a pair of brackets, as {shown(broken[0])} has, so they were probably "
                f"cut apart. Quote them, or name the {option('delimiter', ...)} or {option('format', ...)}."
            )
    return None


def _has_stray_bracket(label: str) -> bool:
    return any(label.count(left) != label.count(right) for left, right in ("()", "[]", "{}"))


def _odd_side(one: Cells, other: Cells) -> str | None:
    columns = f"{option('columns', ...)} names the columns of the ends"
    example = shown(one.counts.most_common(1)[0][0]) if one.counts else ""
    for pattern, what in ((f"{DATE}|{EPOCH}", "times"), (FRACTION, "weights")):
        if one.mostly(pattern) and not other.mostly(f"{pattern}|[0-9]{{7,}}"):
            return f"one end of each edge has a label such as {example}, which looks like {what} ({columns})."
    if one.mostly(RELATION) and not other.mostly(RELATION):
        return f"most edges end at a vertex such as {example}, which looks like a relation ({columns})."
    if one.mostly(".+:") and not other.mostly(".+:"):
        return f"labels such as {example} end in a colon ({option('format', 'adjlist')} reads `a: b c`)."
    for mark in ";|":
        lists = [label for label in one.counts if mark in label]
        if lists and not any(mark in label for label in other.counts):
            return (
                f"read {shown(lists[0])} as one label. If {mark} separates several, write a row for each, "
                f"or use {option('format', 'adjlist')} with that {option('delimiter', ...)} throughout."
            )
    arrows = [label for label in one.counts if re.fullmatch("<?[-=]+>|<-+|--+|[→←↔]", label)]
    return f"a vertex is named {shown(arrows[0])}, like an arrow ({columns})." if arrows else None


def _odd_shape(listing: Listing, targets: Cells) -> str | None:
    n, edges = len(listing.labels), len(listing.tails)
    if edges >= 4 and n >= 1.8 * edges:
        ends = np.bincount(np.concatenate([listing.tails, listing.heads]))
        if (ends == 1).sum() >= 1.7 * edges:
            return (
                f"nearly every vertex is on one edge only. If a column holds ids, times or names, "
                f"{option('columns', ...)} names those of the ends; a table of vertices goes with "
                f"{option('nodes', ...)}."
            )
    loops = (listing.tails == listing.heads).mean()
    are_bits = edges > 2 and loops > 0 and n == 2 and set(listing.labels) == {"0", "1"}
    if are_bits or (edges >= 20 and loops > 0.4 and len(targets.counts) <= 5):
        return (
            f"its {edges:,} edges have only {len(targets.counts)} targets, and some are loops. If it is a "
            f"table of entries, use {option('format', 'matrix')} or {option('format', 'incidence')}."
        )
    return None


def found_codes(listing: Listing, rows: Rows, is_named: bool, reading: Reading) -> list[str]:
    """The codes for nobody among the vertices, by what they do. Those that may be people get a warning."""
    n, sure = len(listing.labels), []
    if reading.rules.missing == () or reading.shape or not (is_named or n < FEW_VERTICES):
        return []
    is_source = np.zeros(n, bool)
    is_source[listing.tails] = is_source[listing.respondents] = True
    ids = [str(label).rpartition("/")[2] for label in listing.labels] if listing.groups else listing.labels
    people = {str(ids[vertex]) for vertex in np.flatnonzero(is_source)[:FEW_VERTICES].tolist()}
    named, mute = np.bincount(listing.heads, minlength=n), defaultdict(list)
    least = len(listing.heads) / 1000 if n > FEW_VERTICES else 0
    for vertex in np.flatnonzero(~is_source & (named > least)).tolist():
        mute[str(ids[vertex])].append(vertex)
    numbers = [own for own in map(str, ids[:FEW_VERTICES]) if own.isdecimal() and len(own) < 19]
    usual = max(named[is_source].max(initial=0), np.sort(named)[::-1][min(n // 10, 10) + 3 :][:1].sum())
    often = sorted(mute, key=lambda label: -named[mute[label]].sum())[:5]
    for code in [own for own in mute if (is_code(own) or own in often) and own not in people][:20]:
        others = [int(own) for own in numbers if own != code and (own in people or not is_code(own))]
        verdict = _verdict(code, np.isin(listing.heads, mute[code]), usual, others, listing, rows)
        may_drop = is_named and reading.rules.missing is None
        if verdict == "code" and may_drop and code not in reading.known_labels():
            sure.append(code)
        elif verdict and (is_named or verdict == "far" or code != "0"):
            codes = option("missing", ",".join([*(reading.rules.missing or sure), code]))
            what = f"The vertex {shown(code)} is named but names nobody, like a code for no answer"
            reading.warn(f"{what}. If it is one, use {codes}, and else {option('missing', '')}.")
    return sure


def _verdict(label: str, edges: Mask, usual: int, numbers: list[int], listing: Listing, rows: Rows) -> str:
    """Whether the end of these edges is a code, is far from all ids, is odd, or is none of that.

    `usual` is how often the most popular are named, and `numbers` are the other ids.
    """
    count, is_survey = int(edges.sum()), listing.nominations is not None
    is_hub = count > max(1, usual - 1)
    is_outside, is_far = is_code(label) and not label.isdigit(), False
    if numbers and re.fullmatch("-?[0-9]{1,18}", label):
        high = max(numbers) if len(listing.labels) < FEW_VERTICES else np.inf
        is_outside = is_code(label) and not min(numbers) <= int(label) <= 1.1 * high + 2
        is_far = not 0 <= int(label) < 2 * high + 10 and (is_outside or (is_hub and is_survey))
    repeats = (edges[1:] & edges[:-1] & (np.diff(rows.line) == 0)).sum()
    fills_rows = repeats >= max(1 if is_outside else 3, count / 8) and (is_outside or is_hub)
    has_one_each = np.bincount(listing.tails).max() == 1
    is_alone = count > 1 and not has_one_each and np.isin(listing.tails, listing.tails[edges]).sum() == count
    # In a bare list of children and parents, 0 may be the root.
    is_root = has_one_each and (label != "0" or len(listing.roles.get("unused", ())) > 1)
    is_no_answer = is_survey and (count > 1 or is_far or not label.isdigit())
    if is_survey and count >= max(6, 2.5 * usual):  # A real hub, such as the doctor, is often named first.
        followed = (edges[:-1] & ~edges[1:] & (np.diff(rows.line) == 0)).sum()
        return "code" if label.isdigit() or is_outside or fills_rows or followed < count / 10 else "odd"
    if fills_rows or (is_far and is_survey) or (is_outside and (is_alone or is_root or is_no_answer)):
        return "code"
    is_odd = is_code(label) and is_hub and (is_outside or count > max(3, usual * (not is_survey)))
    is_odd = is_odd or (is_survey and (is_outside or (is_alone and is_hub)))
    return "far" if is_far else "odd" * bool(is_odd)


def check_all_pairs(listing: Listing, sample: Sample, layout: Layout, reading: Reading) -> None:
    """A row for each pair, and a column that says which of them are ties."""
    sizes = np.unique(listing.groups, return_counts=True)[1] if listing.groups else [len(listing.labels)]
    pairs = sum(n * (n - 1) // 2 for n in sizes)
    edges = len(listing.tails) if listing.weights is None else np.count_nonzero(listing.weights)
    if listing.nominations and edges >= 2 * pairs > 4:
        reading.warn("Each vertex names all others. If a code means no tie, write 0 for it.")
    if layout.weight is not None or reading.rules.weights or layout.targets[1:] or not 3 <= pairs <= edges:
        return
    ends = np.sort([listing.tails, listing.heads], axis=0)
    distinct_pairs = np.unique(ends[:, ends[0] < ends[1]], axis=1).shape[1]
    for place in layout.spare(sample) if distinct_pairs >= pairs else ():
        cells, name = sample.cells(place), str(sample.names[place] if sample.names else place + 1)
        are_flags = all(re.fullmatch(f"{YES}|{NO}", text) for text in cells.counts)
        none = sum(re.fullmatch(NO if are_flags else ZERO, text) is not None for text in cells.texts)
        may_say = are_flags or (cells.are_numbers and none > 0.2 * len(cells.texts) and sample.names)
        if may_say and 0 < none < len(cells.texts) and not re.fullmatch(NO_END, sample.plain[place] or "?"):
            raise reading.error(
                "it has a row for each pair, so the network would be complete. If a column says which are "
                f"ties, use {option('weights', name)}, and else {option('weights', 'unit')}."
            )
