#!/usr/bin/env python3
"""Write the benchmark workloads: NAME.cpy, NAME.dat (CCSID 37) and NAME.json.

NAME.json holds the arguments that read the file, its row count, and a total per
leaf column (sum of unscaled values; for text, of trimmed lengths in characters),
so a timing can be tied to a correct result. Needs numpy.
"""

import argparse
import json
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path

import numpy as np

Rng = np.random.Generator
SYLLABLES = "ANT|BER|CO |DAL|EL |FOR|GIL|HAM|IN |JOH|KER|LA |MON|NET|OR |PER|RIC|SON|TAN|VIL|WOD"
SPACE, E_ACUTE = " É".encode("cp037")


@dataclass
class Field:
    name: str
    kind: str  # text, zoned, packed or binary
    size: int  # characters or digits
    scale: int = 0
    distinct: int = 0  # 0: (nearly) all values differ
    signed: bool = True
    accents: float = 0  # the share of values with an accented letter
    blanks: float = 0  # the share that are all spaces

    def clause(self) -> str:
        if self.kind == "text":
            return f"PIC X({self.size})"
        fraction = f"V9({self.scale})" if self.scale else ""
        usage = {"zoned": "", "packed": " COMP-3", "binary": " COMP"}[self.kind]
        return f"PIC {'S' * self.signed}9({self.size - self.scale}){fraction}{usage}"

    def sample(self, rng: Rng, rows: int) -> tuple[np.ndarray, int]:
        """One row of bytes per record, and the column's total."""
        if self.distinct:
            picks = rng.integers(0, self.distinct, rows)
            data, values = (part[picks] for part in self.pool)
        else:
            data, values = self.fresh(rng, rows)
        if self.blanks:
            blank = rng.random(rows) < self.blanks
            data[blank], values[blank] = SPACE, 0
        return data, int(values.sum())

    @cached_property
    def pool(self) -> tuple[np.ndarray, np.ndarray]:
        return self.fresh(np.random.default_rng(list(self.name.encode())), self.distinct)

    def fresh(self, rng: Rng, rows: int) -> tuple[np.ndarray, np.ndarray]:
        if self.kind == "text":
            return self.words(rng, rows)
        top = min(self.size, 12)
        if self.signed:  # amounts: log-uniform, a fifth of them negative
            values = (10 ** rng.uniform(0, top, rows)).astype(np.int64)
            values[rng.random(rows) < 0.2] *= -1
        else:
            values = rng.integers(0, 10**top, rows)
        return self.encode(values), values

    def encode(self, values: np.ndarray) -> np.ndarray:
        if self.kind == "binary":
            width = 2 if self.size <= 4 else 4 if self.size <= 9 else 8
            return values.astype(f">i{width}").view(np.uint8).reshape(-1, width)
        count = self.size | 1 if self.kind == "packed" else self.size
        digits = np.empty((len(values), count), np.uint8)
        rest = abs(values)
        for place in reversed(range(count)):
            quotient = rest // 10
            digits[:, place], rest = rest - quotient * 10, quotient
        sign = np.where(values < 0, 0xD, 0xC if self.signed else 0xF).astype(np.uint8)
        if self.kind == "packed":
            nibbles = np.column_stack([digits, sign])
            return nibbles[:, 0::2] << 4 | nibbles[:, 1::2]
        zoned = digits | 0xF0
        zoned[:, -1] = sign << 4 | digits[:, -1]
        return zoned

    def words(self, rng: Rng, rows: int) -> tuple[np.ndarray, np.ndarray]:
        """Space-padded runs of syllables, and their trimmed lengths."""
        table = np.array([list(part.encode("cp037")) for part in SYLLABLES.split("|")], np.uint8)
        picks = rng.integers(0, len(table), (rows, self.size // 3 + 1), np.uint8)
        text = table[picks].reshape(rows, -1)[:, : self.size]
        lengths = rng.integers(min(self.size, 6), self.size + 1, rows)
        text[np.arange(self.size) >= lengths[:, None]] = SPACE
        if self.accents:
            text[rng.random(rows) < self.accents, 0] = E_ACUTE
        return text, lengths - (text[np.arange(rows), lengths - 1] == SPACE)


LEDGER = [
    Field("TXN-ID", "zoned", 12, signed=False),
    Field("ACCOUNT-NO", "packed", 11, signed=False, distinct=200_000),
    Field("BRANCH", "zoned", 4, signed=False, distinct=900),
    Field("POST-DATE", "zoned", 8, signed=False, distinct=30),
    Field("VALUE-DATE", "packed", 9, signed=False, distinct=60),
    Field("TXN-TYPE", "text", 3, distinct=20),
    Field("CCY", "text", 3, distinct=12),
    Field("TXN-STATUS", "text", 1, distinct=4),
    Field("AMOUNT", "packed", 15, 2),
    Field("BALANCE", "packed", 15, 2),
    Field("FEE", "packed", 7, 2, distinct=40),
    Field("FX-RATE", "packed", 11, 6, distinct=300),
    Field("TAX", "zoned", 9, 2),
    Field("SEQ-NO", "binary", 9),
    Field("CHANNEL", "binary", 4, distinct=8),
    Field("TRACE-NO", "binary", 18),
    Field("PAYEE", "text", 35, accents=0.02),
    Field("CITY", "text", 24, distinct=3000, accents=0.02),
    Field("NARRATIVE", "text", 50),
    Field("TELLER", "text", 8, distinct=5000),
]
NUMERIC = [
    Field(f"{kind.upper()}-{i}", kind, size, scale, distinct=50 * (i % 3 == 0))
    for i in range(1, 13)
    for kind, size, scale in [
        ("packed", (7, 9, 11, 13, 15, 17)[i % 6], 2),
        ("zoned", (3, 5, 8, 11)[i % 4], i % 3),
        ("binary", (4, 9, 18)[i % 3], 0),
    ]
] + [Field(f"BUCKET-{i}", "packed", 11, 2) for i in range(1, 61)]
TEXT = [
    Field(f"LINE-{i}", "text", size, distinct=distinct, accents=0.02 * (size > 20))
    for i, (size, distinct) in enumerate(
        [(10, 0), (40, 0), (40, 0), (30, 2000), (2, 50), (10, 20_000), (60, 0), (1, 3), (120, 0)] * 2, 1
    )
]
ORDER_HEAD = [LEDGER[0], LEDGER[3], LEDGER[16]]
ORDER_LINE = [
    Field("SKU", "text", 12, distinct=20_000),
    Field("QTY", "binary", 4, distinct=30),
    Field("PRICE", "packed", 9, 2),
]
ORDER_TAIL = [Field("ORDER-TOTAL", "packed", 13, 2)]
COMPANY = [LEDGER[16], LEDGER[17], LEDGER[8]]
CONTACT = [Field("PHONE", "zoned", 10, signed=False), Field("PERSON", "text", 28)]
READING = [Field("METER", "text", 3, distinct=20), Field("UNITS", "packed", 9, 2)]
WIDE = [replace(field, name=f"{field.name}{i}") for i in range(100) for field in LEDGER]

Totals = dict[str, int]
Workload = tuple[str, np.ndarray, Totals, list[str]]


def entries(fields: list[Field], level: str) -> str:
    return "".join(f"           {level} {field.name:<13} {field.clause()}.\n" for field in fields)


def block(fields: list[Field], rng: Rng, rows: int, totals: Totals) -> np.ndarray:
    columns = []
    for field in fields:
        column, total = field.sample(rng, rows)
        totals[field.name] = totals.get(field.name, 0) + total
        columns.append(column)
    return np.hstack(columns)


def with_rdw(padded: np.ndarray, used: np.ndarray) -> np.ndarray:
    """Put an RDW before each row and keep only the bytes that `used` marks."""
    rdw = ((used.sum(axis=1) + 4) << 16).astype(">u4").view(np.uint8).reshape(-1, 4)
    return np.asarray(np.hstack([rdw, padded])[np.hstack([np.ones(rdw.shape, bool), used])])


def fixed(fields: list[Field], rng: Rng, rows: int) -> Workload:
    totals: Totals = {}
    return entries(fields, "05"), block(fields, rng, rows, totals), totals, ["--recfm", "F"]


def orders(rng: Rng, rows: int) -> Workload:
    """RDW records with an ODO table and a field that slides after it."""
    counter = Field("LINE-COUNT", "binary", 4)
    counts = np.minimum(rng.geometric(0.2, rows), 20)
    totals = {counter.name: int(counts.sum())}
    head = np.hstack([block(ORDER_HEAD, rng, rows, totals), counter.encode(counts)])
    lines = block(ORDER_LINE, rng, int(counts.sum()), totals)
    tail = block(ORDER_TAIL, rng, rows, totals)
    present = np.repeat(np.arange(20) < counts[:, None], lines.shape[1], axis=1)
    table = np.zeros(present.shape, np.uint8)
    table[present] = lines.ravel()
    used = np.hstack([np.ones(head.shape, bool), present, np.ones(tail.shape, bool)])
    copybook = (
        entries([*ORDER_HEAD, counter], "05")
        + "           05 ORDER-LINE OCCURS 1 TO 20 DEPENDING ON LINE-COUNT.\n"
        + entries(ORDER_LINE, "  10")
        + entries(ORDER_TAIL, "05")
    )
    return copybook, with_rdw(np.hstack([head, table, tail]), used), totals, ["--recfm", "V"]


def segments(rng: Rng, rows: int) -> Workload:
    """Narrow RDW records of two types that redefine each other."""
    is_company = rng.random(rows) < 0.3
    totals = {"SEG-TYPE": rows}
    companies = block(COMPANY, rng, int(is_company.sum()), totals)
    contacts = block(CONTACT, rng, int((~is_company).sum()), totals)
    padded = np.zeros((rows, 1 + companies.shape[1]), np.uint8)
    padded[:, 0] = np.where(is_company, *"CP".encode("cp037"))
    padded[is_company, 1:] = companies
    padded[~is_company, 1 : 1 + contacts.shape[1]] = contacts
    used = is_company[:, None] | (np.arange(padded.shape[1]) <= contacts.shape[1])
    copybook = (
        entries([Field("SEG-TYPE", "text", 1)], "05")
        + "           05 COMPANY.\n"
        + entries(COMPANY, "  10")
        + "           05 CONTACT REDEFINES COMPANY.\n"
        + entries(CONTACT, "  10")
    )
    rules = ["--when", "COMPANY: SEG-TYPE = 'C'", "--when", "CONTACT: SEG-TYPE = 'P'"]
    return copybook, with_rdw(padded, used), totals, ["--recfm", "V", *rules]


def groups(rng: Rng, rows: int) -> Workload:
    """A 16 KB record that is a table of 2,000 groups."""
    totals: Totals = {}
    head = block(ORDER_HEAD[:1], rng, rows, totals)
    table = block(READING, rng, rows * 2000, totals).reshape(rows, -1)
    copybook = (
        entries(ORDER_HEAD[:1], "05") + "           05 READING OCCURS 2000.\n" + entries(READING, "  10")
    )
    return copybook, np.hstack([head, table]), totals, ["--recfm", "F"]


def with_blanks(fields: list[Field]) -> list[Field]:
    return [replace(field, blanks=1 / 3) if field.kind in ("zoned", "packed") else field for field in fields]


def with_accents(fields: list[Field]) -> list[Field]:
    return [replace(field, accents=1) if field.accents else field for field in fields]


WORKLOADS: dict[str, Callable[[Rng, int], Workload]] = {
    "ledger": partial(fixed, LEDGER),
    "numeric": partial(fixed, NUMERIC),
    "text": partial(fixed, TEXT),
    "orders": orders,
    "segments": segments,
}
HARD_WORKLOADS: dict[str, Callable[[Rng, int], Workload]] = {
    "ledger-blanks": partial(fixed, with_blanks(LEDGER)),
    "numeric-blanks": partial(fixed, with_blanks(NUMERIC)),
    "ledger-accents": partial(fixed, with_accents(LEDGER)),
    "text-accents": partial(fixed, with_accents(TEXT)),
    "wide": partial(fixed, WIDE),
    "groups": groups,
}
ALL = WORKLOADS | HARD_WORKLOADS


def write(name: str, folder: Path, megabytes: int, seed: int) -> None:
    rng = np.random.default_rng(seed)
    rows, totals = 0, Counter[str]()
    rows_at_once = 2_000 if name in ("wide", "groups") else 50_000
    with open(folder / f"{name}.dat", "wb") as out:
        while out.tell() < megabytes * 1e6:
            copybook, data, part, args = ALL[name](rng, rows_at_once)
            out.write(data.tobytes())
            rows += rows_at_once
            totals.update(part)
    (folder / f"{name}.cpy").write_text(f"       01 {name.upper()}-REC.\n{copybook}")
    facts = {"args": [*args, "--codepage", "37"], "rows": rows, "totals": totals}
    (folder / f"{name}.json").write_text(json.dumps(facts, indent=1))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", choices=ALL, action="append")
    parser.add_argument("--megabytes", type=int, default=500)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    for workload in options.only or WORKLOADS:
        write(workload, options.folder, options.megabytes, options.seed)
