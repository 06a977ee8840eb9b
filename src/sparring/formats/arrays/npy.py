"""Reading NumPy's .npy and .npz files."""

import io
import math
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.lib import format as npy

from sparring.core.arrays import Floats
from sparring.core.errors import InputError, quoted
from sparring.formats.contents import Contents, choice_note, chosen
from sparring.formats.limits import check_array, check_size
from sparring.formats.options import ReadOptions

_LONGEST_HEADER = 2**14


def read_npy(path: Path, source: str, options: ReadOptions) -> list[Contents]:
    """The array in a .npy file."""
    with path.open("rb") as file, refusing_damage(source, ".npy file"):
        return [Contents(source, _read_array(file, source, path.stat().st_size))]


def read_npz(path: Path, source: str, options: ReadOptions) -> list[Contents]:
    """The only table in an archive, those that `options.key` names, or all if none has a name."""
    with (
        path.open("rb") as raw,
        refusing_damage(source, ".npz file"),
        zipfile.ZipFile(raw) as zipped,
    ):
        members = {member.filename.removesuffix(".npy"): member for member in zipped.infolist()}
        keys = list(members)
        if options.key is None and len(keys) > 1:
            keys = [key for key in keys if _is_table(zipped, members[key])]
        if options.key or not keys or keys != [f"arr_{index}" for index in range(len(keys))]:
            keys = chosen(source, "array", keys, options.key)
        shapes = [_member_header(zipped, members[key]).shape for key in keys]
        check_size(source, [sum(map(math.prod, shapes))])
        found, notes = [], choice_note(keys, len(members))
        for key in keys:
            place = f"{source}, array {quoted(key)}"
            with zipped.open(members[key]) as file:
                payoffs = _read_array(file, place, members[key].file_size)
            found.append(Contents(place, payoffs, notes=notes))
        return found


@contextmanager
def refusing_damage(source: str, kind: str) -> Iterator[None]:
    """Turn whatever a binary format's parser raises, which is of many types, into a refusal."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception:
        raise InputError(
            f"{source} is damaged, or is not a {kind}. Save it again, or correct its extension."
        ) from None


def check_real(source: str, dtype: np.dtype[Any]) -> None:
    if dtype.kind not in "biuf":
        found = "Python objects" if dtype.hasobject else f"values of type {dtype}"
        raise InputError(
            f"{source} holds {found}, not real numbers. Save the payoffs as a regular array, "
            "with numpy.array(payoffs, dtype=float)."
        )


class _Header(NamedTuple):
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    length: int


def _read_header(file: IO[bytes]) -> _Header:
    start = io.BytesIO(file.read(_LONGEST_HEADER))  # NumPy would read any length that it claims
    old = npy.read_magic(start) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(start)
    return _Header(shape, dtype, start.tell())


def _member_header(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> _Header:
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError("NumPy writes no others, and they unpack without bound")
    with archive.open(member) as file:
        return _read_header(file)


def _is_table(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bool:
    if not member.filename.endswith(".npy"):
        return False
    header = _member_header(archive, member)
    return len(header.shape) >= 2 and header.dtype.kind not in "SU"


def _read_array(file: IO[bytes], source: str, length: int) -> Floats:
    shape, dtype, header_length = _read_header(file)
    check_real(source, dtype)
    check_array(source, shape)
    if math.prod(shape) * dtype.itemsize > length - header_length:
        raise InputError(
            f"{source} is cut short: it is too small for an array of shape {shape}. Save it again."
        )
    file.seek(0)
    return np.asarray(npy.read_array(file, allow_pickle=False), dtype=float)
