"""Random elementary items, and random values that they hold exactly."""

import random
import string
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

Scalar = str | Decimal


@dataclass(frozen=True)
class Features:
    """What one compiler configuration can store as copycast's dialect does."""

    characters_only: bool = False
    native_binary: bool = True
    sync: bool = True
    overlays: bool = True
    # IBM aligns 8-byte binary items on 4, and has no COMP-5 of one byte. GnuCOBOL follows neither rule.
    ibm_sizes: bool = False
    slides: bool = False


@dataclass(frozen=True)
class Field:
    kind: Literal["text", "number", "edited", "float"]
    clauses: str
    # The lowest and highest stored integer; for text, the length.
    low: int
    high: int
    scale: int = 0
    can_sync: bool = False

    def value(self, rng: random.Random) -> Scalar:
        if self.kind == "text":
            alphabet = string.ascii_letters + string.digits + "  .,-/&"
            text = "".join(rng.choices(alphabet, k=rng.randint(0, self.high))).rstrip()
            return text.rjust(self.high) if text and "JUST" in self.clauses else text
        if self.kind == "float":
            return Decimal(rng.randint(self.low, self.high)) / (1 << rng.randint(0, 6))
        short = 10 ** rng.randint(0, len(str(self.high)))
        some = rng.randint(max(self.low, -short), min(self.high, short))
        stored = rng.choice([self.low, self.high, 0, some, some, some, rng.randint(self.low, self.high)])
        return Decimal(f"{stored}E{-self.scale}")


def _text(rng: random.Random) -> Field:
    length = rng.randint(1, 20)
    return Field("text", f"PIC X({length})" + rng.choice(["", "", "", " JUSTIFIED RIGHT"]), length, length)


def _fixed_point(rng: random.Random, most: int, usage: str, signed: bool, can_sync: bool = False) -> Field:
    digits = rng.randint(1, rng.choice([min(most, 9), most]))
    places, ps = rng.randint(1, digits), rng.randint(1, 3)
    whole = f"9({digits - places})" if places < digits else ""
    shapes = [(f"9({digits})", 0), (f"{whole}V9({places})", places)] * 3
    # The compiler corrupts a packed item that has P: it shows 12300 in S9(3)PP COMP-3 as 1<3.
    if digits + ps <= most and usage not in ("COMP-3", "PACKED-DECIMAL", "COMP-6"):
        shapes += [(f"9({digits})P({ps})", -ps), (f"VP({ps})9({digits})", digits + ps)]
    picture, scale = rng.choice(shapes)
    high = 10**digits - 1
    clauses = f"PIC {'S' if signed else ''}{picture} {usage}".strip()
    return Field("number", clauses, -high if signed else 0, high, scale, can_sync)


def _zoned(rng: random.Random) -> Field:
    signs = ["", "", "SIGN LEADING", "SIGN TRAILING", "SIGN LEADING SEPARATE", "TRAILING SEPARATE CHARACTER"]
    signed = rng.random() < 0.7
    return _fixed_point(rng, 31, rng.choice(signs) if signed else "", signed)


def _edited(rng: random.Random) -> Field:
    whole, places = rng.randint(1, 10), rng.choice([0, 0, 1, 2, 2, 4])
    lead = rng.choice("9ZZ*$+-")
    suppressed = rng.randint(1, whole)
    positions = [lead] * suppressed + ["9"] * (whole - suppressed)
    insertion = rng.choice(["", "", ",", ",", "B"] + (["/", "0"] if lead == "9" else []))
    picture = "".join(
        (insertion if index and (whole - index) % 3 == 0 else "") + symbol
        for index, symbol in enumerate(positions)
    )
    if places:
        # The compiler takes `$$.$$-` for a trailing currency sign, and refuses it.
        is_all_suppressed = suppressed == whole and lead != "$" and rng.random() < 0.5
        picture += "." + (lead if is_all_suppressed else "9") * places
    if lead in "$+-":
        picture = lead + picture
    elif rng.random() < 0.25:
        picture = "$" + picture
    if lead not in "+-":
        # Before a currency sign the compiler ignores the value's sign: 1 in -$$9 becomes `- $1`.
        leading = [] if picture.startswith("$") else ["+{}", "-{}"]
        picture = rng.choice(["{}", "{}", "{}+", "{}-", "{}CR", "{}DB", *leading]).format(picture)
    if lead == "$" and not places and "9" not in picture:
        # The compiler drops a sign that follows nothing but currency signs: -9 in $$+ becomes `$$9`.
        picture = picture.rstrip("+-")
    high = 10 ** (whole + places) - 1
    is_signed = any(sign in picture for sign in ["+", "-", "CR", "DB"])
    blank = " BLANK WHEN ZERO" if lead != "*" and rng.random() < 0.1 else ""
    return Field("edited", f"PIC {picture}{blank}", -high if is_signed else 0, high, places)


def _binary(rng: random.Random, features: Features) -> Field:
    usages = ["COMP", "BINARY", "COMP-4"] + (["COMP-5"] if features.native_binary else [])
    field = _fixed_point(rng, 18, rng.choice(usages), rng.random() < 0.7, can_sync=True)
    if features.ibm_sizes and field.high < 100 and "COMP-5" in field.clauses:
        return _binary(rng, features)
    if features.ibm_sizes and field.high > 10**9:
        return Field("number", field.clauses, field.low, field.high, field.scale)
    return field


def _sized_binary(rng: random.Random) -> Field:
    usage, bits = rng.choice([("CHAR", 8), ("SHORT", 16), ("LONG", 32), ("DOUBLE", 64)])
    if rng.random() < 0.5:
        return Field("number", f"BINARY-{usage} UNSIGNED", 0, 2**bits - 1)
    return Field("number", f"BINARY-{usage}", 1 - 2 ** (bits - 1), 2 ** (bits - 1) - 1)


def _comp_x(rng: random.Random) -> Field:
    size, digits = rng.randint(1, 7), rng.randint(1, 18)
    if rng.random() < 0.5:
        return Field("number", f"PIC 9({digits}) COMP-X", 0, 10**digits - 1)
    return Field("number", f"PIC X({size}) COMP-X", 0, 10 ** (len(str(256**size)) - 1) - 1)


def _float(rng: random.Random) -> Field:
    usage = rng.choice(["COMP-1", "COMP-2", "FLOAT-SHORT", "FLOAT-LONG"])
    return Field("float", usage, -(2**16), 2**16, can_sync=True)


def random_field(rng: random.Random, features: Features) -> Field:
    makers = [_text, _text, _zoned, _zoned, _zoned, _edited, _edited]
    if not features.characters_only:
        makers += [
            lambda rng: _fixed_point(rng, 31, rng.choice(["COMP-3", "PACKED-DECIMAL"]), rng.random() < 0.7),
            lambda rng: _binary(rng, features),
        ] * 3
        makers += [lambda rng: _fixed_point(rng, 18, "COMP-6", False), _comp_x, _float]
        makers += [_sized_binary] if features.native_binary else []
    return rng.choice(makers)(rng)


def counter_field(rng: random.Random, features: Features) -> Field:
    stored = [] if features.characters_only else ["PIC S9(4) COMP", "PIC 9(2) COMP", "PIC S9(3) COMP-3"]
    return Field("number", rng.choice(["PIC 9", "PIC 9(3)", "PIC S99", *stored]), 0, 9)
