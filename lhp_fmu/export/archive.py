"""Zip files and XML whose bytes depend on their content alone."""

import io
import re
import zipfile
from collections.abc import Mapping
from xml.etree import ElementTree

Files = dict[str, bytes]

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def as_bytes(files: Mapping[str, bytes] | bytes) -> bytes:
    """The zip file, unless it is one already."""
    if isinstance(files, bytes):
        return files
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name in sorted(files):
            entry = zipfile.ZipInfo(name, date_time=(1980, 1, 1, 0, 0, 0))
            entry.create_system = 3
            entry.external_attr = (0o100755 if name.startswith("binaries/") else 0o100644) << 16
            archive.writestr(entry, files[name], zipfile.ZIP_DEFLATED, compresslevel=3)
    return buffer.getvalue()


def read_zip(content: Files | bytes) -> Files:
    if not isinstance(content, bytes):
        return content
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {entry.filename: archive.read(entry) for entry in archive.infolist() if not entry.is_dir()}


def element(parent: ElementTree.Element | None, tag: str, **attributes: object) -> ElementTree.Element:
    """An XML element. Attributes that are None are left out."""
    texts = {
        key: str(value).lower() if isinstance(value, bool) else _NOT_IN_XML.sub("?", str(value))
        for key, value in attributes.items()
        if value is not None
    }
    return ElementTree.Element(tag, texts) if parent is None else ElementTree.SubElement(parent, tag, texts)


def xml_bytes(root: ElementTree.Element) -> bytes:
    ElementTree.indent(root)
    return b'<?xml version="1.0" encoding="UTF-8"?>\n' + ElementTree.tostring(root, "unicode").encode() + b"\n"
