"""Layouts that make their own copybook, random values, and the records that hold them."""

import datetime
import math
import random
import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import pyarrow as pa

Draw = Callable[[random.Random], Any]


@dataclass
class Leaf:
    """An elementary item. `blank` is how it stores null, if it can."""

    clause: str
    type: pa.DataType
    draw: Draw
    encode: Callable[[Any], bytes]
    extremes: list[Any]
    blank: bytes | None = None
    setting: str | None = None


@dataclass
class Group:
    """With `optional`, a field before it says whether it is null."""

    items: dict[str, "Item"]
    optional: bool = False


@dataclass
class Table:
    """With `varying`, a field before it holds its length."""

    element: Leaf | Group
    most: int
    varying: bool = False


Item = Leaf | Group | Table


def number(digits: int, scale: int, usage: str) -> Leaf:
    def value(unscaled: int) -> int | Decimal:
        return Decimal(f"{unscaled}E-{scale}") if scale or digits > 18 else unscaled

    def encode(value: int | Decimal) -> bytes:
        text = f"{Decimal(value).copy_abs():f}".replace(".", "").lstrip("0")
        sign = "D" if value < 0 else "C"
        if usage == "COMP-3":
            return bytes.fromhex(text.zfill(digits | 1) + sign)
        text = text.zfill(digits)
        return bytes.fromhex("".join(f"F{digit}" for digit in text[:-1]) + sign + text[-1])

    whole = f"9({digits - scale})" if digits > scale else ""
    integer = pa.int16() if digits <= 4 else pa.int32() if digits <= 9 else pa.int64()
    return Leaf(
        f"PIC S{whole}{f'V9({scale})' if scale else ''} {usage}",
        pa.decimal128(digits, scale) if scale or digits > 18 else integer,
        lambda rng: value(rng.choice([1, -1]) * rng.randrange(10 ** rng.randint(1, digits))),
        encode,
        [value(unscaled) for unscaled in (10**digits - 1, 1 - 10**digits, 0, -1)],
        b"\x40" * len(encode(0)),
    )


def binary(size: int) -> Leaf:
    top = 1 << (8 * size - 1)
    return Leaf(
        f"PIC S9({ {2: 4, 4: 9, 8: 18}[size] }) COMP",
        pa.type_for_alias(f"int{8 * size}"),
        lambda rng: rng.randrange(-top, top),
        lambda value: value.to_bytes(size, "big", signed=True),
        [top - 1, -top, 0, -1],
    )


def floating(size: int, with_nan: bool) -> Leaf:
    form = struct.Struct(">f" if size == 4 else ">d")
    smallest = form.unpack((1).to_bytes(size, "big"))[0]
    return Leaf(
        f"COMP-{size // 4}",
        pa.float32() if size == 4 else pa.float64(),
        lambda rng: form.unpack(form.pack(rng.uniform(-1, 1) * 10.0 ** rng.randint(-30, 30)))[0],
        form.pack,
        [0.0, -0.0, smallest, math.inf, -math.inf, *[math.nan] * with_nan],
    )


