"""The contents of a file or of standard input: unpacked if they are compressed, and decoded if text."""

import bz2
import codecs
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
from contextlib import suppress
from pathlib import PurePosixPath
from typing import IO, Any, NamedTuple

from dltm_gpu.base.errors import InputError
from dltm_gpu.base.wording import option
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
MARKS = {"\ufeff".encode(f"{name}-{order}"): name for name in ("utf-32", "utf-16") for order in ("le", "be")}
CODE_PAGES = ("cp1251", "cp1253", "cp932", "gbk", "cp949", "cp950", "cp1255", "cp1256", "cp874")
# Python's surrogateescape turns each byte that is not UTF-8 into U+DC00 plus that byte.
STRAY_TO_WESTERN = {0xDC00 + b: bytes([b]).decode("cp1252", "ignore") or chr(b) for b in range(128, 256)}
SAMPLE = 2**16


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
    with reading.refusing("cannot unpack it ({cause}). Fetch or pack it again.", *DAMAGE):
        for magic, opener in COMPRESSORS.items():
            if re.match(magic, data):
                packed = io.BytesIO(data)
                data = _drain(opener(packed), reading, packed.tell)
                break
        if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            data, name = _unzip(data, reading)
        elif data[257:263] in (b"ustar\0", b"ustar ") and b"\0" in data[:257]:
            data, name = _untar(data, reading)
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


def most_unpacked(packed: int) -> int:
    return FREE_EXPANSION + MOST_EXPANSION * packed


def check_expansion(size: int, packed: int, reading: Reading) -> None:
    if size > most_unpacked(packed):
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


def decode(data: bytes, reading: Reading) -> bytes:
    """The one decoding layer: any text becomes UTF-8 with LF line ends and no byte-order mark."""
    encoding = reading.encoding or _marked_encoding(data)
    if encoding:
        data = _recode(data, encoding, reading)
    if b"\0" in data:
        line = max(data.count(end, 0, data.index(b"\0")) for end in (b"\n", b"\r")) + 1
        raise reading.error(
            "a zero byte shows that this is not plain text. Save it as CSV or another format that "
            f"{option('format', ...)} lists, or name its {option('encoding', ...)}.",
            line,
        )
    if not data.isascii():
        if not _is_utf8(data):
            data = _from_code_page(data, reading)
        data = data.replace(codecs.BOM_UTF8, b"")  # Joined files have one at the start of each part.
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    data = data.removesuffix(b"\x1a")
    return _without_fence(data) if data.startswith(b"```") else data


def decode_beside(data: bytes, reading: Reading) -> bytes:
    """Decode a seed list or threshold table. The network's encoding holds unless it shows its own."""
    if _marked_encoding(data) or (b"\0" not in data and _is_utf8(data)):
        reading.encoding = None
    return decode(data, reading)


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[0:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) > min(len(data), 4096) / 8 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    declared = re.match(rb"<\?xml[^>]{1,80}encoding=[\"']([\w.-]+)", data)
    # Text that could be matched as ASCII is not UTF-16, whatever it declares.
    return declared[1].decode() if declared and not declared[1].lower().startswith(b"utf") else None


def _recode(data: bytes, encoding: str, reading: Reading) -> bytes:
    try:
        return data.decode(encoding).encode()
    except UnicodeError as error:
        problem = f"it is not valid {encoding} at byte {getattr(error, 'start', 0):,}"
        raise reading.error(f"{problem}. Name another {option('encoding', ...)}.") from None
    except (LookupError, TypeError, ValueError):
        way = f"Use {option('encoding', ...)} with one such as utf-8 or cp1252."
        raise reading.error(f"there is no encoding {shown(encoding)}. {way}") from None


def _is_utf8(data: bytes) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(data), 2**20):
            decoder.decode(data[start : start + 2**20], final=start + 2**20 >= len(data))
    except UnicodeDecodeError:
        return False
    return True


def _from_code_page(data: bytes, reading: Reading) -> bytes:
    """Western text, whose accents stand alone among ASCII letters. Other scripts must name theirs."""
    text = data.decode("utf-8", "surrogateescape")
    first = next(re.finditer("[\udc80-\udcff]", text)).start()
    sample = text[max(0, first - SAMPLE) : first + SAMPLE]
    words = re.findall("[^\0-@\\[-`{-\x7f]+", sample)
    stray = [word for word in words if re.search("[\udc80-\udcff]", word)]
    raw = [word.encode("utf-8", "surrogateescape") for word in stray]
    foreign = [word for word in raw if re.search(rb"[\x80-\xff]{3}|([\x81-\x9f].){2}", word)]
    if 4 * len(foreign) > len(raw):
        raise _unknown_code_page(data, text.count("\n", 0, first) + 1, reading)
    if 2 * len(stray) > sum(not word.isascii() for word in words):  # Not UTF-8 with a few stray bytes.
        text = data.decode("ascii", "surrogateescape")
    example = shown(stray[0].translate(STRAY_TO_WESTERN))
    reading.note(f"Not UTF-8: read as Windows-1252, as in {example} (see {option('encoding', ...)}).")
    return text.translate(STRAY_TO_WESTERN).encode()


def _unknown_code_page(data: bytes, line: int, reading: Reading) -> InputError:
    word = next(re.finditer(rb"[\x80-\xff][@-~\x80-\xff]*", data))[0]
    readings = []
    for page in CODE_PAGES:
        with suppress(UnicodeError):
            codecs.getincrementaldecoder(page)().decode(data[:SAMPLE])
            readings.append(f"{page} gives {word[:24].decode(page, 'ignore')!r}")
    examples = f": {', '.join(readings)}" if readings else ""
    way = f"Save it as UTF-8, or name its {option('encoding', ...)}{examples}."
    return reading.error(f"the text is not UTF-8, and its code page cannot be told. {way}", line)


def _without_fence(data: bytes) -> bytes:
    """Text copied with its Markdown code fence. The first line stays, empty, to keep the line numbers."""
    return b"\n" + data.partition(b"\n")[2].rstrip().removesuffix(b"```")


def opening_lines(text: bytes) -> list[str]:
    """The first lines, stripped, for telling formats and reading headers."""
    lines = text[:SAMPLE].decode(errors="ignore").split("\n")
    whole = lines[:-1] if len(text) > SAMPLE and len(lines) > 1 else lines
    return [line.strip() for line in whole]
