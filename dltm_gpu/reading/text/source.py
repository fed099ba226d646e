"""The bytes of a file or of standard input, unpacked if they are compressed."""

import bz2
import gzip
import io
import lzma
import os
import re
import sys
import tarfile
import zipfile
import zlib
from collections.abc import Callable
from pathlib import PurePosixPath
from typing import IO, Any, NamedTuple

from dltm_gpu.base.errors import InputError
from dltm_gpu.reading.context import Reading, shown

MOST_BYTES = 2**32 - 2**24
MOST_EXPANSION = 200
FREE_EXPANSION = 2**25
STEP = 2**20

COMPRESSORS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
DAMAGE = (
    *(OSError, EOFError, ValueError, RuntimeError, OverflowError),
    *(zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError),
)
# What archives from Network Repository, KONECT and macOS hold beside the network.
COMPANION = re.compile(r"(^|/)(__MACOSX/|\.[^/]*$|(readme|licen[cs]e|meta\.|ent\.)[^/]*$)", re.IGNORECASE)


class Source(NamedTuple):
    data: bytes
    suffix: str
    """The lower-case ending of the name, without those of compression; "xlsx" and "npz" by content."""


def name_of(path: Any) -> str:
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            f"Expected the path of a file, not a {type(path).__name__}. Give a graph, matrix or data frame "
            "straight to solve or spread, or to a Network.from_… method."
        )
    return "standard input" if path == "-" else os.fsdecode(path)


def load(path: str | os.PathLike[str], reading: Reading) -> Source:
    data, name = _raw_bytes(path, reading), reading.name
    try:
        for magic, opener in COMPRESSORS.items():
            if re.match(magic, data):
                packed = io.BytesIO(data)
                data = _drain(opener(packed), reading, packed.tell)
                break
        if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            data, name = _unzip(data, reading)
        elif data[257:263] in (b"ustar\0", b"ustar ") and b"\0" in data[:257]:
            data, name = _untar(data, reading)
    except InputError:
        raise
    except DAMAGE as error:
        raise reading.error(f"cannot unpack it ({error}). Fetch or pack it again.") from None
    name = re.sub(r"\.(gz|bz2|xz|zip)$", "", name.lower())
    return Source(data, PurePosixPath(name).suffix[1:])


def _raw_bytes(path: str | os.PathLike[str], reading: Reading) -> bytes:
    try:
        if path == "-":
            if not hasattr(sys.stdin, "buffer"):
                raise reading.error("there is none here. Name a file.")
            return _drain(sys.stdin.buffer, reading)
        with open(os.path.expanduser(path), "rb") as file:
            size = os.fstat(file.fileno()).st_size
            _check_length(size, reading)
            return file.read() if size else _drain(file, reading)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {reading.name}: {cause}. Check the path.") from None


def _drain(stream: IO[bytes], reading: Reading, consumed: Callable[[], int] | None = None) -> bytes:
    """All of a stream. `consumed` tells how many packed bytes it has used so far."""
    collected = io.BytesIO()
    while piece := stream.read(STEP):
        collected.write(piece)
        _check_length(collected.tell(), reading)
        if consumed:
            check_expansion(collected.tell(), consumed(), reading)
        elif piece.count(0) == STEP:
            raise reading.error("it holds zero bytes in place of text. Check that it is the right file.")
    return collected.getvalue()


def _check_length(size: int, reading: Reading) -> None:
    if size > MOST_BYTES:
        raise reading.error(f"it is larger than the limit of {MOST_BYTES:,} bytes. Use a part of it.")


def check_expansion(size: int, packed: int, reading: Reading) -> None:
    if size > FREE_EXPANSION + MOST_EXPANSION * packed:
        raise reading.error(
            f"it unpacks to over {MOST_EXPANSION} times its size, as a compression bomb does. "
            "If you trust it, unpack it first."
        )


def _unzip(data: bytes, reading: Reading) -> tuple[bytes, str]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = {info.filename: info for info in archive.infolist() if not info.is_dir()}
        # ZipFile never yields more than a member's stated size, so this covers workbooks too.
        size = sum(info.file_size for info in members.values())
        check_expansion(size, len(data), reading)
        _check_length(size, reading)
        if "xl/workbook.xml" in members:
            return data, "workbook.xlsx"
        if members and all(name.endswith(".npy") for name in members):
            return data, "arrays.npz"
        name = _only_network(list(members), reading)
        with archive.open(members[name]) as member:
            return _drain(member, reading), name


def _untar(data: bytes, reading: Reading) -> tuple[bytes, str]:
    with tarfile.open(fileobj=io.BytesIO(data), mode="r:") as archive:
        members = {info.name: info for info in archive if info.isfile() and not info.issparse()}
        name = _only_network(list(members), reading)
        start = members[name].offset_data
        return data[start : start + members[name].size], name


def _only_network(names: list[str], reading: Reading) -> str:
    candidates = names if len(names) == 1 else [name for name in names if not COMPANION.search(name)]
    if len(candidates) != 1:
        raise reading.error(
            f"the archive holds {len(names)} files, not one: {shown(names)}. "
            "Unpack it and name the network's file; save a spreadsheet as .xlsx or .csv."
        )
    if len(names) > 1:
        reading.note(f"Read {shown(candidates[0])} from the archive.")
    return candidates[0]
