#!/usr/bin/env python3
"""Write src/codepage/catalog.rs and src/codepage/tables/ from ICU and Python's codecs.

EBCDIC pages come from ICU (libicuuc), which holds IBM's own tables. ASCII pages come from Python, which
holds the Unicode Consortium's: IBM's versions of those move three control characters.

tables/single.bin has 256 little-endian 16-bit characters for each page of the catalog, in its order.
tables/CCSID.bin has a 32-bit cell for each double-byte code, as differences from the cell before, with
the cells' first bytes together, then their second bytes, and so on, deflated. src/codepage/double.rs
says what a cell holds.
"""

import ctypes
import ctypes.util
import struct
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

FOLDER = Path(__file__).resolve().parent.parent / "src" / "codepage"
UNDEFINED = 0xFFFF
DECODE_ONLY = 1 << 31
DOUBLE_BYTES = range(0x40, 0xFF)
SHIFT_OUT, SHIFT_IN = b"\x0e", b"\x0f"

EBCDIC = [
    *(37, 273, 277, 278, 280, 284, 285, 290, 297, 420, 424, 500, 803, 838, 870, 871, 875, 918),
    *(1025, 1026, 1047, 1097, 1112, 1122, 1123, 1130, 1132, 1137, *range(1140, 1150), *range(1153, 1159)),
    *(1160, 1164, 4517, 4899, 4971, 5123, 8482, 9067, 12712, 16804),
]
MIXED = [930, 933, 935, 937, 939, 1364, 1371, 1388, 1390, 1399]
# Single-byte pages that ICU has only as the unshifted half of a mixed page.
HALVES = {833: 933, 836: 935, 1027: 939, 1159: 1371}
ISO_8859 = {2: 912, 3: 913, 4: 914, 5: 915, 6: 1089, 7: 813, 8: 916, 9: 920, 10: 919, 13: 921, 15: 923}
DOS = [437, 720, 737, 775, 850, 852, 855, 857, 858, 860, 861, 862, 863, 864, 865, 866, 869, 1125]
ASCII = {
    367: "ascii",
    819: "latin1",
    878: "koi8-r",
    1051: "hp-roman8",
    1168: "koi8-u",
    1275: "mac-roman",
    **{ccsid: f"iso-8859-{part}" for part, ccsid in ISO_8859.items()},
    **{ccsid: f"windows-{ccsid}" for ccsid in range(1250, 1259)},
    **{ccsid: f"cp{ccsid}" for ccsid in [*DOS, 874]},
}
# Their longer sequences are left to the encoding_rs crate, under these names.
MULTI_BYTE = {
    943: ("shift-jis", "SHIFT_JIS"),
    950: ("big5", "BIG5"),
    954: ("euc-jp", "EUC_JP"),
    1363: ("euc-kr", "EUC_KR"),
    1386: ("gbk", "GBK"),
    1392: ("gb18030", "GB18030"),
}


