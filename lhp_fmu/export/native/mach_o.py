"""Signs libraries for macOS anew, and joins them into a universal binary. All are 64-bit and little-endian."""

import hashlib
import struct
import uuid
from collections.abc import Iterator, Sequence

_MAGIC = b"\xcf\xfa\xed\xfe"
_FAT_ALIGNMENT = 14  # 2**14 bytes, the page size of Apple silicon
_HEADER_SIZE = 32
_LC_UUID, _LC_CODE_SIGNATURE = 0x1B, 0x1D
_CODE_DIRECTORY = 0xFADE0C02
_HASHES = {1: hashlib.sha1, 2: hashlib.sha256}


def is_mach_o(library: bytes) -> bool:
    return library.startswith(_MAGIC)


def _load_commands(library: bytearray) -> Iterator[tuple[int, int]]:
    """The kind of each, and where its content starts."""
    (count,) = struct.unpack_from("<I", library, 16)
    position = _HEADER_SIZE
    for _ in range(count):
        kind, size = struct.unpack_from("<II", library, position)
        yield kind, position + 8
        position += size


def _hash_pages(library: bytearray, signature: int) -> None:
    """The linker's ad hoc signature has no key. It is a list of the hashes of all pages before it."""
    (blobs,) = struct.unpack_from(">I", library, signature + 8)
    for index in range(blobs):
        directory = signature + struct.unpack_from(">I", library, signature + 16 + 8 * index)[0]
        if struct.unpack_from(">I", library, directory)[0] != _CODE_DIRECTORY:
            continue
        first, pages, end, size, kind, page_bits = struct.unpack_from(">I8xIIBBxB", library, directory + 16)
        for page in range(pages):
            content = library[page << page_bits : min((page + 1) << page_bits, end)]
            slot = directory + first + page * size
            library[slot : slot + size] = _HASHES[kind](content).digest()[:size]


def renewed(library: bytes, guid: str) -> bytes:
    """With a new UUID and signature, since Apple silicon loads no library that has changed since it was signed."""
    result = bytearray(library)
    commands = dict(_load_commands(result))
    if _LC_UUID in commands:
        place = slice(commands[_LC_UUID], commands[_LC_UUID] + 16)
        result[place] = uuid.uuid5(uuid.UUID(bytes=library[place]), guid).bytes
    if _LC_CODE_SIGNATURE in commands:
        _hash_pages(result, struct.unpack_from("<I", result, commands[_LC_CODE_SIGNATURE])[0])
    return bytes(result)


def universal_binary(libraries: Sequence[bytes]) -> bytes:
    """One Mach-O file for several processors: FMI 2.0 has one folder for all 64-bit Macs."""
    page = 1 << _FAT_ALIGNMENT
    header, body = struct.pack(">II", 0xCAFEBABE, len(libraries)), b""
    for library in libraries:
        body += bytes(-len(body) % page)
        processor = struct.unpack_from("<II", library, 4)
        header += struct.pack(">5I", *processor, page + len(body), len(library), _FAT_ALIGNMENT)
        body += library
    return header.ljust(page, b"\0") + body
