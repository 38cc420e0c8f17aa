"""Write and read NumPy's ``.npz`` files, without pickle.

NumPy's own functions spend most of their time on the arrays' headers. A field's files repeat the
same few, so here each is made or parsed only once.
"""

import io
from collections.abc import Iterable, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile, ZipInfo

import numpy as np

from tsardi.core.arrays import Labels

_SUFFIX = ".npy"
_DISK_BLOCK = 4096  # bytes: compressing less than this saves next to nothing
_LENGTH_OF_HEADER = slice(8, 10)  # the bytes of an array's file that say how much header follows


def pack_arrays(arrays: Mapping[str, Any]) -> bytes:
    """The content of an ``.npz`` file."""
    content = io.BytesIO()
    with ZipFile(content, "w") as archive:
        for name, values in arrays.items():
            member = _header(values.dtype, values.shape) + values.tobytes()
            # Measurements hardly compress, and trying costs more than all other writing.
            is_compressed = values.dtype.kind != "f" and len(member) > _DISK_BLOCK
            method = ZIP_DEFLATED if is_compressed else ZIP_STORED
            archive.writestr(ZipInfo(name + _SUFFIX), member, method, compresslevel=1)
    return content.getvalue()


def read_arrays(path: Path, names: Iterable[str] = ()) -> dict[str, Labels]:
    """The arrays of these `names` in a file that tsardi wrote; by default, all."""
    with ZipFile(path) as archive:
        names = names or [member.removesuffix(_SUFFIX) for member in archive.namelist()]
        return {name: _array(archive.read(name + _SUFFIX)) for name in names}


def _array(member: bytes) -> Labels:
    start = _LENGTH_OF_HEADER.stop + int.from_bytes(member[_LENGTH_OF_HEADER], "little")
    shape, is_fortran, kind = _parsed(member[:start])
    values = np.frombuffer(member, kind, offset=start)
    return values.reshape(shape, order="F" if is_fortran else "C").copy()


@lru_cache(maxsize=64)
def _header(kind: np.dtype[Any], shape: tuple[int, ...]) -> bytes:
    if kind.hasobject:
        raise TypeError("Python objects cannot be stored without pickle")
    header = io.BytesIO()
    about = {"descr": np.lib.format.dtype_to_descr(kind), "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(header, about)
    return header.getvalue()


@lru_cache(maxsize=64)
def _parsed(header: bytes) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    file = io.BytesIO(header)
    np.lib.format.read_magic(file)
    return np.lib.format.read_array_header_1_0(file)
