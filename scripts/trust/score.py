#!/usr/bin/env python3
"""Score `convert` and `sniff` on seeded files, sound and unsound. docs/warnings.md has the method.

Exits with 1 if a file is read wrongly without a word, or if a sound one gets a warning or is refused.
"""

import argparse
import json
import random
import subprocess
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any

from kinds import SOUND, UNSOUND, Case

RIGHT, CAUGHT, SILENT, ALARM = "right", "caught", "silently wrong", "false alarm"
KINDS = [*SOUND, *UNSOUND]


def comparable(row: dict[str, Any]) -> dict[str, Any]:
    """Without nulls, and with a VARCHAR as its text and a table as its elements."""
    flat: dict[str, Any] = {}
    for name, value in row.items():
        if isinstance(value, dict):
            flat[name] = value[f"{name}T"]
        elif isinstance(value, list):
            flat |= {f"{name}_{at + 1}": element for at, element in enumerate(value)}
        else:
            flat[name] = Decimal(value) if isinstance(value, float) else value
    return {name: value for name, value in flat.items() if value is not None}


def run(folder: Path, *command: str) -> subprocess.CompletedProcess[str]:
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace", check=False)
    assert done.returncode in (0, 1, 2), f"{folder}: {done.stderr}"
    return done


def convert(binary: str, folder: Path, flags: list[str], case: Case) -> tuple[bool, str]:
    """Whether the rows are true, and the first warning or error."""
    done = run(folder, binary, "convert", *flags, "data.bin", "--to", "jsonl", "-o", "-")
    rows = [comparable(json.loads(line, parse_float=Decimal)) for line in done.stdout.split("\n") if line]
    said = [line for line in done.stderr.split("\n") if line.startswith(("warning:", "error:"))]
    return done.returncode == 0 and rows == [comparable(row) for row in case.rows], "".join(said[:1])


def score(options: argparse.Namespace, number: int) -> list[tuple[str, str, str]]:
    """For each command: its name, its outcome and what it said."""
    kind = KINDS[number % len(KINDS)]
    case = (SOUND | UNSOUND)[kind](random.Random(f"{options.seed} {number}"))
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(options.keep or scratch, str(number))
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "layout.cpy").write_text(case.copybook)
        (folder / "data.bin").write_bytes(case.data)
        flags = ["-c", "layout.cpy", *case.flags]
        is_true, said = convert(options.binary, folder, flags, case)
        outcome = (ALARM if kind in SOUND else CAUGHT) if said else RIGHT if is_true else SILENT
        results = [("convert", outcome, said)]
        if not options.no_sniff:
            report = json.loads(
                run(folder, options.binary, "sniff", *flags, "data.bin", "--to", "json").stdout
            )
            is_true, said = (
                convert(options.binary, folder, report["arguments"], case)
                if report["verdict"] == "fits"
                else (False, report["verdict"])
            )
            doubted = ALARM if kind in SOUND and report["verdict"] == "mismatch" else CAUGHT
            results.append(("sniff", RIGHT if is_true else doubted if said else SILENT, said))
    return results


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=lambda name: str(Path(name).resolve()))
    parser.add_argument("--files", type=int, default=3000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--no-sniff", action="store_true")
    parser.add_argument("--keep", metavar="FOLDER", help="keep each file there, under its number")
    options = parser.parse_args()
    totals = Counter[tuple[str, str, str]]()
    with ProcessPoolExecutor() as pool:
        for number, results in enumerate(
            pool.map(partial(score, options), range(options.files), chunksize=16)
        ):
            kind = KINDS[number % len(KINDS)]
            for command, outcome, said in results:
                totals[command, "sound" if kind in SOUND else "unsound", outcome] += 1
                if outcome in (SILENT, ALARM):
                    print(f"{number} {kind}: {command}: {outcome} {said}", file=sys.stderr)
    outcomes = [RIGHT, CAUGHT, SILENT, ALARM]
    print(f"| command | files | {' | '.join(outcomes)} |\n| --- | --- |{' ---: |' * len(outcomes)}")
    for command, files in sorted({key[:2] for key in totals}):
        print(
            f"| `{command}` | {files} | {' | '.join(f'{totals[command, files, it]:,}' for it in outcomes)} |"
        )
    return int(any(count and outcome in (SILENT, ALARM) for (_, _, outcome), count in totals.items()))


if __name__ == "__main__":
    sys.exit(main())
