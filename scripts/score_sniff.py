#!/usr/bin/env python3
"""Score `copycast sniff` on a corpus, and on seeded random files that are damaged in known ways.

An answer is right if its flags give the same rows as the true ones, or if it names the damage. It is
"cannot tell" if it is not right and says so, and wrong otherwise. docs/diagnosing.md has the method.
"""

import argparse
import json
import random
import struct
import subprocess
import sys
import tempfile
from collections import Counter
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

words = str.split

RIGHT, UNSURE, WRONG = "right", "cannot tell", "wrong"
WITHHELD = words("""--recfm --lrecl --rdw --rdw-length --bdw --length-field --length-adjust --skip-bytes
    --skip-trailing-bytes --skip-records --skip-trailing-records --record-offset --codepage --binary --float
    --sign --dialect --odo --when""")
WORDS = words("""Harbour Granite Meadow Copper Willow Orchard Lisbon Osaka Denver Quarry Mill Freight Supply North
    Road Timber Linen Cargo Union Bay Ltd Works Oak Tin""")
KINDS = words("""plain dialect byte-order floats padded prefix file-header end-records odo types headerless
    field-removed field-added field-resized two-changes cut-short slip text-mode utf-8""")

Report = dict[str, Any]


@dataclass
class Runner:
    binary: Path
    folder: Path

    def run(self, *args: str) -> subprocess.CompletedProcess[bytes]:
        return subprocess.run([self.binary, *args], cwd=self.folder, capture_output=True, check=False)

    def sniff(self, *args: str) -> Report:
        done = self.run("sniff", *args, "--to", "json")
        if done.returncode not in (0, 1):
            sys.exit(f"sniff failed in {self.folder}: {done.stderr.decode()}")
        report: Report = json.loads(done.stdout)
        return report

    def rows(self, *args: str) -> bytes | None:
        done = self.run("convert", *args, "--to", "jsonl", "-o", "-")
        return None if done.returncode else done.stdout

    def judge(self, report: Report, inputs: list[str], truth: list[str]) -> str:
        """For a file that the `truth` arguments read."""
        found = report["arguments"]
        ruled = {rule.split(":")[0] for flag, rule in pairwise(truth) if flag == "--when"}
        for flag, rule in pairwise(found or []):
            # With no true rule to compare with, a proposed one only has to read the file.
            if flag == "--when" and rule.split(":")[0] not in ruled:
                truth = [*truth, flag, rule]
        expected = self.rows(*truth)
        if expected is None:
            return UNSURE if report["verdict"] == "undecided" else WRONG
        if found and self.rows(*found, *inputs) == expected:
            return RIGHT if report["verdict"] in ("fits", "undecided", "bad-values") else WRONG
        doubts = {doubt["topic"] for doubt in report["doubts"]}
        if found and doubts == {"code page"} and "--codepage" in truth:
            # A doubt about the code page excuses no other mistake.
            page = truth[truth.index("--codepage") + 1]
            repaged = self.rows(*without(found, ["--codepage"]), "--codepage", page, *inputs)
            return UNSURE if repaged == expected else WRONG
        return UNSURE if report["verdict"] == "undecided" else WRONG


def without(args: list[str], flags: list[str]) -> list[str]:
    return [arg for at, arg in enumerate(args) if arg not in flags and (at == 0 or args[at - 1] not in flags)]


def score_case(binary: Path, path: Path) -> tuple[str, Report]:
    runner, truth = Runner(binary, path.parent), json.loads(path.read_text())["args"]
    report = runner.sniff(*without(truth, WITHHELD))
    return runner.judge(report, [arg for arg in truth if arg.endswith(".dat")], truth), report


