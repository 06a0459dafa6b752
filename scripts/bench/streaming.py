#!/usr/bin/env python3
"""Time batches streamed into pyarrow against the same batches from the Rust library's Reader.

BINARY is target/release/examples/stream, from `cargo build --release --example stream`, and the Python
package must be a release build too. FOLDER caches the workloads. Prints a Markdown table, and exits with 1
when a result is wrong or a target is missed.
"""

import subprocess
import time
from collections import Counter
from collections.abc import Iterator
from typing import Any

import copycast
import measure
import pyarrow as pa
import workloads
from measure import Workload, leaves, print_head, print_row, total

LEAST_SHARE = 0.85


def library_seconds(binary: str, load: Workload) -> float:
    """By the program's own clock, which leaves out the start of the process."""
    output = subprocess.check_output([binary, load.data, "--copybook", load.copybook, *load.facts["args"]])
    return float(output.split()[1])


def batches(load: Workload) -> Iterator[pa.RecordBatch]:
    options: dict[str, Any] = {"copybook": load.copybook}
    for flag, value in zip(load.facts["args"][::2], load.facts["args"][1::2], strict=True):
        options.setdefault(flag.removeprefix("--"), []).append(value)
    yield from pa.RecordBatchReader.from_stream(copycast.read(load.data, **options))


def python_seconds(load: Workload) -> float:
    start = time.perf_counter()
    for _ in batches(load):
        pass
    return time.perf_counter() - start


def is_right(load: Workload) -> bool:
    rows, totals = 0, Counter[str]()
    for batch in batches(load):
        rows += batch.num_rows
        for name, column in leaves("", batch.to_struct_array()):
            totals[name] += total(column)
    return bool(rows == load.facts["rows"] and totals == Counter(load.facts["totals"]))


def main() -> None:
    options, misses = measure.parser(__doc__).parse_args(), []
    print_head(["workload"], ["Rust, MB/s", "Python, MB/s", "share"])
    for name in workloads.WORKLOADS:
        load = Workload(name, options.folder, options.seed)
        # This also warms the page cache.
        if not is_right(load):
            misses.append(f"{name} is WRONG")
        pairs = [(library_seconds(options.binary, load), python_seconds(load)) for _ in range(options.runs)]
        # A run takes a fraction of a second, so whatever else the machine does would sway a median.
        rust, python = (load.data.stat().st_size / 1e6 / min(times) for times in zip(*pairs, strict=True))
        print_row(name, f"{rust:,.0f}", f"{python:,.0f}", f"{python / rust:.0%}")
        if python < LEAST_SHARE * rust:
            misses.append(f"{name} at {python / rust:.0%} of the library")
    measure.conclude(misses)


if __name__ == "__main__":
    main()
