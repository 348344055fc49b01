#!/usr/bin/env python3
"""Times Fourier analysis, the hexagonal, geodesic and diagonal cycles, and their sources' tables.

Prints Markdown. Run `cargo build --release` first, and keep the machine otherwise idle.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent

Rows = Iterator[list[str]]


@dataclass
class Mgrun:
    """Runs the binary on one core. Each figure is the best of `repeats` runs."""

    binary: Path
    out: str
    repeats: int

    def run(self, command: str) -> tuple[list[dict[str, Any]], float]:
        """The records of one run, and its seconds from start to exit."""
        line = [str(self.binary), *command.split(), "--threads", "1", "--format", "json", "--out", self.out]
        start = time.perf_counter()
        done = subprocess.run(line, capture_output=True, text=True, check=False)
        seconds = time.perf_counter() - start
        # A cell that differs from its published value exits with 1, but the run is still whole.
        if done.returncode not in (0, 1) or not done.stdout:
            sys.exit(f"mgrun {command} exited with {done.returncode}:\n{done.stderr}")
        return json.loads(done.stdout), seconds

    def seconds(self, command: str) -> float:
        return min(self.run(command)[1] for _ in range(self.repeats))

    def cycle(self, case: str) -> dict[str, Any]:
        """The record of the run with the fastest median cycle."""
        command = f"converge {case} --max-cycles 6 --plot false"
        return min((self.run(command)[0][0] for _ in range(self.repeats)), key=lambda run: run["cycle_s"])


def fourier(mgrun: Mgrun) -> Rows:
    yield ["`mgrun lfa`", "Two grids, ms", "Three grids, ms"]
    for case in (
        "--grid hexagonal --smoother jacobi",
        "--grid hexagonal --smoother four-colour",
        "--smoother checkerboard",
        "--smoother alternating-zebra --n 1024x32",
        "--smoother checkerboard --dim 3",
    ):
        yield [f"`{case}`", *(f"{1e3 * mgrun.seconds(f'lfa {case} --levels {k}'):.0f}" for k in (2, 3))]


def cells(mgrun: Mgrun, grid: str, counts: dict[int, int]) -> Rows:
    """Nanoseconds per cell and V(1,1) cycle; `counts` has the cells at each n."""
    yield ["Smoother", *(f"n = {n} ({count:,} cells)" for n, count in counts.items())]
    for smoother in ("jacobi", "gauss-seidel", "coarse-fine", "four-colour"):
        if (grid, smoother) != ("geodesic", "gauss-seidel"):
            cycles = {n: mgrun.cycle(f"--grid {grid} --smoother {smoother} --n {n}") for n in counts}
            yield [smoother, *(f"{1e9 * cycles[n]['cycle_s'] / count:.1f}" for n, count in counts.items())]


def hexagonal(mgrun: Mgrun) -> Rows:
    return cells(mgrun, "hexagonal", {n: n * n for n in (256, 1024, 2560)})


def geodesic(mgrun: Mgrun) -> Rows:
    return cells(mgrun, "geodesic", {n: 10 * n * n + 2 for n in (32, 128, 256, 512)})


def diagonal(mgrun: Mgrun) -> Rows:
    yield ["Nodes", "Diagonal, ms", "Standard, ms", "Ratio", "Ratio of flops", "Ratio of time per digit"]
    for name, size in (("2049²", "--n 2048"), ("257³", "--n 256 --dim 3")):
        new, old = (
            mgrun.cycle(f"--grid diagonal --scheme {kind} {size}") for kind in ("diagonal", "standard")
        )
        ratios = (new[field] / old[field] for field in ("cycle_s", "flops", "seconds_per_digit"))
        yield [name, *(f"{1e3 * run['cycle_s']:.1f}" for run in (new, old)), *(f"{r:.2f}" for r in ratios)]


def tables(mgrun: Mgrun) -> Rows:
    yield ["Spec", "Cells", "Seconds"]
    for source in ("hexagonal", "diagonal", "pror", "textbook"):
        for spec in sorted((ROOT / "configs" / "tables").glob(f"{source}-*.toml")):
            records, seconds = mgrun.run(f"table --config tables/{spec.name}")
            yield [f"`{spec.stem}`", str(len(records)), f"{seconds:.2f}"]


SECTIONS: dict[str, tuple[str, Callable[[Mgrun], Rows]]] = {
    "fourier": ("Fourier analysis: the whole command", fourier),
    "hexagonal": ("Hexagonal V(1,1) cycle: ns per cell", hexagonal),
    "geodesic": ("Geodesic V(1,1) cycle: ns per cell", geodesic),
    "diagonal": ("Diagonal against standard V(0,1) cycle", diagonal),
    "tables": ("Tables: the whole command, run once", tables),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", type=Path, default=ROOT / "target" / "release" / "mgrun")
    parser.add_argument("--only", nargs="+", choices=list(SECTIONS), default=list(SECTIONS))
    parser.add_argument("--repeats", type=int, default=3, help="runs to take the best of (default: 3)")
    options = parser.parse_args()
    if not options.binary.is_file():
        parser.error(f"{options.binary} is missing; run `cargo build --release`, or give --binary")
    if options.repeats < 1:
        parser.error("--repeats must be 1 or more")
    with tempfile.TemporaryDirectory() as out:
        mgrun = Mgrun(options.binary.resolve(), out, options.repeats)
        for title, measure in (SECTIONS[name] for name in options.only):
            header, *rows = measure(mgrun)
            print(f"## {title}\n")
            for row in (header, ["---"] + ["---:"] * (len(header) - 1), *rows):
                print(f"| {' | '.join(row)} |")
            print(flush=True)


if __name__ == "__main__":
    main()
