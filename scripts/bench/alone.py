#!/usr/bin/env python3
"""Time copycast against itself: threads, kernels, formats, harder data and ten times the size.

FOLDER caches the workloads; the `size` table needs 12 GB more for a while. Prints Markdown tables,
and exits with 1 when a result is wrong or a target is missed. Needs numpy, pyarrow, GNU time and dd.
"""

import copy
import shutil
from collections.abc import Iterator
from pathlib import Path

import measure
from measure import JOB_NAMES, PEAK_MEGABYTES, Timing, Workload, print_head, print_row, repeated

FIXED = ["ledger", "numeric", "text"]
JOBS = ["check", "parquet", "csv"]
# Each workload, and the clean one whose rate it is held against.
HARD = {
    "ledger-blanks": "ledger",
    "numeric-blanks": "numeric",
    "ledger-accents": "ledger",
    "text-accents": "text",
    "wide": None,
    "groups": None,
}
HARD_SHARE = 0.5
TIMES_LARGER = 10
PARTITIONED_PEAK_MEGABYTES = 600
LINEAR_SHARE = 0.75  # of the small file's MB/s


class Bench:
    """Each table is a method, which prints it and yields what falls short."""

    def __init__(self, binary: str, folder: Path, runs: int, seed: int) -> None:
        self.binary, self.folder, self.runs, self.seed = binary, folder, runs, seed

    def load(self, name: str) -> Workload:
        return Workload(name, self.folder, self.seed)

    def time(self, load: Workload, job: str, *flags: str) -> Timing:
        return repeated([*load.command(self.binary, job), *flags], load.out(job), self.runs)

    def rate(self, load: Workload, job: str, *flags: str) -> float:
        return load.rate(self.time(load, job, *flags))

    def wrong(self, load: Workload, job: str) -> Iterator[str]:
        if job != "check" and not load.is_right(job):
            yield f"{job} {load.name} is WRONG"

    def cores(self) -> Iterator[str]:
        print_head(["job", "workload"], ["two threads", "one thread", "one, no AVX-512", "one, scalar"])
        settings = [["--threads", "2"]]
        settings += [["--threads", "1", "--kernels", kernels] for kernels in ("auto", "no-avx512", "scalar")]
        for job in JOBS:
            for load in map(self.load, FIXED):
                print_row(
                    JOB_NAMES[job], load.name, *(f"{self.rate(load, job, *flags):,.0f}" for flags in settings)
                )
        yield from ()

    def formats(self) -> Iterator[str]:
        loads = [self.load(name) for name in FIXED]
        print_head(["output"], [f"{name}: {figure}" for name in FIXED for figure in ("MB/s", "size")])
        cells = []
        for load in loads:
            out = load.out("copy")
            command = ["dd", f"if={load.data}", f"of={out}", "bs=4M", "conv=fsync"]
            cells += [f"{load.rate(repeated(command, out, self.runs)):,.0f}", "1.00"]
        print_row("a plain copy, synced (`dd`)", *cells)
        codecs = [("parquet", "--compression", codec) for codec in ("none", "lz4", "zstd", "gzip")]
        deltas = ("parquet", "--parquet-encodings", "auto")
        for job, *flags in [("parquet",), *codecs, deltas, ("arrow",), ("csv",), ("jsonl",)]:
            cells = []
            for load in loads:
                rate = self.rate(load, job, *flags)
                cells += [f"{rate:,.0f}", f"{load.out(job).stat().st_size / load.data.stat().st_size:.2f}"]
            print_row(JOB_NAMES[job] + (f", `{' '.join(flags)}`" if flags else ""), *cells)
        yield from ()

    def hard(self) -> Iterator[str]:
        print_head(["workload"], [*(JOB_NAMES[job] for job in JOBS), "peak MB"])
        for name, clean in HARD.items():
            load, cells, peak = self.load(name), [], 0.0
            for job in JOBS:
                timing = self.time(load, job)
                peak = max(peak, timing.peak_megabytes)
                # The flat columns of a table are not the ones that have totals.
                if (name, job) != ("groups", "csv"):
                    yield from self.wrong(load, job)
                cells.append(f"{load.rate(timing):,.0f}")
                if clean:
                    share = load.rate(timing) / self.rate(self.load(clean), job)
                    cells[-1] += f" ({share:.0%})"
                    if share < HARD_SHARE:
                        yield f"{job} {name} at {share:.0%} of {clean}"
            print_row(name, *cells, f"{peak:.0f}")
            if peak > PEAK_MEGABYTES:
                yield f"{name} peaks at {peak:.0f} MB"

    def size(self) -> Iterator[str]:
        small = self.load("ledger")
        large = enlarged(small)
        sizes = [f"{load.data.stat().st_size / 1e9:.1f} GB" for load in (small, large)]
        print_head(["job"], [f"{figure} at {size}" for figure in ("MB/s", "peak MB") for size in sizes])
        try:
            for job in JOBS:
                before, after = self.time(small, job), self.time(large, job)
                yield from self.wrong(large, job)
                if after.peak_megabytes > PEAK_MEGABYTES:
                    yield f"{job} {large.name} peaks at {after.peak_megabytes:.0f} MB"
                large.out(job).unlink(missing_ok=True)
                if large.rate(after) < LINEAR_SHARE * small.rate(before):
                    yield f"{job} slows down with size"
                figures = small.rate(before), large.rate(after), before.peak_megabytes, after.peak_megabytes
                print_row(JOB_NAMES[job], *(f"{figure:,.0f}" for figure in figures))
            before, after = self.partitioned(small), self.partitioned(large)
            if after.peak_megabytes > PARTITIONED_PEAK_MEGABYTES:
                yield f"--partition-by peaks at {after.peak_megabytes:.0f} MB"
            figures = small.rate(before), large.rate(after), before.peak_megabytes, after.peak_megabytes
            print_row("Parquet, about 900 unsorted partitions", *(f"{figure:,.0f}" for figure in figures))
        finally:
            large.data.unlink()

    def partitioned(self, load: Workload) -> Timing:
        """One run, as it takes long."""
        command = [*load.command(self.binary, "parquet"), "--partition-by", "BRANCH"]
        timing = measure.timed(command, load.out("parquet"))
        shutil.rmtree(load.out("parquet"))
        return timing


def enlarged(small: Workload) -> Workload:
    large = copy.deepcopy(small)
    large.name = f"{small.name}-large"
    large.data = small.data.with_stem(large.name)
    with open(large.data, "wb") as out:
        for _ in range(TIMES_LARGER):
            with open(small.data, "rb") as part:
                shutil.copyfileobj(part, out)
    large.facts["rows"] *= TIMES_LARGER
    large.facts["totals"] = {name: total * TIMES_LARGER for name, total in small.facts["totals"].items()}
    return large


def main() -> None:
    tables = {table.__name__: table for table in (Bench.cores, Bench.formats, Bench.hard, Bench.size)}
    parser = measure.parser(__doc__)
    parser.add_argument("--table", choices=tables, action="append")
    options = parser.parse_args()
    bench = Bench(options.binary, options.folder, options.runs, options.seed)
    misses = [miss for name in options.table or tables for miss in tables[name](bench)]
    for out in options.folder.glob("ours.*"):
        out.unlink()
    measure.conclude(misses)


if __name__ == "__main__":
    main()
