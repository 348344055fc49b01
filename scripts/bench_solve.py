#!/usr/bin/env python3
"""Times `mgrun solve` beside hypre, NumPy and PyAMG, checks that they agree, and draws the comparison.

Needs `cargo build --release`, hypre with MPI (Debian's libhypre-dev), NumPy, SciPy, PyAMG and matplotlib.
Runs accumulate in target/bench-solve, so a long benchmark can be made in pieces. Each figure is the median
of the runs so far. Prints Markdown.
"""

import argparse
import itertools
import json
import os
import shlex
import statistics
import subprocess
import sys
import tempfile
from collections import defaultdict
from dataclasses import asdict, dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PEERS = ROOT / "scripts" / "peers"
WORK = ROOT / "target" / "bench-solve"

STRETCHES = {"wall": "3", "centre": "1.5"}
SIGMA = "exp(x+y)+10*x*y"
# The solvers stop at a residual of 1e-8, which leaves their answers about this far apart.
AGREEMENT = 1e-6

# Each family's solvers. By default it runs those that were fastest in a survey of them all.
FAMILIES = {
    "mgrun": ["auto", "multigrid"],
    "hypre": ["smg", "pcg-smg", "pcg-pfmg", "pcg-boomeramg"],
    "NumPy": ["fastdiag-tri", "fastdiag"],
    "PyAMG": ["pyamg"],
    "SuperLU": ["splu"],
}
FAMILY = {solver: family for family, solvers in FAMILIES.items() for solver in solvers}


@dataclass(frozen=True)
class Problem:
    dim: int
    n: int
    variable: bool = False

    def label(self) -> str:
        return f"{self.n}{'²³'[self.dim - 2]}{', variable σ' if self.variable else ''}"

    def doubles(self, megabytes: float) -> float:
        return float(megabytes * 2**20 / 8 / (self.n - 1) ** self.dim)

    def takes(self, solver: str) -> bool:
        if self.variable:
            return FAMILY[solver] == "hypre" or solver == "auto"
        return solver != "splu" or self.dim == 2

    def default_solvers(self, stretch: str) -> list[str]:
        hypre = "pcg-pfmg" if (self.dim, stretch) == (3, "centre") else "smg"
        # The general sparse solvers are too slow for the larger grids.
        others = ["multigrid"] if self.dim == 3 else ["pyamg", "splu"] if self.n <= 1024 else []
        return ["auto", hypre, "fastdiag-tri", *others]


PROBLEMS = {
    "1024": Problem(2, 1024),
    "2048": Problem(2, 2048),
    "128": Problem(3, 128),
    "256": Problem(3, 256),
    "2048-sigma": Problem(2, 2048, variable=True),
    "128-sigma": Problem(3, 128, variable=True),
}


@dataclass(frozen=True)
class Run:
    problem: str
    stretch: str
    cores: int
    solver: str
    # What `auto` picked.
    method: str
    iterations: int
    seconds: float
    megabytes: float
    centre: float


def hypre_driver() -> Path:
    source, driver = PEERS / "hypre_poisson.c", WORK / "hypre_poisson"
    if not driver.exists() or driver.stat().st_mtime < source.stat().st_mtime:
        flags = shlex.split(os.environ.get("HYPRE_CFLAGS", "-I/usr/include/hypre"))
        subprocess.run(["mpicc", "-O2", *flags, str(source), "-o", str(driver), "-lHYPRE", "-lm"], check=True)
    return driver


def command(binary: Path, problem: Problem, stretch: str, cores: int, solver: str) -> list[str]:
    grid = [str(problem.dim), str(problem.n), stretch, STRETCHES[stretch]]
    if FAMILY[solver] == "hypre":
        launcher = (
            ["mpirun", "--allow-run-as-root", "--oversubscribe", "-np", str(cores)] if cores > 1 else []
        )
        return [*launcher, str(hypre_driver()), solver, *grid, f"sigma={int(problem.variable)}"]
    if FAMILY[solver] != "mgrun":
        return [sys.executable, str(PEERS / "python_peers.py"), solver, *grid]
    options = {
        **dict(zip(["dim", "n", "stretch", "c"], grid, strict=True)),
        "rhs": "1+sin(3*x+1)*cos(5*y)" + ("*cos(2*z)" if problem.dim == 3 else ""),
        "sigma": SIGMA if problem.variable else "1",
        "probe": ":".join(["0.5"] * problem.dim),
        "method": solver,
        "threads": str(cores),
        "plot": "false",
        "format": "json",
        "out": str(WORK),
    }
    return [str(binary), "solve", *(f"--{key}={value}" for key, value in options.items())]


