"""Seed sets that lie on a GPU already, as the rows of a boolean array."""

from typing import Any, NamedTuple


class Masks(NamedTuple):
    address: int
    size: int
    row_stride: int
    column_stride: int

    def part(self, first: int, end: int) -> "Masks":
        return self._replace(address=self.address + first * self.row_stride, size=min(end, self.size) - first)


def masks_of(array: Any, n: int) -> Masks | None:
    """None unless it has n booleans a row. The array must outlive them."""
    interface = array.__cuda_array_interface__
    shape = tuple(interface["shape"])
    if (
        interface["typestr"] != "|b1"
        or shape[1:] != (n,)
        or not shape[0]
        or interface.get("mask") is not None
    ):
        return None
    return Masks(interface["data"][0], shape[0], *(interface.get("strides") or (n, 1)))
