"""Random layouts and values, and an encoder for them that shares nothing with copycast's."""

import math
import random
import struct
from dataclasses import dataclass, field
from decimal import Decimal

Value = str | int | Decimal | float | None
Row = dict[str, Value]

WORDS = str.split("""HARBOUR Granite MEADOW Copper WILLOW Orchard LISBON Osaka DENVER Quarry MILL Freight SUPPLY North
    ROAD Timber LINEN Cargo UNION Bay LTD Works OAK Tin A7 2041 No.9""")
ACCENTED = str.split("MÜLLER Peña ÅRHUS Zoë CAFÉ Søren")
NUMBERS = ("zoned", "packed", "binary")


@dataclass(frozen=True)
class Machine:
    page: str = "cp037"
    is_little_endian: bool = False
    floats: str = "hfp"

    @property
    def space(self) -> bytes:
        return " ".encode(self.page)


def hexadecimal_float(value: float, size: int) -> bytes:
    if value == 0:
        return bytes(size)
    exponent = math.floor(math.log(abs(value), 16)) + 1
    fraction: int = round(abs(value) / 16.0**exponent * 256 ** (size - 1))
    if fraction >= 256 ** (size - 1):
        exponent, fraction = exponent + 1, fraction // 16
    return bytes([exponent + 64 + 128 * (value < 0)]) + fraction.to_bytes(size - 1, "big")


@dataclass(frozen=True)
class Field:
    """`size` is characters for text and varchar, bytes for a float, and digits for the others."""

    name: str
    kind: str
    size: int
    scale: int = 0
    is_signed: bool = True
    usage: str = "COMP"

    @property
    def length(self) -> int:
        binary = 2 if self.size <= 4 else 4 if self.size <= 9 else 8
        return {"packed": self.size // 2 + 1, "binary": binary, "varchar": self.size + 2}.get(
            self.kind, self.size
        )

    def entries(self, level: str = "05") -> list[str]:
        if self.kind == "varchar":
            return [
                f"{level} {self.name}",
                f"49 {self.name}L PIC S9(4) COMP",
                f"49 {self.name}T PIC X({self.size})",
            ]
        picture = (
            f"PIC {'S' * self.is_signed}9({self.size - self.scale}){f'V9({self.scale})' * (self.scale > 0)}"
        )
        clauses = {
            "text": f"PIC X({self.size})",
            "zoned": picture,
            "packed": f"{picture} COMP-3",
            "binary": f"{picture} {self.usage}",
            "float": f"COMP-{self.size // 4}",
        }
        return [f"{level} {self.name} {clauses[self.kind]}"]

    def draw(self, rng: random.Random, words: list[str]) -> Value:
        if self.kind in ("text", "varchar"):
            return " ".join(rng.choices(words, k=rng.randint(1, 1 + self.size // 7)))[: self.size].rstrip()
        sign = -1 if self.is_signed and rng.random() < 0.25 else 1
        if self.kind == "float":
            # Sixteenths are exact in every format.
            return sign * rng.randrange(1, 10 ** rng.randint(2, 5)) / 16
        unscaled = sign * rng.randrange(10 ** rng.randint(1, self.size))
        return Decimal(unscaled).scaleb(-self.scale) if self.scale else unscaled

    def encode(self, value: Value, machine: Machine) -> bytes:
        if value is None:
            return bytes(self.length) if self.kind == "text" else machine.space * self.length
        if isinstance(value, str):
            text = value.encode(machine.page)
            stated = len(text).to_bytes(2, "big") if self.kind == "varchar" else b""
            return stated + text.ljust(self.size, machine.space)
        if isinstance(value, float):
            if machine.floats == "hfp":
                return hexadecimal_float(value, self.size)
            return struct.pack(
                ("<" if machine.floats == "ieee-little" else ">") + "fd"[self.size // 8], value
            )
        unscaled = int(Decimal(value).scaleb(self.scale))
        if self.kind == "binary":
            order = unscaled.to_bytes(self.length, "big", signed=self.is_signed)
            return order[::-1] if machine.is_little_endian else order
        digits = f"{abs(unscaled):0{self.size}}"
        sign = "D" if unscaled < 0 else "C" if self.is_signed else "F"
        if self.kind == "packed":
            return bytes.fromhex(digits.zfill(self.size | 1) + sign)
        if machine.page == "cp037":
            return digits[:-1].encode("cp037") + bytes.fromhex(sign + digits[-1])
        return digits[:-1].encode() + bytes([ord(digits[-1]) + 0x40 * (unscaled < 0)])


def random_field(rng: random.Random, name: str, kind: str) -> Field:
    sizes = {"text": (4, 24), "varchar": (12, 40), "zoned": (3, 11), "packed": (3, 13)}
    size = (
        rng.choice([4, 8])
        if kind == "float"
        else rng.choice([4, 4, 5, 7, 9, 15])
        if kind == "binary"
        else rng.randint(*sizes[kind])
    )
    scale = rng.choice([0, 2]) if kind in NUMBERS else 0
    return Field(name, kind, size, scale, is_signed=rng.random() < 0.7)


def copybook(entries: list[str]) -> str:
    return "".join(f"       {entry}.\n" for entry in entries)


@dataclass
class Table:
    """Rows under a layout, as one machine stores them."""

    fields: list[Field]
    machine: Machine
    rows: list[Row] = field(default_factory=list)

    @classmethod
    def drawn(
        cls, rng: random.Random, machine: Machine, kinds: tuple[str, ...], needs: tuple[str, ...] = ()
    ) -> "Table":
        """It starts with text, and has the kinds in `needs` in their order."""
        chosen = ["text", *rng.choices(kinds, k=rng.randint(1, 5))]
        at = rng.randint(1, len(chosen))
        chosen[at:at] = needs
        table = cls([random_field(rng, f"F{number}", kind) for number, kind in enumerate(chosen)], machine)
        table.fill(rng, WORDS)
        return table

    def fill(self, rng: random.Random, words: list[str]) -> None:
        count = rng.choice([12, 30, 80, 200])
        self.rows = [{it.name: it.draw(rng, words) for it in self.fields} for _ in range(count)]

    def of_kind(self, *kinds: str) -> list[Field]:
        return [it for it in self.fields if it.kind in kinds]

    def entries(self) -> list[str]:
        return ["01 R", *(entry for it in self.fields for entry in it.entries())]

    def records(self) -> list[bytes]:
        return [b"".join(it.encode(row[it.name], self.machine) for it in self.fields) for row in self.rows]
