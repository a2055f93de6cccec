"""Versioned files of plain arrays and a JSON description. Nothing in one is ever unpickled."""

import io
import json
import math
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from uav_env.compiled.arrays import Floats
from uav_env.errors import InputError, check_format_version
from uav_env.formats.files import atomic_path

MAX_ARCHIVE_BYTES = 2**31  # unpacked
_ABOUT = "about.json"


def write_archive(
    path: Path,
    kind: str,
    version: int,
    about: Mapping[str, Any],
    arrays: Mapping[str, Floats],
    overwrite: bool,
) -> None:
    """Write a zip of `about` and `arrays`, atomically. The same content gives the same bytes."""
    with atomic_path(path, overwrite) as draft, zipfile.ZipFile(draft, "w") as archive:
        members = {_ABOUT: json.dumps({"kind": kind, "format_version": version, **about}, indent=1).encode()}
        for name, array in arrays.items():
            content = io.BytesIO()
            np.save(content, array, allow_pickle=False)
            members[f"{name}.npy"] = content.getvalue()
        for name, data in members.items():  # without dates, so that equal content gives equal bytes
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)


@contextmanager
def read_archive(
    content: bytes, name: str, kind: str, version: int
) -> Iterator[tuple[dict[str, Any], dict[str, Floats]]]:
    """Yield the description and the arrays. Whatever fails in making sense of them is reported as damage."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_ARCHIVE_BYTES:
                raise InputError(f"{name} unpacks to more than the limit of 2 GiB")
            about = json.loads(archive.read(_ABOUT))
            if about["kind"] != kind:
                raise InputError(f"{name} is a {about['kind']}, not a {kind}")
            check_format_version(name, about["format_version"], version)
            names = [member for member in archive.namelist() if member.endswith(".npy")]
            arrays = {member.removesuffix(".npy"): _array(archive.read(member)) for member in names}
        yield about, arrays
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{name} is damaged, or is not a uav-env {kind} ({type(error).__name__}: {error})"
        ) from None


def _array(content: bytes) -> Floats:
    """Load a .npy, unless its header claims more data than there is, which could exhaust the memory."""
    stream = io.BytesIO(content)
    np.lib.format.read_magic(stream)
    shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
    if math.prod(shape) * dtype.itemsize > len(content):  # or NumPy would allocate what the header claims
        raise ValueError("an array is cut short")
    return np.load(io.BytesIO(content), allow_pickle=False)