def text(size: int) -> Leaf:
    words = ["Zürich ", "Oslo ", "São Paulo ", "QUAY ", "£", "7", "NULL", ",", '"', "\\", "\n", "\r\n", "\t"]
    weights = [20] * 6 + [1] * 7

    def draw(rng: random.Random) -> str:
        chosen = "".join(rng.choices(words, weights, k=rng.randint(1, size // 4 + 1)))
        return f"{rng.randrange(10**6)}{chosen}"[-size:].rstrip(" ")

    return Leaf(
        f"PIC X({size})",
        pa.string(),
        draw,
        lambda value: value.ljust(size).encode("cp037"),
        ["", "ÿ" * size, "A", " A"[:size].rstrip(), "NULL"[:size]],
        bytes(size),
    )


def raw(size: int) -> Leaf:
    extremes = [b"\xff" * size, bytes(size - 1) + b"\x01"]
    return Leaf(
        f"PIC X({size})", pa.binary(), lambda rng: rng.randbytes(size), bytes, extremes, None, "bytes"
    )


def date() -> Leaf:
    return Leaf(
        "PIC 9(8)",
        pa.date32(),
        lambda rng: datetime.date.fromordinal(rng.randrange(600_000, 800_000)),
        lambda value: value.isoformat().replace("-", "").encode("cp037"),
        [datetime.date(1600, 2, 29), datetime.date(9999, 12, 31), datetime.date(1970, 1, 1)],
        b"\xf0" * 8,
        "date=%Y%m%d",
    )


def timestamp() -> Leaf:
    epoch = datetime.datetime(1970, 1, 1)
    return Leaf(
        "PIC X(26)",
        pa.timestamp("us"),
        lambda rng: epoch + datetime.timedelta(microseconds=rng.randrange(-(10**15), 4 * 10**15)),
        lambda value: value.isoformat("-", "microseconds").encode("cp037"),
        [epoch, datetime.datetime(9999, 12, 31, 23, 59, 59, 999_999)],
        bytes(26),
        "timestamp=%Y-%m-%d-%H:%M:%S%.6f",
    )


def arrow_type(item: Item) -> pa.DataType:
    if isinstance(item, Leaf):
        return item.type
    if isinstance(item, Table):
        return pa.list_(pa.field("element", arrow_type(item.element)))
    fields = []
    for name, member in item.items.items():
        if lead := leading_field(name, member):
            fields.append((lead, pa.int16()))
        fields.append((name, arrow_type(member)))
    return pa.struct(fields)


def leading_field(name: str, item: Item) -> str | None:
    if isinstance(item, Table) and item.varying:
        return f"{name}N"
    return f"{name}IF" if isinstance(item, Group) and item.optional else None


def entries(name: str, item: Item, level: int, flags: list[str]) -> Iterator[str]:
    """The item's copybook entries. Adds the flags that it needs to `flags`."""
    lead, occurs = leading_field(name, item), ""
    if lead:
        yield f"{level:02} {lead} PIC 9."
    if isinstance(item, Table):
        occurs = f" OCCURS 0 TO {item.most} DEPENDING ON {lead}" if lead else f" OCCURS {item.most}"
        item = item.element
    elif lead:
        flags += ["--when", f"{name}: {lead} = 1"]
    if isinstance(item, Leaf):
        flags += ["--field", f"{name}: {item.setting}"] if item.setting else []
        yield f"{level:02} {name} {item.clause}{occurs}."
    else:
        yield f"{level:02} {name}{occurs}."
        for inner, member in item.items.items():
            yield from entries(inner, member, level + 1, flags)


@dataclass
class Maker:
    """Makes values with their bytes. `fresh` is the chance of a new value, as against one of a few."""

    rng: random.Random
    fresh: float = 1
    nulls: float = 0
    pools: dict[int, list[tuple[Any, bytes]]] = field(default_factory=dict)

    def make(self, item: Item) -> tuple[Any, bytes]:
        if isinstance(item, Leaf):
            return self.leaf(item)
        if isinstance(item, Table):
            length = self.rng.randint(0, item.most) if item.varying else item.most
            made = [self.make(item.element) for _ in range(length)]
            return [value for value, _ in made], b"".join(data for _, data in made)
        values, record = {}, b""
        for name, member in item.items.items():
            value, data = self.make(member)
            if lead := leading_field(name, member):
                values[lead] = len(value) if isinstance(member, Table) else int(self.rng.random() < 0.7)
                value = value if isinstance(member, Table) or values[lead] else None
                record += bytes([0xF0 + values[lead]])
            values[name] = value
            record += data
        return values, record

    def leaf(self, leaf: Leaf) -> tuple[Any, bytes]:
        if leaf.blank and self.rng.random() < self.nulls:
            return None, leaf.blank
        if self.rng.random() < self.fresh:
            value = leaf.draw(self.rng)
            return value, leaf.encode(value)
        if id(leaf) not in self.pools:
            few = leaf.extremes + [leaf.draw(self.rng) for _ in range(9)]
            self.pools[id(leaf)] = [(value, leaf.encode(value)) for value in few]
        return self.rng.choice(self.pools[id(leaf)])