def measure(binary: Path, name: str, stretch: str, cores: int, solver: str) -> Run:
    line = command(binary, PROBLEMS[name], stretch, cores, solver)
    # OpenBLAS is left to find its own best kernels.
    environment = {key: value for key, value in os.environ.items() if not key.startswith("OPENBLAS_")}
    environment["OPENBLAS_NUM_THREADS"] = "1" if FAMILY[solver] == "hypre" else str(cores)
    with tempfile.TemporaryFile("w+") as output:
        process = subprocess.Popen(line, stdout=output, env=environment)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        text = output.read()
    if process.returncode:
        sys.exit(f"{shlex.join(line)} exited with {process.returncode}:\n{text}")
    if FAMILY[solver] == "mgrun":
        (record,) = json.loads(text)
        peak = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
        record |= {"peak_mb": peak, "u_centre": record["probes"][0]}
    else:
        record = json.loads(text)
    seconds = record["setup_s"] + record["solve_s"]
    figures = (record["method"], record["iterations"], seconds, record["peak_mb"], record["u_centre"])
    return Run(name, stretch, cores, solver, *figures)


def check_agreement(runs: list[Run]) -> float:
    """The largest relative difference between two answers to one problem."""
    worst = 0.0
    for a, b in itertools.combinations(runs, 2):
        if (a.problem, a.stretch) == (b.problem, b.stretch):
            worst = max(worst, abs(a.centre / b.centre - 1))
            if not worst <= AGREEMENT:
                sys.exit(f"the answers at the centre differ:\n{a}\n{b}")
    return worst


Case = tuple[str, int, str]


def medians(runs: list[Run]) -> dict[Case, list[Run]]:
    """For each stretching, core count and problem: every solver's median, fastest first."""
    repeats: dict[tuple[Case, str], list[Run]] = defaultdict(list)
    for run in runs:
        repeats[(run.stretch, run.cores, run.problem), run.solver].append(run)
    cases: dict[Case, list[Run]] = defaultdict(list)
    for (case, _), same in repeats.items():
        middle = {
            key: statistics.median(getattr(run, key) for run in same) for key in ("seconds", "megabytes")
        }
        cases[case].append(Run(**(asdict(same[0]) | middle)))
    order = itertools.product(STRETCHES, sorted({run.cores for run in runs}), PROBLEMS)
    return {case: sorted(cases[case], key=lambda run: run.seconds) for case in order if case in cases}


def best(runs: list[Run], family: str) -> Run | None:
    return next((run for run in runs if FAMILY[run.solver] == family), None)


def title(stretch: str, cores: int) -> str:
    return (
        f"{stretch.capitalize()} c = {STRETCHES[stretch]}, {'one core' if cores == 1 else f'{cores} cores'}"
    )


def print_tables(cases: dict[Case, list[Run]]) -> None:
    for (stretch, cores), group in itertools.groupby(cases.items(), key=lambda item: item[0][:2]):
        print(f"\n### {title(stretch, cores)}\n")
        print(
            "| Problem | Solver | Iterations | Seconds | Doubles per unknown | Against hypre | Against NumPy |"
        )
        print("| --- | --- | ---: | ---: | ---: | ---: | ---: |")
        for (_, _, name), runs in group:
            problem, rivals = PROBLEMS[name], [best(runs, "hypre"), best(runs, "NumPy")]
            for run in runs:
                family = FAMILY[run.solver]
                ratios = [
                    f"{r.seconds / run.seconds:.1f}×" if r and family == "mgrun" else "" for r in rivals
                ]
                solver = f"{family} `{run.solver}`" + (f" ({run.method})" if run.solver == "auto" else "")
                figures = [str(run.iterations), f"{run.seconds:.2f}", f"{problem.doubles(run.megabytes):.1f}"]
                print(f"| {' | '.join([problem.label(), solver, *figures, *ratios])} |")


