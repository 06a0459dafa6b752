#!/usr/bin/env python3
"""Holds copycast against GnuCOBOL, on seeded random copybooks.

The compiler writes records, and copycast must read back every value. Then copycast encodes the same values,
and the compiled program must find them. Expected values are the ones that this script chose.

    scripts/gnucobol/crosscheck.py --copycast target/release/copycast --seeds 20
"""

import argparse
import json
import random
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

import program
from fields import Features
from layouts import Item, Maker, Record, Value
from program import Case


@dataclass(frozen=True)
class Setup:
    """A configuration of the compiler, and the flags that describe its files."""

    cobc: str
    copycast: str
    features: Features
    # The files are translated, as a transfer in text mode would.
    ebcdic: bool = False


# On this side of a transfer, the machine order that COMP-5 takes is not IBM's: only `ibm-native` has it.
SETUPS = {
    "ibm": Setup(
        "-std=ibm -fodoslide", "--dialect ibm", Features(native_binary=False, ibm_sizes=True, slides=True)
    ),
    "ibm-native": Setup(
        "-std=ibm -fodoslide -fbinary-byteorder=native -fsign=EBCDIC",
        "--dialect ibm --binary little --sign ebcdic-custom",
        Features(ibm_sizes=True, slides=True),
    ),
    "ibm-ebcdic": Setup(
        "-std=ibm -fodoslide -fsign=EBCDIC",
        "--dialect ibm",
        Features(characters_only=True, slides=True),
        ebcdic=True,
    ),
    # Micro Focus ignores SYNC. GnuCOBOL's mf-strict.conf says so too, but the compiler aligns all the same.
    "microfocus": Setup("-std=mf", "--dialect microfocus", Features(sync=False)),
    "gnucobol": Setup("-std=default -fcomplex-odo", "--dialect gnucobol", Features()),
}


