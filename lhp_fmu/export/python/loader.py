"""Patches faults out of the binaries of pythonfmu 0.7.0, which load every Python FMU.

All of them act before or after any Python code runs, so no slave can work around them. Compiling the loader instead
would need a C++ compiler on every user's machine. The offsets hold for one binary each, so any other is left as it is.
"""

import hashlib
import struct

_LINUX_SHA256 = "4be156a552c16f30eb4395805c59855d8d4086056d0f165442565f6c5fbac0c9"
_WINDOWS_SHA256 = "24de3fd7a3a18eae5e9106f42924a146eeed7ae7234a6d34f6f5fdae62e65a6e"
_X86_RETURN = b"\xc3"
_FMI2_ERROR = b"\x03"
_SCHEME_LENGTH = bytes([len("file:")])
_NEEDS_3_4_11, _NEEDS_3_4_30 = 0xE8D8, 0xE908  # entries of the ELF section .gnu.version_r
_VERSION_ENTRY = struct.Struct("<IHHI")  # the name's hash, flags, the version's index, and the name's place

LICENCE_NOTE = """\
The binaries in binaries/ are pythonfmu 0.7.0's, modified by lhp-fmu.

In both, fmi2DoStep returns fmi2Error for a step that failed. It returned fmi2Discard, which hosts take for
a regular end.

In the one for Linux also:

1. The function onLibraryUnload returns at once. At exit it released an object that was already destroyed.
2. It strips "file:" from the resource URI instead of "file://", so that file:/path works too.
3. It asks for GLIBCXX_3.4.11 instead of GLIBCXX_3.4.30, so that it loads with the C++ library of GCC 11.

The licence of pythonfmu is in pythonfmu.txt.
"""


def is_faulty(binary: bytes) -> bool:
    return hashlib.sha256(binary).hexdigest() in (_LINUX_SHA256, _WINDOWS_SHA256)


def _linux_patches(binary: bytes) -> dict[int, bytes]:
    # Only condition_variable::wait is bound to the newer version, and the older one has that function too.
    older_hash, _, _, older_name = _VERSION_ENTRY.unpack_from(binary, _NEEDS_3_4_11)
    _, flags, index, _ = _VERSION_ENTRY.unpack_from(binary, _NEEDS_3_4_30)
    return {
        0x16F34: _X86_RETURN,  # in onLibraryUnload; the static object's own destructor does its work
        0x18CD2: _FMI2_ERROR,  # in fmi2DoStep
        0x1ADCD: _SCHEME_LENGTH,  # in fmi2Instantiate, where it searches for the scheme
        0x1ADFA: _SCHEME_LENGTH,  # and where it removes it
        _NEEDS_3_4_30: _VERSION_ENTRY.pack(older_hash, flags, index, older_name),
    }


def patched(binary: bytes) -> bytes:
    if not is_faulty(binary):
        return binary
    patches = _linux_patches(binary) if binary.startswith(b"\x7fELF") else {0xB9B3: _FMI2_ERROR}  # in fmi2DoStep
    result = bytearray(binary)
    for offset, replacement in patches.items():
        result[offset : offset + len(replacement)] = replacement
    return bytes(result)