def draw(cases: dict[Case, list[Run]], path: Path) -> None:
    """Time and memory on the first stretching and core count that were run."""
    # Imported late, as a child's peak memory starts from its parent's.
    from matplotlib.figure import Figure

    stretch, cores, _ = next(iter(cases))
    shown = {name: runs for (s, c, name), runs in cases.items() if (s, c) == (stretch, cores)}
    colours = {"auto": "#0072b2", "multigrid": "#56b4e9", "hypre": "#d55e00", "NumPy": "#e69f00"}
    figure = Figure(figsize=(10, 5.5), layout="constrained")
    time, memory = figure.subplots(1, 2, sharey=True, width_ratios=[3, 2])
    legend, middles, y = {}, [], 0.0
    for name, runs in shown.items():
        own = [run for run in runs if FAMILY[run.solver] == "mgrun"]
        peers = [best(runs, family) for family in ("hypre", "NumPy")]
        top = y
        for run in sorted([*own, *filter(None, peers)], key=lambda run: run.seconds):
            kind = run.solver if run in own else FAMILY[run.solver]
            doubles, colour = PROBLEMS[name].doubles(run.megabytes), colours[kind]
            bar = time.barh(y, run.seconds, color=colour)
            time.bar_label(bar, fmt="%.2f", padding=3, fontsize=9)
            memory.bar_label(memory.barh(y, doubles, color=colour), fmt="%.1f", padding=3, fontsize=9)
            legend[f"mgrun, {kind}" if run in own else f"{kind}, best method"] = bar
            y += 1
        middles.append((top + y - 1) / 2)
        y += 0.8
    time.set_yticks(middles, [PROBLEMS[name].label() for name in shown])
    time.set(xscale="log", xlabel="set-up and solve to 1e-8, seconds")
    time.xaxis.set_major_formatter("{x:g}")
    time.invert_yaxis()
    memory.set(xlabel="peak memory, doubles per unknown")
    for axes in (time, memory):
        axes.margins(x=0.12, y=0.02)
        axes.spines[["top", "right"]].set_visible(False)
        axes.tick_params(axis="y", length=0)
    figure.suptitle(title(stretch, cores))
    figure.legend(list(legend.values()), list(legend), loc="outside lower center", ncols=5, frameon=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=130)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", nargs="*", choices=PROBLEMS, default=list(PROBLEMS))
    parser.add_argument("--stretch", nargs="+", choices=STRETCHES, default=list(STRETCHES))
    parser.add_argument("--cores", nargs="+", type=int, default=[1, 2])
    parser.add_argument("--solvers", nargs="+", choices=FAMILY, help="default: mgrun and each peer's best")
    parser.add_argument("--repeats", type=int, default=1, help="rounds, in each of which every solver runs")
    parser.add_argument("--fresh", action="store_true", help="forget the earlier runs")
    parser.add_argument("--binary", type=Path, default=ROOT / "target" / "release" / "mgrun")
    parser.add_argument("--figure", type=Path, default=ROOT / "results" / "benchmarks" / "solve.png")
    options = parser.parse_args()
    if options.problems and not options.binary.exists():
        parser.error(f"{options.binary} does not exist; run `cargo build --release`")

    WORK.mkdir(parents=True, exist_ok=True)
    log = WORK / "runs.jsonl"
    with log.open("w" if options.fresh else "a", buffering=1) as file:
        cases = itertools.product(options.problems, options.stretch, options.cores, range(options.repeats))
        for name, stretch, cores, _ in cases:
            problem = PROBLEMS[name]
            for solver in filter(problem.takes, options.solvers or problem.default_solvers(stretch)):
                run = measure(options.binary, name, stretch, cores, solver)
                print(f"{name}, {title(stretch, cores)}, {solver}: {run.seconds:.2f} s", file=sys.stderr)
                print(json.dumps(asdict(run)), file=file)

    runs = [Run(**json.loads(line)) for line in log.read_text().splitlines()]
    if not runs:
        parser.error("there are no runs to report")
    print(f"The answers at the centre agree within {check_agreement(runs):.0e}, relatively.")
    print_tables(medians(runs))
    draw(medians(runs), options.figure)


if __name__ == "__main__":
    main()