def _json(value: Value) -> str:
    if isinstance(value, dict):
        return "{" + ",".join(f'"{name}":{_json(inner)}' for name, inner in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ",".join(map(_json, value)) + "]"
    return f"{value:f}" if isinstance(value, Decimal) else json.dumps(value)


def _differences(item: Item, expected: Value, found: Value, path: str) -> Iterator[str]:
    if isinstance(expected, dict) and isinstance(found, dict) and expected.keys() == found.keys():
        for child in item.children:
            if child.name in expected:
                yield from _differences(child, expected[child.name], found[child.name], child.name)
    elif isinstance(expected, list) and isinstance(found, list) and len(expected) == len(found):
        for index, pair in enumerate(zip(expected, found, strict=True), 1):
            yield from _differences(item, *pair, f"{path}({index})")
    elif not _is_same(item, expected, found):
        clauses = item.storage.clauses if item.storage else "group"
        yield f"{path} ({clauses}): expected {_json(expected)}, found {_json(found)}"


def _is_same(item: Item, expected: Value, found: Value) -> bool:
    if item.storage and item.storage.kind == "edited" and found is None:
        # Zero is all spaces under BLANK WHEN ZERO, and in a picture with no 9.
        return expected == 0 and ("BLANK" in item.storage.clauses or "9" not in item.storage.clauses)
    if item.storage and item.storage.kind == "float" and isinstance(expected, Decimal):
        # Single precision prints in the fewest digits that tell it apart.
        return isinstance(found, Decimal) and abs(found - expected) <= abs(expected) / 2**24
    return expected == found


class Batch:
    """Many layouts, compiled into one program in `folder`."""

    def __init__(self, setup: Setup, seed: int, layouts: int, folder: Path, copycast: str) -> None:
        self.setup, self.folder, self.copycast = setup, folder, copycast
        rng = random.Random(f"{setup.cobc} {seed}")
        self.cases = []
        for index in range(layouts):
            is_variable = index % 2 == 1 and not setup.ebcdic
            root = Maker(rng, setup.features, f"L{index}").record(with_odo=is_variable or index % 4 == 2)
            records = [Record.drawn(rng, root) for _ in range(3)]
            self.cases.append(Case(f"L{index}", root, records, is_variable))
            (folder / f"L{index}.cpy").write_text(root.source())
        (folder / "crosscheck.cob").write_text(program.source(self.cases))
        self.run(["cobc", "-x", "-w", "-O0", *setup.cobc.split(), "crosscheck.cob"])

    def run(self, command: list[str]) -> str:
        done = subprocess.run(
            command, cwd=self.folder, capture_output=True, text=True, check=False, timeout=60
        )
        if done.returncode:
            raise RuntimeError(f"{shlex.join(command)}\n{done.stderr}")
        return done.stdout

    def flags(self, case: Case) -> list[str]:
        flags = ["-c", f"{case.name}.cpy", *self.setup.copycast.split()]
        flags += ["--codepage", "37" if self.setup.ebcdic else "ascii"]
        flags += ["--recfm", "gnucobol" if case.is_variable else "F"]
        for item in case.root.walk():
            if item.rule:
                flags += ["--when", f"{item.name}: {item.rule[0]} = '{item.rule[1]}'"]
            if item.storage and item.storage.kind == "edited":
                flags += ["--field", f"{item.name}: number"]
        return flags

    def translate(self, name: str, source: str, target: str) -> None:
        if self.setup.ebcdic:
            path = self.folder / name
            path.write_bytes(path.read_bytes().decode(source).encode(target))

    def decoding_differences(self) -> list[str]:
        """Where copycast reads something other than what the compiler was told to write."""
        self.run(["./crosscheck", "write"])
        differences = []
        for case in self.cases:
            self.translate(f"{case.name}.dat", "latin1", "cp037")
            output = ["--names", "original", "--to", "jsonl", "-o", "-"]
            try:
                text = self.run([self.copycast, "convert", *self.flags(case), f"{case.name}.dat", *output])
            except RuntimeError as error:
                differences.append(str(error))
                continue
            rows: list[Value] = [
                json.loads(line, parse_float=Decimal, parse_int=Decimal) for line in text.splitlines()
            ]
            differences += _differences(case.root, [record.row for record in case.records], rows, case.name)
        return differences

    def encoding_differences(self) -> list[str]:
        """Where the compiled program finds something other than what copycast was told to write."""
        for case in self.cases:
            rows, out = f"{case.name}.jsonl", f"{case.name}.encoded"
            (self.folder / rows).write_text("".join(_json(record.row) + "\n" for record in case.records))
            self.run([self.copycast, "encode", *self.flags(case), rows, "-o", out, "--overwrite"])
            self.translate(out, "cp037", "latin1")
        *differences, agreed = self.run(["./crosscheck", "read"]).splitlines()
        if int(agreed) != self.value_count():
            differences.append(f"{int(agreed)} of {self.value_count()} values agree")
        return differences

    def value_count(self) -> int:
        return sum(len(record.moves) for case in self.cases for record in case.records)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--copycast", required=True, type=Path, help="the binary")
    parser.add_argument("--setup", choices=SETUPS, action="append", help="default: all")
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--layouts", type=int, default=20, help="for each setup and seed")
    parser.add_argument("--keep", type=Path, help="a folder in which to leave the programs and their files")
    args = parser.parse_args()
    failed = False
    with tempfile.TemporaryDirectory() as scratch:
        for name in args.setup or SETUPS:
            for seed in range(args.first_seed, args.first_seed + args.seeds):
                folder = (args.keep or Path(scratch)) / f"{name}-{seed}"
                folder.mkdir(parents=True, exist_ok=True)
                batch = Batch(SETUPS[name], seed, args.layouts, folder, str(args.copycast.resolve()))
                differences = [f"decode: {line}" for line in batch.decoding_differences()]
                differences += [f"encode: {line}" for line in batch.encoding_differences()]
                print(f"{name}, seed {seed}: {batch.value_count()} values, {len(differences)} differences")
                print(*differences, sep="\n", end="\n" if differences else "")
                failed |= bool(differences)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
