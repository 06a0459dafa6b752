"""What the benchmarks share: timing whole processes, checking results, and printing Markdown."""

import argparse
import json
import re
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet
import workloads

PEAK_MEGABYTES = 400
JOB_NAMES = {"check": "decode only", "parquet": "Parquet", "csv": "CSV", "jsonl": "JSONL", "arrow": "Arrow"}
Command = Sequence[str | Path]


@dataclass
class Timing:
    seconds: float
    peak_megabytes: float


@dataclass
class Race:
    """Our rate and the peer's, in megabytes of input a second."""

    workload: str
    ours: float
    peers: float

    @property
    def ratio(self) -> float:
        return self.ours / self.peers


def timed(command: Command, out: Path) -> Timing:
    out.unlink(missing_ok=True)
    start = time.perf_counter()
    done = subprocess.run(
        ["/usr/bin/time", "-f", "%M", *command], check=False, capture_output=True, text=True
    )
    seconds = time.perf_counter() - start
    if done.returncode:
        sys.exit(f"{command[0]} failed: {' '.join(done.stderr.split())[:300]}")
    return Timing(seconds, int(done.stderr.split()[-1]) / 1000)


def typical(timings: list[Timing]) -> Timing:
    """The median time and the highest peak."""
    return Timing(median(each.seconds for each in timings), max(each.peak_megabytes for each in timings))


def repeated(command: Command, out: Path, runs: int) -> Timing:
    timed(command, out)  # warms the page cache
    return typical([timed(command, out) for _ in range(runs)])


class Workload:
    """A workload's files in the folder, written if they are not there yet."""

    def __init__(self, name: str, folder: Path, seed: int) -> None:
        self.name = name
        self.copybook, self.data, facts = (folder / f"{name}.{ending}" for ending in ("cpy", "dat", "json"))
        if not facts.exists():
            folder.mkdir(parents=True, exist_ok=True)
            workloads.write(name, folder, 500, seed)
        self.facts: dict[str, Any] = json.loads(facts.read_text())

    def rate(self, timing: Timing) -> float:
        """Megabytes of input a second."""
        return self.data.stat().st_size / 1e6 / timing.seconds

    def out(self, job: str) -> Path:
        return self.data.with_name(f"ours.{job}")

    def command(self, binary: str, job: str) -> Command:
        reads = ["-c", self.copybook, *self.facts["args"], self.data]
        return (
            [binary, "check", *reads] if job == "check" else [binary, "convert", *reads, "-o", self.out(job)]
        )

    def is_right(self, job: str) -> bool:
        """Whether the job's Parquet or CSV has the row count and column totals that went into the data."""
        if job == "csv":
            batches = csv_batches(self.out(job), self.copybook.read_text())
        else:
            batches = pyarrow.parquet.ParquetFile(self.out(job)).iter_batches(8192)
        rows, totals = 0, Counter[str]()
        for batch in batches:
            rows += batch.num_rows
            for name, column in leaves("", batch.to_struct_array()):
                totals[name] += total(column)
        return bool(rows == self.facts["rows"] and totals == Counter(self.facts["totals"]))


def leaves(name: str, column: pa.Array) -> Iterator[tuple[str, pa.Array]]:
    if pa.types.is_struct(column.type):
        for field, child in zip(column.type, column.flatten(), strict=True):
            yield from leaves(field.name, child)
    elif pa.types.is_list(column.type):
        yield from leaves(name, column.flatten())
    else:
        yield name.replace("_", "-"), column


def total(column: pa.Array) -> int:
    if pa.types.is_string(column.type):
        column = pc.utf8_length(column)
    elif pa.types.is_decimal(column.type):
        wide = column.cast(pa.decimal128(38, column.type.scale))
        return int(pc.sum(wide, min_count=0).as_py().scaleb(column.type.scale))
    return int(pc.sum(column, min_count=0).as_py())


def csv_batches(path: Path, copybook: str) -> Iterator[pa.RecordBatch]:
    types = {}
    for name, picture in re.findall(r"(\S+) +PIC (\S+)", copybook):
        scale = re.search(r"V9\((\d+)", picture)
        kind = pa.string() if "X" in picture else pa.decimal128(38, int(scale[1]) if scale else 0)
        types[name.replace("-", "_")] = kind
    reading = pyarrow.csv.ReadOptions(block_size=16 << 20)
    yield from pyarrow.csv.open_csv(
        path, reading, convert_options=pyarrow.csv.ConvertOptions(column_types=types)
    )


def parser(description: str | None) -> argparse.ArgumentParser:
    arguments = argparse.ArgumentParser(description=description)
    arguments.add_argument("binary")
    arguments.add_argument("folder", type=Path)
    arguments.add_argument("--runs", type=int, default=3)
    arguments.add_argument("--seed", type=int, default=1, help="for workloads not yet in FOLDER")
    return arguments


def print_row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def print_head(labels: list[str], figures: list[str]) -> None:
    print()
    print_row(*labels, *figures)
    print_row(*["---"] * len(labels), *["---:"] * len(figures))


def conclude(misses: list[str]) -> None:
    print("\nshort: " + "; ".join(misses) if misses else "\nevery target is met")
    sys.exit(bool(misses))
