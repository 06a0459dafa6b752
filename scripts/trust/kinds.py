"""The kinds of sound and unsound file. Each makes a copybook, a file, and the rows that are true."""

import random
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from decimal import Decimal

from records import ACCENTED, NUMBERS, WORDS, Field, Machine, Row, Table, copybook, random_field

MAINFRAME = Machine()
OPEN_SYSTEM = Machine("latin1", floats="ieee-little")
ANY = ("text", *NUMBERS)
CHARACTERS = ("text", "zoned")


@dataclass
class Case:
    copybook: str
    data: bytes
    rows: list[Row]
    flags: list[str] = field(default_factory=list)


Maker = Callable[[random.Random], Case]
SOUND: dict[str, Maker] = {}
UNSOUND: dict[str, Maker] = {}


def sound(maker: Maker) -> Maker:
    return SOUND.setdefault(maker.__name__, maker)


def unsound(maker: Maker) -> Maker:
    return UNSOUND.setdefault(maker.__name__, maker)


def framed(records: list[bytes], framing: str) -> bytes:
    if framing == "V":
        return b"".join((len(record) + 4).to_bytes(2, "big") + bytes(2) + record for record in records)
    return b"".join(record + b"\n" * (framing == "text") for record in records)


def case(table: Table, framing: str, records: list[bytes] | None = None, *flags: str) -> Case:
    return Case(
        copybook(table.entries()), framed(records or table.records(), framing), table.rows, list(flags)
    )


def any_table(rng: random.Random, *needs: str) -> tuple[Table, str]:
    """With a framing that suits it."""
    if rng.random() < 0.25 and set(needs) <= set(CHARACTERS):
        return Table.drawn(rng, OPEN_SYSTEM, CHARACTERS, needs), "text"
    return Table.drawn(rng, rng.choice([MAINFRAME, MAINFRAME, OPEN_SYSTEM]), ANY, needs), rng.choice("FV")


def unpadded(table: Table) -> list[bytes]:
    def stored(it: Field, row: Row) -> bytes:
        whole = it.encode(row[it.name], table.machine)
        return whole[: 2 + len(str(row[it.name]))] if it.kind == "varchar" else whole

    return [b"".join(stored(it, row) for it in table.fields) for row in table.rows]


def escaped(table: Table) -> list[bytes]:
    lines = [record.rstrip(b" ") for record in table.records()]
    return [b"".join(bytes([0, byte] if byte < 0x20 else [byte]) for byte in line) for line in lines]


def accented_lines(rng: random.Random) -> tuple[Table, list[bytes]]:
    """UTF-8 lines whose widths count characters."""
    table = Table.drawn(rng, OPEN_SYSTEM, CHARACTERS, ("zoned",))
    table.fill(rng, WORDS + 3 * ACCENTED)
    return table, [record.decode("latin1").rstrip(" ").encode() for record in table.records()]


def can_show_ieee(table: Table) -> bool:
    """Short IEEE floats are sound hexadecimal floats too, unless one of them reads as unnormalised."""
    machine = replace(table.machine, floats="ieee")
    return any(
        it.size == 8 or it.encode(row[it.name], machine)[1] < 0x10
        for it in table.of_kind("float")
        for row in table.rows
    )


def with_table(rng: random.Random, is_kept_whole: bool) -> Case:
    """A variable table, and a field after it."""
    after = random_field(rng, "F2", rng.choice(NUMBERS))
    element = Field("F1", "text", rng.randint(2, 8))
    most = rng.randint(2, 5)
    rows: list[Row] = []
    records = []
    for _ in range(rng.choice([12, 80])):
        elements = [element.draw(rng, WORDS) for _ in range(rng.randint(1, most))]
        value = after.draw(rng, WORDS)
        rows.append(
            {"F0": len(elements), **{f"F1_{at + 1}": it for at, it in enumerate(elements)}, "F2": value}
        )
        stored = b"".join(element.encode(it, MAINFRAME) for it in elements)
        stored = stored.ljust(most * element.size * is_kept_whole, MAINFRAME.space)
        records.append(bytes([0xF0 + len(elements)]) + stored + after.encode(value, MAINFRAME))
    table = f"05 F1 PIC X({element.size}) OCCURS 1 TO {most} DEPENDING ON F0"
    entries = ["01 R", "05 F0 PIC 9", table, *after.entries()]
    return Case(copybook(entries), framed(records, rng.choice("FV") if is_kept_whole else "V"), rows)


@sound
def plain(rng: random.Random) -> Case:
    return case(*any_table(rng))


