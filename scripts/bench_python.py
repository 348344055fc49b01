#!/usr/bin/env python3
"""Times the same solves from Python and from Rust, in turns, and checks that their answers agree.

Needs `pip install .` in this clone. Raw timings go to results/benchmarks/python.csv, and a Markdown table is
printed: the least of each time, and the median of what Python's call spends outside the solver's set-up and solve.
"""

import argparse
import json
import math
import os
import statistics
import subprocess
import sys
import time
from typing import NamedTuple

import mgrun
import numpy as np
import timing

RUST = timing.ROOT / "target" / "release" / "examples" / "from_rust"


class Case(NamedTuple):
    n: int
    sigma: str
    order: str
    threads: int
    # With 1, the set-up counts too.
    repeats: int


CASES = {
    "2048², C order": Case(2048, "constant", "x-slowest", 1, 1),
    "2048², Fortran order": Case(2048, "constant", "x-fastest", 1, 1),
    "2048², two threads": Case(2048, "constant", "x-slowest", 2, 1),
    "2048², σ an array": Case(2048, "variable", "x-slowest", 1, 1),
    "2048², σ an array, repeated": Case(2048, "variable", "x-slowest", 1, 5),
    "32², repeated": Case(32, "constant", "x-slowest", 1, 20_000),
}


def from_python(case: Case) -> dict[str, float]:
    """What bindings/python/examples/from_rust.rs does."""
    x = (1 + np.tanh(3 * np.linspace(-1, 1, case.n + 1)) / np.tanh(3)) / 2
    f, sigma = 1 + np.outer(x, x), np.exp(np.add.outer(x, x))
    if case.order == "x-fastest":
        f, sigma = f.T, sigma.T
    keys = {"n": case.n, "c": 3, "threads": case.threads, "sigma": sigma if case.sigma == "variable" else 1}
    seconds, inside = [], []
    if case.repeats == 1:
        started = time.perf_counter()
        result = mgrun.solve(f, out=None, config=None, **keys)
        seconds.append(time.perf_counter() - started)
        inside.append(result.setup_s + result.solve_s)
    else:
        solver, u = mgrun.Solver(config=None, **keys), np.zeros_like(f)
        for _ in range(case.repeats):
            u.fill(0)
            started = time.perf_counter()
            result = solver.solve(f, out=u)
            seconds.append(time.perf_counter() - started)
            inside.append(result.solve_s)
    outside = statistics.median(whole - part for whole, part in zip(seconds, inside))
    middle = result.u[case.n // 2, case.n // 2]
    return {"setup_s": 0, "solve_s": statistics.median(seconds), "outside_s": outside, "middle": middle}


def measure(name: str, rounds: int) -> list[dict[str, object]]:
    case, rows = CASES[name], list[dict[str, object]]()
    lines = {"Rust": [str(RUST), *map(str, case)], "Python": [sys.executable, __file__, "--one", name]}
    for _ in range(rounds):
        records = {language: timing.run(line) for language, line in lines.items()}
        if not math.isclose(records["Rust"]["middle"], records["Python"]["middle"], rel_tol=1e-9):
            sys.exit(f"{name}: the answers differ: {records}")
        for language, record in records.items():
            seconds = record["seconds" if case.repeats == 1 else "solve_s"]
            rows.append(
                {
                    "problem": name,
                    "language": language,
                    "seconds": f"{seconds:.4g}",
                    "outside_s": f"{record.get('outside_s', 0):.3g}",
                }
            )
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=11, help="runs of each case in each language")
    parser.add_argument("--one", choices=CASES, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.one:
        print(json.dumps(from_python(CASES[arguments.one])))
        return

    build = ["cargo", "build", "--release", "--package=mgrun-python", "--example=from_rust"]
    subprocess.run(build, cwd=timing.ROOT, env=os.environ | {"PYO3_BUILD_EXTENSION_MODULE": "1"}, check=True)
    rows = timing.keep(
        timing.RESULTS / "python.csv", [row for name in CASES for row in measure(name, arguments.rounds)]
    )

    def line(name: str) -> list[str]:
        def column(language: str, field: str) -> list[float]:
            return [
                float(row[field]) for row in rows if (row["problem"], row["language"]) == (name, language)
            ]

        rust, python = min(column("Rust", "seconds")), min(column("Python", "seconds"))
        outside = statistics.median(column("Python", "outside_s"))
        scale, unit = (1e6, "µs") if rust < 1e-3 else (1e3, "ms")
        return [name, *(f"{scale * seconds:.3g} {unit}" for seconds in (rust, python, outside))]

    print(timing.markdown(["Problem", "Rust", "Python", "Outside the solver"], map(line, CASES)))


if __name__ == "__main__":
    main()
