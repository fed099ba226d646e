"""Numbering the ends of edges, which may be any hashable objects."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from dltm_gpu.model.graph import indices
from dltm_gpu.model.labels import native
from dltm_gpu.model.listing import Listing
from dltm_gpu.reading.context import Reading
from dltm_gpu.reading.tables.labels import number_integers
from dltm_gpu.reading.text.arrow import is_missing


def list_ends(sources: Any, targets: Any, vertices: Iterable[Hashable], reading: Reading) -> Listing:
    arrays = isinstance(sources, np.ndarray)
    try:
        places = {label: place for place, label in enumerate(dict.fromkeys(map(native, vertices)))}
        if arrays and len(sources) and np.result_type(sources, targets).kind in "iu":
            distinct, numbers = number_integers(np.column_stack([sources, targets]).ravel())
            numbers = indices([places.setdefault(label, len(places)) for label in distinct])[numbers]
        else:
            pairs = zip(*(own.tolist() if arrays else own for own in (sources, targets)), strict=True)
            numbers = indices([places.setdefault(end, len(places)) for pair in pairs for end in pair])
    except TypeError as error:
        raise reading.error(f"cannot use its labels ({error}). Use text, numbers or tuples.") from None
    labels = [native(label) for label in places]
    for place, label in enumerate(labels):
        if is_missing(label):
            row = f" in row {int((numbers == place).argmax()) // 2}" if place in numbers else ""
            raise reading.error(f"a label is missing{row}. Fill it in, or drop the row.")
    return Listing(labels, numbers[0::2], numbers[1::2])
