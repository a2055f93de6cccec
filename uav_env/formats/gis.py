"""KML, KMZ, shapefiles and GeoPackages, through pyogrio, as GeoJSON collections."""

import json
import re
import shutil
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import Any

from uav_env.errors import InputError
from uav_env.formats import xml_stream
from uav_env.formats.text import open_text, read_text
from uav_env.imports.extras import require_extra

MAX_BYTES = 2**27  # of all parts together, unpacked
_MAGIC = {b"PK\x03\x04": ".zip", b"\0\0\x27\x0a": ".shp", b"SQLite format 3": ".gpkg"}
_MAIN = (".shp", ".gpkg", ".kml")
BESIDE_SHAPES = (".shx", ".dbf", ".prj", ".cpg")
_KML = re.compile(
    r"(?s)\s*(?:<\?.*?\?>\s*|<!--.*?-->\s*|<!DOCTYPE.*?>\s*)*+<(?:\w+:)?(?:kml|Document|Folder)\b"
)
# A picture on the ground is no zone, and a shapefile's index can be made again.
_OPTIONS = {"LIBKML_READ_GROUND_OVERLAY": False, "SHAPE_RESTORE_SHX": True}


def kind_of(path: Path) -> str | None:
    """The usual ending of a file with this content, or None if it is none of these formats."""
    if not path.is_file():
        return None
    with suppress(OSError, InputError):  # the reader that is tried next reports it
        with path.open("rb") as file:
            head = file.read(16)
        if kind := next((kind for magic, kind in _MAGIC.items() if head.startswith(magic)), None):
            return kind
        with open_text(path, 2**33) as text:
            return ".kml" if _KML.match(text.read(2**16)) else None
    return None


def layers(path: Path, notes: list[str], missing: list[str]) -> list[dict[str, Any]]:
    """A collection for each layer that has shapes. It adds to `notes`, and tells in `missing` what was not read."""
    require_extra("gis", f"reading {path}")
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError
    from shapely.errors import ShapelyError

    before = {name: pyogrio.get_gdal_config_option(name) for name in _OPTIONS}
    with TemporaryDirectory() as folder, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RuntimeWarning)  # as which GDAL's complaints come
        try:
            pyogrio.set_gdal_config_options(_OPTIONS)
            files = _copied(path, Path(folder))
            found = [layer for file in files for layer in _layers(file, files[file], notes, missing)]
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        except (
            *(DataLayerError, DataSourceError, ShapelyError, zipfile.BadZipFile, zlib.error),
            *(OSError, EOFError, RuntimeError, ValueError),
        ) as error:
            reason = " ".join(str(error).replace(folder, "").split(";")[0].split())[:200]
            raise InputError(f"{path} is damaged, or is not a street map or zones ({reason})") from None
        finally:
            pyogrio.set_gdal_config_options(before)
    complaints = [str(one.message).replace(folder, "") for one in caught if one.category is RuntimeWarning]
    notes += [
        f"GDAL, which reads this format, says: {' '.join(text.split())[:200]}" for text in complaints[:1]
    ]
    if len(found) > 1:
        names = ", ".join(repr(layer["name"][:40]) for layer in found[:10])
        notes.append(f"all {len(found)} layers are read: {names}{', ...' * (len(found) > 10)}")
    return found


def _copied(path: Path, folder: Path) -> dict[Path, str]:
    """Copy the data into `folder`, and give each main file with its own name.

    GDAL gives a meaning to endings, and to some signs in a path. So it only ever sees plain names.
    """
    kind, main = str(kind_of(path)), dict[Path, str]()
    if kind != ".zip":
        parts = {kind: path}
        if kind == ".shp":
            beside = (one for one in path.parent.iterdir() if one.stem.lower() == path.stem.lower())
            parts |= {one.suffix.lower(): one for one in beside if one.suffix.lower() in BESIDE_SHAPES}
        _check_size(sum(part.stat().st_size for part in parts.values()))
        for ending, part in parts.items():
            shutil.copyfile(part, folder / f"0{ending}")
        return {folder / f"0{kind}": path.name}
    with zipfile.ZipFile(path) as archive:
        members = {
            name: member
            for member in archive.infolist()
            if (name := PurePosixPath(member.filename)).suffix.lower() in _MAIN + BESIDE_SHAPES
            and not name.name.startswith("._")  # macOS adds one of these for each file
        }
        _check_size(sum(member.file_size for member in members.values()))
        numbers: dict[str, int] = {}
        for name, member in members.items():
            number = numbers.setdefault(str(name.with_suffix("")).lower(), len(numbers))
            copy = folder / f"{number}{name.suffix.lower()}"
            with archive.open(member) as source, copy.open("wb") as target:
                shutil.copyfileobj(source, target)
            if copy.suffix in _MAIN:
                main[copy] = name.name
    if not main:
        raise InputError("it is a zip without a shapefile, a GeoPackage or KML in it; unpack it")
    return main


def _check_size(size: int) -> None:
    """Refuse data that are too large."""
    if size > MAX_BYTES:
        raise InputError(f"it is larger than the limit of {MAX_BYTES / 2**20:g} MiB (unpacked); cut it down")


def _layers(file: Path, name: str, notes: list[str], missing: list[str]) -> Iterator[dict[str, Any]]:
    """Those of one main file, whose own name is `name`."""
    import pyogrio.raw

    if kind_of(file) != file.suffix:  # or else GDAL would try all of its formats
        raise InputError(f"{name} is not what its ending says; export it again")
    if file.suffix == ".kml":
        _prepare_kml(file, name, missing)
    if file.suffix == ".shp" and not file.with_suffix(".dbf").exists():
        missing.append(f"{name} lacks its .dbf file, so its shapes have no properties")
    for index, (layer, shape_type) in enumerate(pyogrio.list_layers(file)):
        if shape_type is None:
            continue
        about, _, shapes, columns = pyogrio.raw.read(
            file, layer=index, force_2d=True, datetime_as_string=True
        )
        rows = zip(shapes, *(column.tolist() for column in columns))
        features = [
            {
                "type": "Feature",
                "geometry": _geometry(shape),
                "properties": dict(zip(about["fields"], values)),
            }
            for shape, *values in rows
        ]
        crs = None if "Undefined" in str(about["crs"]) else about["crs"]
        if features and not crs:
            notes.append(f"{name} names no coordinate system (a shapefile's .prj), so it is read as degrees")
        if features:
            yield {"name": name if layer == file.stem else layer, "crs": crs, "features": features}


def _prepare_kml(file: Path, name: str, missing: list[str]) -> None:
    """Check the XML, and write it as UTF-8, which is all that GDAL reads for sure."""
    tags: set[str] = set()
    try:
        text = read_text(file, MAX_BYTES)
        xml_stream.parse(file, lambda tag, attributes, line: tags.add(tag))
    except InputError as error:
        raise InputError(str(error).replace(str(file), name)) from None
    if "NetworkLink" in tags:
        missing.append(f"{name} has a NetworkLink, which is not followed; download what it points to")
    file.write_text(re.sub(r"^\s*<\?xml.*?\?>", "", text, flags=re.DOTALL).lstrip(), "utf-8")


def _geometry(wkb: bytes | None) -> Any:
    """As GeoJSON has it."""
    import shapely
    from shapely.errors import GEOSException

    if wkb is None:
        return None
    try:
        shape = shapely.from_wkb(wkb)
    except GEOSException:  # a ring is not closed, or a line has one point
        shape = shapely.from_wkb(wkb, on_invalid="fix")
    return None if shape is None else json.loads(json.dumps(shape.__geo_interface__))
