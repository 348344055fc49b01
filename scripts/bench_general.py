"""Times the general hierarchy: a two-grid radius, and ten V-cycles with their Galerkin set-up.

Usage: python3 scripts/bench_general.py [--binary PATH] [--cores N] [--repeats N] [--keep]
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import timing

RADIUS = "radius --n 64 --c 3 --smoother tweed --restriction volume --hierarchy general"
CYCLES = "converge --c 2 --smoother tweed --restriction volume --coarse-operator galerkin --max-cycles 10 --tol 0 --plot false"
CENTRINGS = {"nodes": "--centring node", "cells": "--centring cell --boundary neumann"}
SIZES = [(256, 2), (512, 2), (1024, 2), (32, 3), (64, 3), (128, 3)]


def cases() -> list[tuple[str, int, str]]:
    """The name, the cells and the arguments of each."""
    radii = [
        (f"two-grid radius, 64² {name}, {operator}", 64**2, f"{RADIUS} {keys} --coarse-operator {operator}")
        for name, keys in CENTRINGS.items()
        for operator in ["rediscretised", "galerkin"]
    ]
    cycles = [
        (f"ten V-cycles, {n}{'²³'[dim - 2]} {name}", n**dim, f"{CYCLES} {keys} --n {n} --dim {dim}")
        for name, keys in CENTRINGS.items()
        for n, dim in SIZES
    ]
    return radii + cycles


def measure(binary: Path, arguments: str, cores: int) -> tuple[float, float]:
    """The seconds and the peak megabytes of the whole process."""
    line = [str(binary), *arguments.split(), f"--threads={cores}", "--format=json", f"--out={timing.WORK}"]
    with tempfile.NamedTemporaryFile("r") as peak:
        started = time.perf_counter()
        done = subprocess.run(
            [sys.executable, "-S", "-I", "-c", timing.LAUNCHER, peak.name, *line],
            capture_output=True,
            text=True,
            check=False,
        )
        seconds = time.perf_counter() - started
        if done.returncode:
            sys.exit(f"mgrun {arguments} exited with {done.returncode}:\n{done.stderr}")
        record = json.loads(done.stdout)[0]
        if record["hierarchy"] != "general" or record.get("cycles", 10) != 10:
            sys.exit(f"mgrun {arguments} did not do the work that is timed:\n{done.stdout}")
        return seconds, float(peak.read())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", type=Path, default=timing.MGRUN)
    parser.add_argument("--cores", type=int, default=2)
    parser.add_argument("--repeats", type=int, default=3, help="the fastest run counts")
    parser.add_argument(
        "--keep", action="store_true", help="store the timings in results/benchmarks/general.csv"
    )
    options = parser.parse_args()

    rows: list[dict[str, object]] = []
    lines = []
    for name, cells, arguments in cases():
        seconds, megabytes = min(
            measure(options.binary, arguments, options.cores) for _ in range(options.repeats)
        )
        rows.append(
            {
                "problem": name,
                "cores": options.cores,
                "seconds": round(seconds, 3),
                "megabytes": round(megabytes),
            }
        )
        lines.append([name, f"{seconds:.2f}", f"{1e6 * seconds / cells:.1f}", f"{megabytes:.0f}"])
    print(timing.markdown(["Case", "Seconds", "µs per cell", "MB"], lines))
    if options.keep:
        timing.keep(timing.RESULTS / "general.csv", rows)


if __name__ == "__main__":
    main()