@sound
def accents(rng: random.Random) -> Case:
    table, framing = any_table(rng)
    table.fill(rng, WORDS + ACCENTED)
    return case(table, framing)


@sound
def floats(rng: random.Random) -> Case:
    return case(*any_table(rng, "float"))


@sound
def trimmed(rng: random.Random) -> Case:
    table = Table.drawn(rng, rng.choice([MAINFRAME, OPEN_SYSTEM]), CHARACTERS)
    table.fields.append(Field("F9", "text", 60))
    table.fill(rng, WORDS)
    records = [record.rstrip(table.machine.space) for record in table.records()]
    return case(table, "V" if table.machine == MAINFRAME else "text", records)


@sound
def no_last_line_end(rng: random.Random) -> Case:
    made = case(Table.drawn(rng, OPEN_SYSTEM, CHARACTERS), "text")
    return replace(made, data=made.data[:-1])


@sound
def sparse(rng: random.Random) -> Case:
    table, framing = any_table(rng)
    for it in table.fields[1:]:
        share = rng.choice([0.5, 0.95, 1])
        for row in table.rows:
            if rng.random() < share:
                row[it.name] = (
                    0
                    if it.kind == "binary"
                    else ""
                    if it.kind == "text" and (framing == "text" or share < 1)
                    else None
                )
    return case(table, framing)


