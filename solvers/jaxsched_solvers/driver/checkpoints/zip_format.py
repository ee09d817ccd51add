"""The checkpoint's format: a zip file of one JSON header and NumPy arrays, with no pickle."""

import contextlib
import json
import math
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.lib import format as npy

from jaxsched_instances.errors import InputError
from jaxsched_instances.io.files import PathLike
from jaxsched_instances.io.output import replacing

FORMAT_NAME = "jaxsched-checkpoint"
FORMAT_VERSION = 3

_HEADER = "header.json"
# Packing a larger array would hold up the search for longer than writing it does.
_MOST_PACKED_BYTES = 2**20
_DAMAGE = OSError, EOFError, ValueError, KeyError, RuntimeError, zipfile.BadZipFile, zlib.error


def write(path: PathLike, header: dict[str, Any], arrays: Iterable[tuple[str, Any]]) -> None:
    """Replaces the file in one step. It holds one array in memory at a time."""
    with replacing(path) as file, zipfile.ZipFile(file, "w") as archive:
        versioned = {"format": FORMAT_NAME, "format_version": FORMAT_VERSION} | header
        archive.writestr(_HEADER, json.dumps(versioned, indent=1))
        for name, array in arrays:
            entry = zipfile.ZipInfo(f"{name}.npy")
            if array.nbytes <= _MOST_PACKED_BYTES:
                entry.compress_type = zipfile.ZIP_DEFLATED
            with archive.open(entry, "w", force_zip64=True) as member:
                npy.write_array(member, np.asarray(array), allow_pickle=False)


class Reader:
    """It keeps the file open, so a newer checkpoint under the same name cannot mix in."""

    def __init__(self, path: PathLike) -> None:
        self.path = path
        with self.reading():
            self._archive = zipfile.ZipFile(path)
            self.header: dict[str, Any] = json.loads(self._archive.read(_HEADER))
            if not isinstance(self.header, dict) or self.header.get("format") != FORMAT_NAME:
                raise ValueError("it has another header")
            self.version: int = self.header["format_version"]
        if self.version not in range(1, FORMAT_VERSION + 1):
            raise InputError(
                f"{path}: its format_version is {self.version}, and this release reads 1 to "
                f"{FORMAT_VERSION}; upgrade jaxsched"
            )

    def array(self, name: str, shape: tuple[int, ...], dtype: Any) -> Any:
        """Reads no more than that shape holds. Reaching the member's end checks its checksum."""
        with self.reading(), self._archive.open(f"{name}.npy") as member:
            npy.read_magic(member)
            found = npy.read_array_header_1_0(member)
            if (found[0], found[2]) != (shape, np.dtype(dtype)):
                raise ValueError(f"{name} is {found[2]} {list(found[0])}")
            content = member.read(math.prod(shape) * found[2].itemsize + 1)
            return np.frombuffer(content, dtype).reshape(shape, order="F" if found[1] else "C")

    def has_shape(self, name: str, shape: tuple[int, ...]) -> bool:
        with self.reading(), self._archive.open(f"{name}.npy") as member:
            npy.read_magic(member)
            return bool(npy.read_array_header_1_0(member)[0] == shape)

    def close(self) -> None:
        self._archive.close()

    @contextlib.contextmanager
    def reading(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except (*_DAMAGE, TypeError, AttributeError) as error:
            raise InputError(
                f"{self.path}: this is a damaged checkpoint, or none ({error!s:.100}); "
                "it has been left as it is"
            ) from None
