#!/usr/bin/env python3
"""Times `encode` and `generate` beside `check`, as whole processes, on records generated for each copybook.

    scripts/bench/encode.py --copycast target/release/copycast schemas/ledger.cpy

Each rate is in MB of records a second, the best of several runs; each share is of the rate of `check`.
"""

import argparse
import json
import subprocess
import tempfile
import time
from pathlib import Path


def best_seconds(command: list[str], runs: int) -> float:
    def once() -> float:
        start = time.perf_counter()
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        return time.perf_counter() - start

    return min(once() for _ in range(runs))


def measure(copycast: str, copybook: Path, megabytes: int, runs: int, folder: Path) -> dict[str, float]:
    def command(name: str, *rest: str | Path) -> list[str]:
        flags = ["-q", "-c", copybook, "--recfm", "F", "--codepage", "37"]
        return [str(word) for word in [copycast, name, *flags, *rest]]

    layout = json.loads(subprocess.check_output([copycast, "layout", str(copybook), "--to", "json"]))
    count, records = str(megabytes * 10**6 // layout["record_length"]["max"]), folder / "records.dat"
    subprocess.run(command("generate", "-n", count, "-o", records), check=True)
    seconds = {"check": best_seconds(command("check", records), runs)}
    for name, ending in [("Arrow", "arrow"), ("Parquet", "parquet"), ("CSV", "csv"), ("JSONL", "jsonl")]:
        table = folder / f"table.{ending}"
        subprocess.run(command("convert", records, "-o", table), check=True)
        repeats = runs if name == "Arrow" else 1 + runs // 4
        seconds[name] = best_seconds(command("encode", table, "-o", "/dev/null"), repeats)
        if name == "Arrow":
            to_disk = command("encode", table, "-o", folder / "again.dat", "--overwrite")
            seconds["Arrow, to disk"] = best_seconds(to_disk, 1 + runs // 4)
            subprocess.run(["cmp", records, folder / "again.dat"], check=True)
        table.unlink()
    seconds["generate"] = best_seconds(command("generate", "-n", count, "-o", "/dev/null"), 1 + runs // 4)
    return {name: records.stat().st_size / 1e6 / taken for name, taken in seconds.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("copybooks", nargs="+", type=Path)
    parser.add_argument("--copycast", default="copycast", help="the binary")
    parser.add_argument("--megabytes", type=int, default=200)
    parser.add_argument("--runs", type=int, default=5)
    args = parser.parse_args()
    for index, copybook in enumerate(args.copybooks):
        with tempfile.TemporaryDirectory() as folder:
            rates = measure(args.copycast, copybook, args.megabytes, args.runs, Path(folder))
        if index == 0:
            print("| layout |", " | ".join(rates), "|\n|" + " --- |" * (1 + len(rates)))
        cells = [f"{rate:,.0f} ({rate / rates['check']:.0%})" for rate in rates.values()]
        print(f"| {copybook.stem} |", " | ".join([f"{rates['check']:,.0f}", *cells[1:]]), "|", flush=True)


if __name__ == "__main__":
    main()
