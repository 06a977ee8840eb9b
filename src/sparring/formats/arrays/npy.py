"""Reading NumPy's .npy and .npz files."""

import io
import math
import zipfile
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.lib import format as npy
from numpy.lib.npyio import NpzFile

from sparring.core.errors import InputError, quoted
from sparring.formats.contents import Contents, choice_note, chosen
from sparring.formats.limits import check_array, check_size, refusing_damage
from sparring.formats.options import ReadOptions

_LONGEST_HEADER = 2**14


def read_npy(path: Path, source: str, options: ReadOptions) -> list[Contents]:
    """The array in a .npy file."""
    with path.open("rb") as file, refusing_damage(source, ".npy file"):
        _check(source, _header(file), path.stat().st_size)
        return [Contents(source, np.asarray(np.load(path), dtype=float))]


def read_npz(path: Path, source: str, options: ReadOptions) -> list[Contents]:
    """The only table in an archive, those that `options.key` names, or all if none has a name."""
    with path.open("rb") as file, refusing_damage(source, ".npz file"), NpzFile(file) as archive:
        assert archive.zip is not None
        members = [each for each in archive.zip.infolist() if each.filename.endswith(".npy")]
        sizes = {member.filename[:-4]: member.file_size for member in members}
        headers = {member.filename[:-4]: _member_header(archive.zip, member) for member in members}
        keys = list(headers)
        if options.key is None and len(keys) > 1:
            keys = [key for key in keys if headers[key].is_table]
        if options.key or not keys or keys != [f"arr_{index}" for index in range(len(keys))]:
            keys = chosen(source, "array", keys, options.key)
        check_size(source, [sum(math.prod(headers[key].shape) for key in keys)])
        found, notes = [], choice_note(keys, len(archive))
        for key in keys:
            place = f"{source}, array {quoted(key)}"
            _check(place, headers[key], sizes[key])
            found.append(Contents(place, np.asarray(archive[key], dtype=float), notes=notes))
        return found


def check_real(source: str, dtype: np.dtype[Any]) -> None:
    if dtype.kind not in "biuf":
        found = "Python objects" if dtype.hasobject else f"values of type {dtype}"
        raise InputError(
            f"{source} holds {found}, not real numbers. Save the payoffs as a regular array, "
            "with numpy.array(payoffs, dtype=float)."
        )


class _ArrayHeader(NamedTuple):
    """What a file claims, which is checked before NumPy takes the memory for it."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]

    @property
    def is_table(self) -> bool:
        return len(self.shape) >= 2 and self.dtype.kind not in "SU"


def _header(file: IO[bytes]) -> _ArrayHeader:
    start = io.BytesIO(file.read(_LONGEST_HEADER))  # NumPy would read any length that it claims
    old = npy.read_magic(start) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(start)
    return _ArrayHeader(shape, dtype)


def _member_header(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> _ArrayHeader:
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError("NumPy writes no others, and they unpack without bound")
    with archive.open(member) as file:
        return _header(file)


def _check(source: str, header: _ArrayHeader, length: int) -> None:
    shape, dtype = header
    check_real(source, dtype)
    check_array(source, shape)
    if math.prod(shape) * dtype.itemsize > length:
        raise InputError(
            f"{source} is cut short: it is too small for an array of shape {shape}. Save it again."
        )