@dataclass(frozen=True)
class Field:
    name: str
    kind: str
    digits: int
    signed: bool = False
    times: int = 1

    def entry(self) -> str:
        number = f"PIC {'S' * self.signed}9({self.digits})"
        usages = {
            "zoned": number,
            "packed": f"{number} COMP-3",
            "binary": f"{number} COMP",
            "float": "COMP-2",
        }
        clauses = usages.get(self.kind, f"PIC X({self.digits})")
        return f"05 {self.name} {clauses}{f' OCCURS {self.times}' * (self.times > 1)}."

    def size(self, dialect: str = "ibm") -> int:
        if self.kind == "binary" and dialect == "microfocus":
            return int(((10**self.digits - 1).bit_length() + self.signed + 7) // 8)
        if self.kind == "binary":
            return 1 if dialect == "gnucobol" and self.digits <= 2 else 2 if self.digits <= 4 else 4
        return {"packed": self.digits // 2 + 1, "float": 8}.get(self.kind, self.digits)


@dataclass
class Writer:
    """Makes fields and their values, as a compiler with these conventions stores them."""

    dice: random.Random
    page: str
    dialect: str = "ibm"
    little: bool = False
    floats: str = "hfp"
    names: list[str] = field(default_factory=list)

    def field(self, kind: str = "") -> Field:
        dice = self.dice
        kind = kind or dice.choices(["text", "code", "zoned", "packed", "binary"], [5, 2, 3, 3, 1])[0]
        digits = dice.randint(*{"text": (6, 30), "code": (1, 4), "binary": (1, 9)}.get(kind, (2, 11)))
        self.names.append(f"F{len(self.names) + 1}")
        times = dice.randint(2, 4) if dice.random() < 0.08 else 1
        return Field(self.names[-1], kind, digits, dice.random() < 0.5, times)

    def fields(self, *needed: str) -> list[Field]:
        fields = [self.field() for _ in range(self.dice.randint(3, 14))] + [self.field(it) for it in needed]
        self.dice.shuffle(fields)
        return fields

    def record(self, fields: list[Field]) -> bytes:
        return b"".join(self.value(item) for item in fields for _ in range(item.times))

    def value(self, item: Field) -> bytes:
        dice, size = self.dice, item.size(self.dialect)
        number, is_minus = (
            dice.randrange(10 ** dice.randint(1, item.digits)),
            item.signed and dice.random() < 0.2,
        )
        if item.kind == "text":
            return " ".join(dice.sample(WORDS, dice.randint(0, 3))).ljust(size)[:size].encode(self.page)
        if item.kind == "code":
            return "".join(dice.choices("ABCDEFGHNPRSTY0123", k=size)).encode(self.page)
        if item.kind == "packed":
            return bytes.fromhex(f"{number:0{2 * size - 1}}{'FCD'[item.signed + is_minus]}")
        if item.kind == "binary":
            return (-number if is_minus else number).to_bytes(
                size, "little" if self.little else "big", signed=item.signed
            )
        if item.kind == "float":
            return self.float(dice.randrange(1, 10**7) / 100)
        digits = f"{number:0{size}}".encode(self.page)
        zone = (0xF0, 0xC0, 0xD0)[item.signed + is_minus] if self.page == "cp037" else (0x30, 0x70)[is_minus]
        return digits[:-1] + bytes([zone | digits[-1] & 0xF])

    def float(self, value: float) -> bytes:
        if self.floats != "hfp":
            return struct.pack("<d" if self.floats == "ieee-little" else ">d", value)
        exponent = next(power for power in range(-8, 16) if value < 16.0**power)
        return bytes([64 + exponent]) + round(value / 16.0**exponent * 2**56).to_bytes(7)


@dataclass
class Trial:
    entries: list[str]
    data: bytes
    flags: list[str]
    damage: str = ""  # a phrase that names it
    shifts: list[tuple[int, int]] = field(default_factory=list)  # each one's field, by index, and its bytes


def framed(dice: random.Random, records: list[bytes], recfm: str) -> tuple[bytes, list[str]]:
    if recfm != "V":
        return b"".join(records), ["--recfm", recfm]
    order, count, blocked = dice.choice(
        [("big", 4, False)] * 3 + [("big", 4, True), ("big", 0, False), ("little", 0, False)]
    )

    def worded(data: bytes) -> bytes:
        return struct.pack(">Hxx" if order == "big" else "<Hxx", len(data) + count) + data

    parts = [worded(record) for record in records]
    if blocked:
        parts = [worded(b"".join(parts[at : at + 7])) for at in range(0, len(parts), 7)]
    flags = [
        "--rdw",
        order,
        "--rdw-length",
        "inclusive" if count else "exclusive",
        "--bdw",
        "yes" if blocked else "no",
    ]
    return b"".join(parts), ["--recfm", "V", *flags]


def changed(writer: Writer, fields: list[Field], how: str, at: int) -> int:
    """Alters the copybook, and gives how much later the data then lies."""
    old = fields[at]
    if how == "field-added":
        fields.insert(at, writer.field())
        return -fields[at].size() * fields[at].times
    if how == "field-removed" or old.kind == "binary":
        return fields.pop(at).size() * old.times
    steps = [step * (1 + (old.kind == "packed")) for step in (-2, -1, 1, 2, 3)]
    fields[at] = replace(
        old, digits=old.digits + writer.dice.choice([it for it in steps if old.digits + it > 0])
    )
    return (old.size() - fields[at].size()) * old.times


def record_types(writer: Writer, count: int, kind: str) -> Trial:
    dice, recfm = writer.dice, "layout" if kind == "headerless" else writer.dice.choice("FV")
    views = {code: writer.fields("packed") for code in dice.sample("JKQWZ", dice.randint(2, 4))}
    entries, flags = [], []
    for number, (code, fields) in enumerate(views.items()):
        entries += [f"01 VIEW{number}.", f"05 MARK{number} PIC X.", *(it.entry() for it in fields)]
        flags += ["--when", f"VIEW{number}: MARK{number} = '{code}'"]
    codes = [*views, *dice.choices(list(views), k=count)]
    records = [code.encode(writer.page) + writer.record(views[code]) for code in codes]
    if recfm == "F":
        records = [it.ljust(max(map(len, records)), " ".encode(writer.page)) for it in records]
    data, framing = framed(dice, records, recfm)
    return Trial(entries, data, flags + framing)


def variable_table(writer: Writer, count: int) -> Trial:
    dice, space = writer.dice, " ".encode(writer.page)
    before, element, after = writer.fields(), replace(writer.field(), times=1), writer.fields()
    odo, recfm = dice.choice(
        [("slide", "V"), ("slide", "F"), ("slide", "layout"), ("fixed", "F"), ("fixed", "V")]
    )
    records = []
    for used in [2, *(dice.randint(0, 5) for _ in range(count))]:
        table, unused = writer.record([element] * used), space * element.size() * (5 - used)
        start = writer.record(before) + f"{used:02}".encode(writer.page) + table
        records.append(
            start
            + unused * (odo == "fixed")
            + writer.record(after)
            + unused * ((odo, recfm) == ("slide", "F"))
        )
    table_entries = ["05 USED PIC 99.", element.entry()[:-1], "OCCURS 0 TO 5 DEPENDING ON USED."]
    entries = ["01 REC.", *(it.entry() for it in before), *table_entries, *(it.entry() for it in after)]
    data, framing = framed(dice, records, recfm)
    return Trial(entries, data, ["--odo", odo, *framing])


def make(kind: str, dice: random.Random) -> Trial:
    page = "cp037" if kind in ("text-mode", "utf-8") or dice.random() < 0.7 else "latin1"
    writer, count, flags = Writer(dice, page), dice.choice([8, 20, 60, 200]), ["--codepage", page]
    if kind in ("types", "headerless", "odo"):
        trial = variable_table(writer, count) if kind == "odo" else record_types(writer, count, kind)
        return replace(trial, flags=trial.flags + flags)
    needs = {
        "dialect": "binary",
        "byte-order": "binary",
        "floats": "float",
        "text-mode": "packed",
        "slip": "packed",
    }
    fields = writer.fields(*[needs[kind]] * 2 if kind in needs else [])
    if kind == "dialect":
        writer.dialect = dice.choice(["microfocus", "gnucobol"])
        flags += ["--dialect", writer.dialect]
    elif kind == "byte-order":
        writer.little, flags = True, [*flags, "--binary", "little"]
    elif kind == "floats":
        writer.floats = dice.choice(["hfp", "ieee", "ieee-little"])
        flags += ["--float", writer.floats]
    records, extra = [writer.record(fields) for _ in range(count)], dice.randint(1, 20)
    length, recfm = len(records[0]), "F" if kind in ("padded", "slip", "text-mode") else dice.choice("FFV")

    def line(text: str, size: int) -> bytes:
        return text.ljust(size)[:size].encode(page)

    if kind == "padded":
        records = [record + line("", extra) for record in records]
    elif kind == "prefix":
        records = [line(f"{at:0{extra}}"[-extra:], extra) + record for at, record in enumerate(records)]
        flags += ["--record-offset", str(extra)]
    elif kind == "end-records":
        records = [line("HDR 20310715 LEDGER", length), *records, line(f"TRL {count:08}", length)]
        flags += ["--skip-records", "1", "--skip-trailing-records", "1"]
    data, framing = framed(dice, records, recfm)
    flags += framing + ["--lrecl", str(length + extra)] * (kind in ("padded", "prefix") and recfm == "F")
    trial = Trial([], data, flags)
    if kind == "file-header":
        trial.data = line("EXTRACT OF 2031-07-15 NIGHTLY", extra + 9) + data
        flags += ["--skip-bytes", str(extra + 9)]
    elif kind == "cut-short":
        trial.data, trial.damage = data[: -dice.randint(1, length - 1)], "cut short"
    elif kind == "slip":
        at = dice.randrange(2 * length, len(data) - 4 * length)
        trial.data, trial.damage = data[:at] + data[at + 1 :], "lost 1 byte"
    elif kind in ("text-mode", "utf-8"):
        trial.data = (
            data.decode("cp037").encode("latin1") if kind == "text-mode" else data.decode("latin1").encode()
        )
        trial.damage = "text mode" if kind == "text-mode" else "UTF-8"
    elif kind.startswith("field-") or kind == "two-changes":
        # The last field is left alone, as a change there moves nothing.
        sites = sorted(dice.sample(range(len(fields) - 1), 1 + (kind == "two-changes")), reverse=True)
        hows = [kind if kind in KINDS[:14] else dice.choice(KINDS[11:14]) for _ in sites]
        trial.shifts = [(at, changed(writer, fields, how, at)) for at, how in zip(sites, hows, strict=True)]
    trial.entries = ["01 REC.", *(it.entry() for it in fields)]
    return trial


def judge_shifts(report: Report, trial: Trial) -> str:
    """The shift must be right, and the field or the span that it names must be the altered one, or next to it."""
    if not report["shifts"]:
        return WRONG if report["verdict"] in ("fits", "damaged") else UNSURE
    names = [entry.split()[1] for entry in trial.entries[1:]]
    spans = [[names.index(name) if name in names else 0 for name in it["between"]] for it in report["shifts"]]
    is_placed = any(low - 1 <= at <= high + 1 for low, high in spans for at, _ in trial.shifts)
    times = {entry.split()[1]: int(entry[-2]) for entry in trial.entries if "OCCURS" in entry}
    moves = [it["bytes"] * times.get(it["cause"].split(" takes ")[0], 1) for it in report["shifts"]]
    if is_placed and sum(moves) == sum(by for _, by in trial.shifts):
        return RIGHT
    return UNSURE if any("something else" in it["text"] for it in report["problems"]) else WRONG


def score_trial(runner: Runner, trial: Trial) -> tuple[str, Report]:
    runner.folder.mkdir(parents=True, exist_ok=True)
    (runner.folder / "layout.cpy").write_text("".join(f"       {entry}\n" for entry in trial.entries))
    (runner.folder / "data.dat").write_bytes(trial.data)
    report = runner.sniff("-c", "layout.cpy", "data.dat")
    if trial.shifts:
        return judge_shifts(report, trial), report
    if not trial.damage:
        return runner.judge(report, ["data.dat"], ["-c", "layout.cpy", "data.dat", *trial.flags]), report
    if any(trial.damage in problem["text"] for problem in report["problems"]):
        return RIGHT, report
    return UNSURE if report["verdict"] == "undecided" else WRONG, report


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path)
    parser.add_argument("corpus", type=Path, nargs="?", help="a folder of cases, each with its case.json")
    parser.add_argument("--trials", type=int, default=20, metavar="N", help="random files of each kind")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=KINDS, metavar="KIND")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="write the random files here, and keep them")
    options = parser.parse_args()
    binary, scores = options.binary.resolve(), dict[str, Counter[str]]()

    def note(group: str, name: str, outcome: str, report: Report, truth: object = "") -> None:
        has_doubts = any(doubt["topic"] != "code page" for doubt in report["doubts"])
        scores.setdefault(group, Counter()).update([outcome] + ["hedged"] * (outcome == RIGHT and has_doubts))
        if outcome != RIGHT:
            print(f"{outcome}: {name} ({report['verdict']}) {truth}", flush=True)

    for path in sorted(options.corpus.glob("*/case.json")) if options.corpus else []:
        note("corpus", path.parent.name, *score_case(binary, path))
    with tempfile.TemporaryDirectory() as scratch:
        for kind in options.kinds:
            for number in range(options.trials):
                name, trial = f"{kind}-{number}", make(kind, random.Random(f"{options.seed} {kind} {number}"))
                outcome, report = score_trial(Runner(binary, (options.keep or Path(scratch)) / name), trial)
                note(kind, name, outcome, report, trial.shifts or trial.damage or " ".join(trial.flags))
    print(f"{'':15}{RIGHT:>7}{'(hedged)':>10}{UNSURE:>13}{WRONG:>7}")
    for group, score in scores.items():
        print(f"{group:15}{score[RIGHT]:7}{score['hedged']:10}{score[UNSURE]:13}{score[WRONG]:7}")
    return int(any(score[WRONG] for score in scores.values()))


if __name__ == "__main__":
    sys.exit(main())