class Icu:
    """One ICU converter that fails where it would substitute."""

    def __init__(self, ccsid: int) -> None:
        name = ctypes.util.find_library("icuuc")
        if name is None:
            raise SystemExit("ICU is not installed (Debian: libicu-dev)")
        self.library = ctypes.CDLL(name)
        self.suffix = "_" + name.rsplit(".", 1)[-1]
        status = ctypes.c_int(0)
        opener = self.function("ucnv_open")
        opener.restype = ctypes.c_void_p
        self.converter = ctypes.c_void_p(opener(f"ibm-{ccsid}".encode(), ctypes.byref(status)))
        for way, stop in [("ToU", "UCNV_TO_U_CALLBACK_STOP"), ("FromU", "UCNV_FROM_U_CALLBACK_STOP")]:
            setter = self.function(f"ucnv_set{way}CallBack")
            setter(self.converter, self.function(stop), None, None, None, ctypes.byref(status))
        if status.value > 0:
            raise SystemExit(f"ICU lacks CCSID {ccsid}")

    def function(self, name: str) -> "ctypes._NamedFuncPointer":
        return self.library[name + self.suffix]

    def convert(self, name: str, data: bytes, units: int) -> tuple[bytes, int]:
        out, status = ctypes.create_string_buffer(64), ctypes.c_int(0)
        length = self.function(name)(self.converter, out, 32, data, units, ctypes.byref(status))
        return out.raw, 0 if status.value > 0 else length

    def decode(self, data: bytes) -> str:
        out, units = self.convert("ucnv_toUChars", data, len(data))
        return out[: 2 * units].decode("utf-16-le")

    def encode(self, text: str) -> bytes:
        data = text.encode("utf-16-le")
        out, length = self.convert("ucnv_fromUChars", data, len(data) // 2)
        return out[:length]


@dataclass
class Page:
    ccsid: int
    name: str
    family: str
    form: str
    singles: list[int]


def singles(decode: Callable[[bytes], str]) -> list[int]:
    texts = (decode(bytes([byte])) for byte in range(256))
    return [ord(text) if text and text != "\ufffd" else UNDEFINED for text in texts]


def python_singles(codec: str) -> list[int]:
    return singles(lambda data: data.decode(codec, "ignore"))


def double_cell(icu: Icu, code: bytes) -> int:
    text = icu.decode(SHIFT_OUT + code + SHIFT_IN)
    if not text or text == "\ufffd":
        return 0
    cell = ord(text) if len(text) == 1 else ord(text[0]) << 16 | ord(text[1])
    encoded = icu.encode(text)
    return cell if encoded == SHIFT_OUT + code + SHIFT_IN or len(encoded) == 1 else cell | DECODE_ONLY


def double_table(icu: Icu) -> bytes:
    cells = [double_cell(icu, bytes([lead, trail])) for lead in DOUBLE_BYTES for trail in DOUBLE_BYTES]
    steps = [(cell - before) % 2**32 for cell, before in zip(cells, [0, *cells], strict=False)]
    packed = struct.pack(f"<{len(steps)}I", *steps)
    return zlib.compress(b"".join(packed[plane::4] for plane in range(4)), 9)


def pages() -> Iterator[Page]:
    for ccsid in EBCDIC:
        yield Page(ccsid, str(ccsid), "Ebcdic", "Single", singles(Icu(ccsid).decode))
    for ccsid, mixed in HALVES.items():
        table = singles(Icu(mixed).decode)
        table[0x0E:0x10] = [0x0E, 0x0F]
        yield Page(ccsid, str(ccsid), "Ebcdic", "Single", table)
    for ccsid in MIXED:
        yield Page(ccsid, str(ccsid), "Ebcdic", f"Shifted(&DOUBLE_{ccsid})", singles(Icu(ccsid).decode))
    for ccsid, name in ASCII.items():
        yield Page(ccsid, name, "Ascii", "Single", python_singles(name))
    yield Page(1208, "utf-8", "Ascii", "Utf8", python_singles("ascii"))
    for ccsid, (name, encoding) in MULTI_BYTE.items():
        table = python_singles("shift-jis" if ccsid == 943 else "ascii")
        yield Page(ccsid, name, "Ascii", f"LeadBytes(&encoding_rs::{encoding}_INIT)", table)


def catalog(listed: list[Page]) -> str:
    lines = [
        "//! Every code page, by rising CCSID. Written by scripts/codepages.py.",
        "",
        "use super::Family::{Ascii, Ebcdic};",
        "use super::Form::{LeadBytes, Shifted, Single, Utf8};",
        "use super::Page;",
        "use super::double::Doubles;",
        "",
        *(f'static DOUBLE_{n}: Doubles = Doubles::new(include_bytes!("tables/{n}.bin"));' for n in MIXED),
        "",
        f"pub(super) static PAGES: [Page; {len(listed)}] = [",
        *(f'    Page::new({page.ccsid}, "{page.name}", {page.family}, {page.form}),' for page in listed),
        "];",
    ]
    return "\n".join(lines) + "\n"


def main() -> None:
    listed = sorted(pages(), key=lambda page: page.ccsid)
    (FOLDER / "catalog.rs").write_text(catalog(listed))
    (FOLDER / "tables/single.bin").write_bytes(b"".join(struct.pack("<256H", *p.singles) for p in listed))
    for ccsid in MIXED:
        (FOLDER / f"tables/{ccsid}.bin").write_bytes(double_table(Icu(ccsid)))


if __name__ == "__main__":
    main()
