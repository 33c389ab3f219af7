"""Cut an .xlsx file down to what its cells need, so that reading it takes bounded memory.

openpyxl sets no limits, keeps something of every formatted row, and does not tell a formula that
was never calculated from an empty cell.
"""

import io
import re
import zipfile
from itertools import chain, pairwise
from typing import IO

from ..base.errors import InputError
from . import limits

UNCALCULATED = "=uncalculated"
OTHER_FORMAT = "it is a workbook or document, but not .xlsx; save it as .xlsx or CSV"

_CHUNK = 2**20
_MAX_PARTS = 10_000
_ROOT = re.compile(rb"<(?:\w+:)?(worksheet|sst|styleSheet|workbook|Types|Relationships)[\s>/]")
_EMPTY_ROW = re.compile(rb'<row r="[^<>]*+(?:(?<=/)>|>(?:<c [^<>]*+(?:(?<=/)>|></c>))*+</row>)')
# Only where the next cell says where it is.
_EMPTY_CELLS = re.compile(
    rb'(?:<c r="[^<>]*+(?<=/)>)+(?=<c r="|</row>)|(?P<kept>(?:<c r="[^<>]*+(?<=/)>)+)'
)
_FORMULA = re.compile(
    rb"<(?P<x>(?:\w+:)?)c(?P<attributes>\s[^<>]*+)?>\s*<(?P=x)f\b[^<>]*+>(?:[^<]*+</(?P=x)f>)?\s*"
    rb"(?P<v><(?P=x)v\s*/>|<(?P=x)v>(?P<zero>0)?</(?P=x)v>)?\s*</(?P=x)c>"
)
_ROW_END = re.compile(rb"</(?:\w+:)?(?:row|si)>")
_TYPE = re.compile(rb"""\st=["'](\w+)["']""")
# Strict Open XML has the same cells, under namespaces that openpyxl does not know.
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(\w+)/")
_STALE = re.compile(rb"""fullCalcOnLoad=["'](1|true)""")


def slimmed(data: bytes) -> io.BytesIO:
    limits.check(data.count(b"PK\x01\x02"), _MAX_PARTS, "parts", "save the sheet as CSV")
    parts, n_tags, n_other_tags, n_unpacked, room = {}, 0, 0, 0, limits.MAX_BYTES
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for info in archive.infolist():
            if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise InputError(OTHER_FORMAT)  # those unpack without bounds
            with archive.open(info) as part:
                if not (root := _ROOT.search(part.read(2000))):
                    continue
                n_unpacked += info.file_size  # zipfile gives no more than this
                _check(n_unpacked, limits.MAX_UNPACKED, "bytes when unpacked")
                part.seek(0)
                xml = _without_empty_cells(part, room)
            if b"<!DOCTYPE" in xml:  # its entities could expand
                raise InputError(OTHER_FORMAT)
            parts[info.filename], room = (root[1], xml), room - len(xml)
            n_new = xml.count(b"<") - xml.count(b"</") + xml.count(b"=") // 2
            n_tags += n_new
            if root[1] in (b"worksheet", b"sst"):
                _check(_longest_row(xml), limits.MAX_ROW_LENGTH, "bytes in a row")
            else:
                n_other_tags += n_new
            _check(n_tags, limits.MAX_TAGS, "XML tags")
            _check(n_other_tags, limits.MAX_OTHER_TAGS, "styles and names")
    if not (books := [xml for kind, xml in parts.values() if kind == b"workbook"]):
        raise InputError(OTHER_FORMAT)
    is_stale, slim = bool(_STALE.search(books[0])), io.BytesIO()
    with zipfile.ZipFile(slim, "w") as archive:
        for name, (kind, xml) in parts.items():
            if kind == b"worksheet" and (b"<f" in xml or b":f" in xml):
                xml = _FORMULA.sub(lambda cell: _marked(cell, is_stale), xml)
            archive.writestr(name, _STRICT.sub(rb"http://schemas.openxmlformats.org/\1/2006/", xml))
    return slim


def _without_empty_cells(part: IO[bytes], room: int) -> bytes:
    chunks = []
    while chunk := part.read(_CHUNK):  # what straddles two chunks stays, and does no harm
        chunks.append(_EMPTY_CELLS.sub(rb"\g<kept>", _EMPTY_ROW.sub(b"", chunk)))
        room -= len(chunks[-1])
        _check(limits.MAX_BYTES - room, limits.MAX_BYTES, "bytes of content")
    return b"".join(chunks)


def _longest_row(xml: bytes) -> int:
    """A row is parsed as a whole, and so is a text."""
    ends = chain([0], (end.end() for end in _ROW_END.finditer(xml)), [len(xml)])
    return max(stop - start for start, stop in pairwise(ends))


def _marked(cell: re.Match[bytes], is_stale: bool) -> bytes:
    """Libraries write a formula without a value, or with 0 and a request to calculate it."""
    attributes = cell["attributes"] or b""
    is_empty_text = cell["v"] and _TYPE.findall(attributes) == [b"str"]
    if is_empty_text or (cell["zero"] and not is_stale):
        return cell[0]
    x, mark = cell["x"], UNCALCULATED.encode()
    return b'<%bc%b t="e"><%bv>%b</%bv></%bc>' % (x, _TYPE.sub(b"", attributes), x, mark, x, x)


def _check(n: int, most: int, what: str) -> None:
    limits.check(n, most, what, "save the sheet as CSV")
