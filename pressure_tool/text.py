"""A user's file as text: reading it within limits, and finding its encoding."""

import codecs
import io
import stat
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from pressure_tool.code_pages.guess import likeliest_code_page
from pressure_tool.errors import InputError

MEGABYTE = 1 << 20
_HIDDEN_STARTS = (".", "~$")  # the second marks a workbook as open in Excel

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}

# UTF-16 without a mark is judged on the first bytes of the file.
_UTF16_SAMPLE_BYTES = 4000
_BYTES_PER_EXPECTED_ZERO = 5  # on one side, zeros are more frequent than this
_BYTES_PER_STRAY_ZERO = 20  # and on the other they are rarer than this


@dataclass(frozen=True)
class Decoded:
    text: str
    encoding: str
    guessed: bool = False  # a legacy code page that neither the file nor the user named


_SUPPLIED: ContextVar[Mapping[Path, bytes]] = ContextVar("supplied files")


@contextmanager
def supplied(files: Mapping[Path, bytes]) -> Iterator[None]:
    """Meanwhile these paths hold these bytes, whatever is on this machine's disk."""
    token = _SUPPLIED.set({**_SUPPLIED.get({}), **files})
    try:
        yield
    finally:
        _SUPPLIED.reset(token)


def read_bytes(path: Path, most_bytes: int) -> bytes:
    """A file's content, or an InputError that says why it cannot be had."""
    supplied_files = _SUPPLIED.get({})
    if path in supplied_files:
        return supplied_files[path]

    try:
        return _read_from_disk(path, most_bytes)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the name and the folder.") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"{path}: cannot be read ({reason}). Check the name and its permissions.") from None


def open_bytes(path: Path, most_bytes: int) -> BinaryIO:
    """As `read_bytes`, for a file that may be too large to hold. It can be read more than once, even from a pipe."""
    with suppress(OSError, ValueError):
        is_on_disk = path not in _SUPPLIED.get({}) and path.is_file()
        if is_on_disk and path.stat().st_size <= most_bytes:
            return path.open("rb")
    return io.BytesIO(read_bytes(path, most_bytes))


def files_in(path: Path) -> list[Path] | None:
    """What a folder holds, by name and without hidden files. None if the path is no folder."""
    supplied_files = _SUPPLIED.get({})
    if path in supplied_files:
        return None
    files = [each for each in supplied_files if each.parent == path]
    try:
        if not files and not path.is_dir():
            return None
        files = files or [each for each in path.iterdir() if each.is_file()]
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the name and its permissions.") from None
    return sorted(each for each in files if not each.name.startswith(_HIDDEN_STARTS))


def _read_from_disk(path: Path, most_bytes: int) -> bytes:
    status = path.stat()
    if stat.S_ISDIR(status.st_mode):
        raise InputError(f"{path}: this is a folder. Name a file.")

    with path.open("rb") as file:
        if status.st_size <= most_bytes:
            # A pipe or a device states no size, so the reading has its own limit.
            data = file.read(most_bytes + 1)
            if len(data) <= most_bytes:
                return data
    raise InputError(f"{path}: larger than the limit of {most_bytes // MEGABYTE} MB. Split or simplify it.")


def decode(data: bytes, name: str, encoding: str | None = None) -> Decoded:
    """A byte-order mark decides; then `encoding`; then UTF-8; then a guess among the legacy code pages."""
    known = _marked_encoding(data) or encoding or _unmarked_utf16(data)
    if known:
        return _decode_as(data, name, known)

    try:
        return Decoded(data.decode("utf-8"), "utf-8")
    except UnicodeDecodeError:
        guess = likeliest_code_page(data)
        return Decoded(data.decode(guess), guess, guessed=True)


def _decode_as(data: bytes, name: str, encoding: str) -> Decoded:
    codec = encoding
    try:
        codec = codecs.lookup(encoding).name
        ends_in_stray_zero = len(data) % 2 == 1 and data.endswith(b"\0")
        if codec.startswith("utf-16") and ends_in_stray_zero:
            data = data[:-1]
        return Decoded(data.decode(codec), codec)
    except LookupError:
        raise InputError(f"--encoding: '{encoding}' is unknown. Use a name such as utf-8, cp1252 or gbk.") from None
    except UnicodeError as error:
        first_bad_byte = getattr(error, "start", 0)
        line = data.count(b"\n", 0, first_bad_byte) + 1
        raise InputError(
            f"{name}, line {line}: this is not {codec} text. Name the file's encoding with --encoding, "
            "or save it again as UTF-8."
        ) from None


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    return None


def _unmarked_utf16(data: bytes) -> str | None:
    """UTF-16 without a mark shows as a zero in most of the odd, or of the even, bytes."""
    sample = data[:_UTF16_SAMPLE_BYTES].rstrip(b"\0")
    even_zeros = sample[0::2].count(0)
    odd_zeros = sample[1::2].count(0)

    one_side_has_many = max(even_zeros, odd_zeros) > len(sample) / _BYTES_PER_EXPECTED_ZERO
    other_side_has_few = min(even_zeros, odd_zeros) < len(sample) / _BYTES_PER_STRAY_ZERO
    if one_side_has_many and other_side_has_few:
        return "utf-16-le" if odd_zeros > even_zeros else "utf-16-be"
    return None
