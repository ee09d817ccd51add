"""What an xlsx sheet's markup says and calamine does not: errors, unsaved formulas, hidden rows."""

import io
import math
import posixpath
import re
import zipfile
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree import ElementTree

from jaxsched_instances.io.grids.grid import Unsaved

_TAG = rb"<(?:\w+:)?"
_FORMULA = re.compile(
    _TAG
    + rb"c ([^<>]*)>\s*"
    + _TAG
    + rb"f\b[^<>]*(?:/>|>[^<]*<[^<>]*>)\s*(?:"
    + _TAG
    + rb"v>([^<]*))?"
)
_ERROR = re.compile(_TAG + rb'c ([^<>]*\bt="e"[^<>]*)>[^#]{0,9999}?v>(#[^<]*)')
_HIDDEN_ROW = re.compile(_TAG + rb'row ([^<>]*\bhidden="(?:1|true)"[^<>]*)>')
_ADDRESS = re.compile(rb'\br="([A-Z]{0,3})(\d{1,7})"')
_BEYOND_Z = re.compile(rb' r="[A-Z]{2}')
_FILLED = re.compile(rb' r="([A-Z]{1,3})(\d{1,7})"[^<>]*(?<!/)>(?!</)')


class Markup(NamedTuple):
    """What the markup adds.

    Attributes:
        cells: Texts for those that calamine gives as empty or as 0, by row and column from 0.
        hidden_rows: Their numbers.
        area: The cells that calamine would allocate, or 0 if they are surely few enough.
    """

    cells: dict[tuple[int, int], str]
    hidden_rows: list[int]
    area: int = 0


def markup_by_sheet(data: bytes) -> dict[str, Markup]:
    """Scans each sheet of an xlsx file. The caller has checked its unpacked size."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        book = archive.read("xl/workbook.xml")
        links = _elements(archive.read("xl/_rels/workbook.xml.rels"), "Relationship")
        paths = {link["Id"]: posixpath.join("/xl", link["Target"]) for link in links}
        members = {f"/{name.lower()}": name for name in archive.namelist()}
        awaits_calculation = b'fullCalcOnLoad="1"' in book
        found = {}
        for sheet in _elements(book, "sheet"):
            if member := members.get(
                posixpath.normpath(paths.get(sheet.get("id", ""), "")).lower()
            ):
                found[sheet["name"]] = _scan(archive.read(member), awaits_calculation)
        return found


def _elements(xml: bytes, tag: str) -> Iterator[dict[str, str]]:
    """Yields their attributes without namespaces, which differ in Strict Open XML."""
    if b"<!ENTITY" in xml:
        raise ValueError("it declares XML entities")
    for element in ElementTree.fromstring(xml).iterfind(f".//{{*}}{tag}"):
        yield {key.rpartition("}")[2]: value for key, value in element.attrib.items()}


def _scan(xml: bytes, awaits_calculation: bool) -> Markup:
    formulas = _FORMULA.findall(xml) if b"f>" in xml or b"f " in xml else []
    # Some libraries save 0 for every formula, and ask the spreadsheet to calculate them.
    are_all_unsaved = awaits_calculation and all(value in (b"", b"0") for _, value in formulas)
    cells: dict[tuple[int, int], str] = {}
    for attributes, value in formulas:
        is_unsaved = (are_all_unsaved or not value) and b't="str"' not in attributes
        if is_unsaved and (address := _ADDRESS.search(attributes)):
            cells[_place(address)] = Unsaved(b"".join(address.groups()).decode())
    for attributes, value in _ERROR.findall(xml) if b't="e"' in xml else ():
        if address := _ADDRESS.search(attributes):
            cells[_place(address)] = value.decode(errors="replace")
    hidden = map(_ADDRESS.search, _HIDDEN_ROW.findall(xml) if b"hidden=" in xml else ())
    return Markup(cells, [int(address[2]) for address in hidden if address], _area(xml))


def _area(xml: bytes) -> int:
    """A sheet within the columns A to Z is within the limit, however long it is."""
    if not _BEYOND_Z.search(xml):
        return 0
    places = [*map(_place, _FILLED.finditer(xml))] or [(0, 0)]
    return math.prod(max(axis) - min(axis) + 1 for axis in zip(*places, strict=True))


def _place(address: re.Match[bytes]) -> tuple[int, int]:
    column = 0
    for letter in address[1]:
        column = 26 * column + letter - ord("A") + 1
    return int(address[2]) - 1, column - 1