@sound
def binary_past_its_picture(rng: random.Random) -> Case:
    table, framing = any_table(rng, "binary")
    it = rng.choice(table.of_kind("binary"))
    for row in rng.sample(table.rows, max(1, len(table.rows) // rng.choice([10, 30]))):
        unscaled = rng.randrange(10**it.size, min(10 ** (it.size + 1), 128 * 256 ** (it.length - 1)))
        row[it.name] = Decimal(unscaled).scaleb(-it.scale)
    table.fields = [replace(it, usage="COMP-5") for it in table.fields]
    return case(table, framing)


@sound
def variable_table(rng: random.Random) -> Case:
    return with_table(rng, is_kept_whole=False)


@sound
def padded_varchars(rng: random.Random) -> Case:
    return case(*any_table(rng, "varchar"))


@sound
def told_of_varchars(rng: random.Random) -> Case:
    table = Table.drawn(rng, MAINFRAME, ANY, ("varchar", rng.choice(ANY)))
    return case(table, "V", unpadded(table), "--varchar", "slide")


@sound
def told_of_widths(rng: random.Random) -> Case:
    table, lines = accented_lines(rng)
    return case(table, "text", lines, "--widths", "chars")


@sound
def told_of_escapes(rng: random.Random) -> Case:
    table = Table.drawn(rng, OPEN_SYSTEM, ANY, ("binary",))
    return case(table, "text", escaped(table), "--escaped-nulls")


@sound
def utf8_by_bytes(rng: random.Random) -> Case:
    table = Table.drawn(rng, Machine("utf-8"), CHARACTERS)
    for row in table.rows[::3]:
        row["F0"] = rng.choice(ACCENTED).encode()[: table.fields[0].size].decode(errors="ignore")
    return case(table, "text", [record.rstrip(b" ") for record in table.records()], "--codepage", "utf-8")


@unsound
def cut_short(rng: random.Random) -> Case:
    table, framing = any_table(rng)
    made = case(table, framing)
    lost = rng.randrange(1, len(table.records()[-1])) + (framing == "text")
    return replace(made, data=made.data[:-lost])


@unsound
def padded_records(rng: random.Random) -> Case:
    table, _ = any_table(rng, rng.choice(NUMBERS))
    length = len(table.records()[0])
    padding = rng.choice([table.machine.space, b"\0"]) * rng.choice([length, rng.randint(1, length)])
    return case(table, "F", [record + padding for record in table.records()])


@unsound
def padded_last_block(rng: random.Random) -> Case:
    table, _ = any_table(rng, rng.choice(NUMBERS))
    padding = rng.choice([table.machine.space, b"\0"]) * len(table.records()[0])
    return case(table, "F", table.records() + [padding] * rng.randint(1, 9))


@unsound
def header_or_trailer(rng: random.Random) -> Case:
    table, framing = any_table(rng, rng.choice(NUMBERS))
    length = len(table.records()[0])
    label = ("HEADER LEDGER RUN OF MARCH " * length)[:length].encode(table.machine.page)
    return case(table, framing, rng.choice([[label, *table.records()], [*table.records(), label]]))


@unsound
def other_copybook(rng: random.Random) -> Case:
    """A field has been added, removed or resized, before a number."""
    table, framing = any_table(rng, "text", rng.choice(NUMBERS))
    records = table.records()
    last_number = table.fields.index(table.of_kind(*NUMBERS)[-1])
    at = rng.choice([at for at in range(last_number) if table.fields[at].kind == "text"])
    old = table.fields[at]
    changes = [
        [old, random_field(rng, "NEW", rng.choice(ANY))],
        [],
        [replace(old, size=old.size + rng.choice([-2, -1, 1, 3]))],
    ]
    table.fields[at : at + 1] = rng.choice(changes)
    return case(table, framing, records)


@unsound
def other_byte_order(rng: random.Random) -> Case:
    table = Table.drawn(rng, replace(OPEN_SYSTEM, is_little_endian=True), ANY, ("binary",))
    return case(table, rng.choice("FV"))


@unsound
def other_floats(rng: random.Random) -> Case:
    machine = rng.choice([MAINFRAME, OPEN_SYSTEM])
    other = rng.choice(sorted({"hfp", "ieee", "ieee-little"} - {machine.floats}))
    while True:
        table = Table.drawn(rng, replace(machine, floats=other), ANY, ("float",))
        if other == "hfp" or can_show_ieee(table):
            return case(table, rng.choice("FV"))


@unsound
def low_values_to_spaces(rng: random.Random) -> Case:
    table = Table.drawn(rng, rng.choice([MAINFRAME, OPEN_SYSTEM]), ("text", "zoned", "binary"), ("binary",))
    return case(table, "F", [record.replace(b"\0", table.machine.space) for record in table.records()])


@unsound
def joined_files(rng: random.Random) -> Case:
    first, second = rng.sample([MAINFRAME, OPEN_SYSTEM], 2)
    table = Table.drawn(rng, first, ("text", "packed", "binary"))
    at = len(table.rows) - rng.randint(1, len(table.rows) // 4)
    return case(table, rng.choice("FV"), table.records()[:at] + replace(table, machine=second).records()[at:])


@unsound
def sent_as_text(rng: random.Random) -> Case:
    table = Table.drawn(rng, MAINFRAME, ANY, ("packed",))
    return case(table, "F", [record.decode("cp037").encode("latin1") for record in table.records()])


@unsound
def length_words_as_data(rng: random.Random) -> Case:
    """The copybook has four bytes too many, so each record and its word are as long as the layout."""
    table = Table.drawn(rng, MAINFRAME, ("text", "binary"))
    records = table.records()
    table.fields[0] = replace(table.fields[0], size=table.fields[0].size + 4)
    return case(table, "V", records)


@unsound
def table_at_full_size(rng: random.Random) -> Case:
    return with_table(rng, is_kept_whole=True)


@unsound
def unpadded_varchars(rng: random.Random) -> Case:
    table = Table.drawn(rng, MAINFRAME, ANY, ("varchar", rng.choice(ANY)))
    return case(table, "V", unpadded(table))


@unsound
def widths_in_characters(rng: random.Random) -> Case:
    table, lines = accented_lines(rng)
    return case(table, "text", lines, *rng.choice([[], ["--codepage", "utf-8"]]))


@unsound
def escaped_nulls(rng: random.Random) -> Case:
    table = Table.drawn(rng, OPEN_SYSTEM, ("text", "binary"), ("binary",))
    return case(table, "text", escaped(table))


@unsound
def moved_numbers(rng: random.Random) -> Case:
    """One text field is too long and a later one as much too short, so the length still agrees."""
    table, framing = any_table(rng, "text", rng.choice(NUMBERS), "text")
    records = table.records()
    at = table.fields.index(table.of_kind(*NUMBERS)[0])
    later = next(index for index in range(at, len(table.fields)) if table.fields[index].kind == "text")
    shift = rng.choice([-3, -2, -1, 1, 2, 3])
    table.fields[at - 1] = replace(table.fields[at - 1], size=table.fields[at - 1].size + shift)
    table.fields[later] = replace(table.fields[later], size=table.fields[later].size - shift)
    return case(table, framing, records)


@unsound
def other_usage(rng: random.Random) -> Case:
    """A packed number is described as binary of the same size, or as text."""
    table, framing = any_table(rng, "packed")
    at = table.fields.index(table.of_kind("packed")[0])
    digits, binary_digits = rng.choice([(3, 4), (7, 7), (7, 9), (15, 15)])
    table.fields[at] = replace(table.fields[at], size=digits)
    table.fill(rng, WORDS)
    records = table.records()
    packed = table.fields[at]
    table.fields[at] = rng.choice(
        [replace(packed, kind="binary", size=binary_digits), Field(packed.name, "text", packed.length)]
    )
    return case(table, framing, records)
