"""Reads what an object file leaves for the system to provide."""

import io
import struct
from collections.abc import Iterator

from elftools.elf.elffile import ELFFile
from elftools.elf.sections import SymbolTableSection

_MACH_O_MARK = b"\xcf\xfa\xed\xfe"
_MACH_O_HEADER_BYTES = 32
_SYMBOL_TABLE_COMMAND = 2
# A symbol's name, as a place among the strings, and its type.
_MACH_O_SYMBOL = struct.Struct("<IB11x")
_UNDEFINED_EXTERNAL = 1


def undefined_symbols(code: bytes) -> set[str]:
    """Of an ELF or a 64-bit Mach-O object, under the names that C gives them."""
    return set(_in_mach_o(code) if code.startswith(_MACH_O_MARK) else _in_elf(code))


def _in_elf(code: bytes) -> Iterator[str]:
    for section in ELFFile(io.BytesIO(code)).iter_sections():
        if isinstance(section, SymbolTableSection):
            for symbol in section.iter_symbols():
                if symbol.name and symbol["st_shndx"] == "SHN_UNDEF":
                    yield symbol.name


def _in_mach_o(code: bytes) -> Iterator[str]:
    place = _MACH_O_HEADER_BYTES
    while True:
        command, size = struct.unpack_from("<II", code, place)
        if command == _SYMBOL_TABLE_COMMAND:
            break
        place += size
    table, count, strings = struct.unpack_from("<III", code, place + 8)
    for name, kind in _MACH_O_SYMBOL.iter_unpack(code[table : table + count * _MACH_O_SYMBOL.size]):
        if kind == _UNDEFINED_EXTERNAL:
            start = strings + name
            yield code[start : code.index(0, start)].decode().removeprefix("_")
