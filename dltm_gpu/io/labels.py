"""Numbering labels in the order of their first appearance."""

import unicodedata
from collections.abc import Callable, Hashable, Sequence
from functools import cache
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dltm_gpu.graph import Indices
from dltm_gpu.io.arrow import from_numpy, initials, lengths, to_mask, to_numpy
from dltm_gpu.io.rows import Column


def number_labels(*columns: Column) -> tuple[list[str], Indices]:
    """The distinct labels of the columns, and the number of each cell's label."""
    chunks = _as_integers(columns) or list(chain(*columns))
    if not chunks:
        return [], np.zeros(0, np.uint32)
    encoded = pa.chunked_array(chunks).dictionary_encode().chunks
    del chunks
    numbers = np.concatenate([to_numpy(chunk.indices, np.uint32) for chunk in encoded])
    return pc.cast(encoded[-1].dictionary, pa.string()).to_pylist(), numbers


def number_integers(values: np.ndarray) -> tuple[list[int], Indices]:
    encoded = from_numpy(values).dictionary_encode()
    return encoded.dictionary.to_pylist(), to_numpy(encoded.indices, np.uint32)


def _as_integers(columns: Sequence[Column]) -> list[pa.Array] | None:
    """The labels as integers, which hash faster than text, if that loses nothing of how they are written."""
    chunks = []
    for chunk in chain(*columns):
        length = lengths(chunk)
        padded = (initials(chunk) == ord("0")) & (length > 1)
        if length.max() > 9 or padded.any() or not to_mask(pc.ascii_is_decimal(chunk)).all():
            return None
        chunks.append(pc.cast(chunk, pa.uint32()))
    return chunks


def composed(label: str) -> str:
    """The one spelling of a label whose accents may be stored as separate characters."""
    return unicodedata.normalize("NFC", label)


def label_finder(labels: Sequence[Hashable]) -> Callable[[str], int]:
    """A function from a label as some file spells it to its vertex, or to -1."""
    exact = {str(label): place for place, label in enumerate(labels)}

    @cache
    def loose() -> dict[str, int]:
        places: dict[str, int] = {}
        for text, place in exact.items():
            key = _loosely(text)
            places[key] = -1 if key in places else place
        return places

    return lambda text: exact[text] if text in exact else loose().get(_loosely(text), -1)


def _loosely(label: str) -> str:
    return " ".join(composed(label).split())
