#!/usr/bin/env python3
"""Time copycast beside copybook-arrow on the workloads, as whole processes, in one run.

FOLDER caches the workloads and the peer's build (some minutes, the first time). Each
Parquet and CSV result is checked against the workload's totals. Prints a Markdown table, and
exits with 1 when a result is wrong or a target is missed. Needs numpy, pyarrow and GNU time.
"""

import mmap
import os
import shutil
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import geometric_mean, median

import measure
import numpy as np
from measure import JOB_NAMES, PEAK_MEGABYTES, Race, Timing, Workload, print_row, timed, typical

FIXED = ["ledger", "numeric", "text"]  # the peer reads only fixed records
VARIABLE = ["orders", "segments"]
TARGETS = {"check": (25, 18), "parquet": (11, 8), "csv": (12, 8)}  # times the peer: mean, least
VARIABLE_SHARE = 0.4  # of ledger's MB/s
SIZE_RATIO = 1.10  # Parquet bytes, to the peer's


def build_peer(folder: Path) -> Path:
    binary = folder / "peer/target/release/peer"
    if not binary.exists():
        (folder / "peer/src").mkdir(parents=True, exist_ok=True)
        for source, name in [("manifest.toml", "Cargo.toml"), ("src/main.rs", "src/main.rs")]:
            shutil.copyfile(Path(__file__).parent / "peer" / source, folder / "peer" / name)
        subprocess.run(
            ["cargo", "build", "--release", "--target-dir", "target"], cwd=folder / "peer", check=True
        )
    return binary


def map_and_copy_seconds(path: Path) -> float:
    """How long every core takes only to map the file and copy it to a small buffer: the floor for decoding."""
    stretch, piece = 16 << 20, 1 << 20
    size = path.stat().st_size

    def copy(descriptor: int, start: int) -> None:
        pages = mmap.mmap(descriptor, min(stretch, size - start), prot=mmap.PROT_READ, offset=start)
        source, buffer = np.frombuffer(pages, np.uint8), np.empty(piece, np.uint8)
        for at in range(0, len(source), piece):
            buffer[: len(source) - at] = source[at : at + piece]

    with path.open("rb") as file, ThreadPoolExecutor(os.cpu_count()) as threads:
        begun = time.perf_counter()
        list(threads.map(lambda start: copy(file.fileno(), start), range(0, size, stretch)))
        return time.perf_counter() - begun


def compare(
    job: str, binary: str, peer: Path, loads: list[Workload], runs: int
) -> tuple[list[Race], list[str]]:
    """Print one job's rows; return its rates beside the peer's, and what falls short."""
    short, races, speeds = [], [], {}
    for load in loads:
        name, ours, ours_out = load.name, load.command(binary, job), load.out(job)
        peer_out = ours_out.with_stem("peer")
        theirs = [peer, load.copybook, load.data, *[peer_out] * (job != "check")]
        timed(ours, ours_out)  # warms the page cache
        ours_runs, peer_runs = [], []
        for _ in range(runs):
            ours_runs.append(timed(ours, ours_out))
            if name in FIXED:
                peer_runs.append(timed(theirs, peer_out))
        timing = typical(ours_runs)
        speeds[name] = load.rate(timing)
        against = ["", "", ""]
        if name in FIXED:
            races.append(Race(name, speeds[name], load.rate(typical(peer_runs))))
            against[:2] = f"{races[-1].peers:,.0f}", f"{races[-1].ratio:.1f}"
        elif speeds[name] < VARIABLE_SHARE * speeds["ledger"]:
            short.append(f"{job} {name} at {speeds[name] / speeds['ledger']:.0%} of ledger")
        if job == "parquet" and name in FIXED:
            size = ours_out.stat().st_size / peer_out.stat().st_size
            against[2] = f"{size:.2f}"
            if size > SIZE_RATIO:
                short.append(f"{name} file {size:.2f}x the peer's")
        if job != "check" and not load.is_right(job):
            short.append(f"{job} {name} is WRONG")
        if timing.peak_megabytes > PEAK_MEGABYTES:
            short.append(f"{job} {name} peaks at {timing.peak_megabytes:.0f} MB")
        print_row(JOB_NAMES[job], name, f"{speeds[name]:,.0f}", *against, f"{timing.peak_megabytes:.0f}")
        ours_out.unlink(missing_ok=True)
        peer_out.unlink(missing_ok=True)
    ratios = [race.ratio for race in races]
    mean, least = geometric_mean(ratios), min(ratios)
    print_row(JOB_NAMES[job], "**geometric mean**", "", "", f"**{mean:.1f}**", "", "")
    if mean < TARGETS[job][0] or least < TARGETS[job][1]:
        short.insert(0, f"{job} {mean:.1f}x, least {least:.1f}x (targets {TARGETS[job]})")
    return races, short


def main() -> None:
    parser = measure.parser(__doc__)
    parser.add_argument("--job", choices=TARGETS, action="append")
    parser.add_argument("--chart", type=Path, help="draw the rates in this SVG or PNG file; needs matplotlib")
    options = parser.parse_args()
    loads = [Workload(name, options.folder, options.seed) for name in FIXED + VARIABLE]
    peer = build_peer(options.folder)
    figures = ["MB/s", "peer's MB/s", "times the peer", "size, to the peer's", "peak MB"]
    measure.print_head(["job", "workload"], figures)
    seconds = median(map_and_copy_seconds(loads[0].data) for _ in range(options.runs + 1))
    print_row("a plain map and copy", loads[0].name, f"{loads[0].rate(Timing(seconds, 0)):,.0f}", *[""] * 4)
    misses, jobs = [], {}
    for job in options.job or TARGETS:
        chosen = loads[: len(FIXED)] if job == "csv" else loads
        jobs[JOB_NAMES[job]], short = compare(job, options.binary, peer, chosen, options.runs)
        misses += short
    if options.chart:
        import chart

        chart.draw(jobs, len(os.sched_getaffinity(0)), options.chart)
    measure.conclude(misses)


if __name__ == "__main__":
    main()
