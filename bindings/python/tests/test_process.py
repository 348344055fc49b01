"""Threads, forks, signals and memory."""

import multiprocessing
import signal
import subprocess
import sys
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import mgrun
import numpy as np
import pytest

LARGE = {"n": 400, "sigma": "exp(x*y)"}
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs fork and signals")


@pytest.fixture
def ctrl_c():
    """A shell starts a background job with Ctrl-C ignored, and its children inherit that."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


def python(code):
    return subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, timeout=300, check=True
    ).stdout


def test_any_number_of_threads_gives_the_same_bits():
    with ThreadPoolExecutor(3) as pool:
        first, *others = pool.map(lambda threads: mgrun.solve(1, threads=threads, **LARGE).u, [1, 2, 3])
    assert all(np.array_equal(first, other) for other in others)


@posix
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("start", ["fork", "spawn"])
@pytest.mark.parametrize("keys", [LARGE, {"n": 150, "exact": "x", "sigma": "1+x"}])
def test_workers_solve_after_their_parent_has(start, keys):
    expected, records = mgrun.solve(**keys), mgrun.radius(n=16, c=[0, 3])
    with multiprocessing.get_context(start).Pool(1) as pool:
        result = pool.apply_async(mgrun.solve, kwds=keys).get(120)
        assert pool.apply_async(mgrun.radius, kwds={"n": 16, "c": [0, 3]}).get(120) == records
    assert np.array_equal(result.u, expected.u) and result.fluxes == expected.fluxes


@posix
def test_a_solver_is_inherited_by_a_fork():
    code = f"""
import mgrun, os, signal
solver = mgrun.Solver(threads=2, **{LARGE})
u = solver.solve(1).u
if os.fork() == 0:
    signal.alarm(120)
    os._exit(int((solver.solve(1).u != u).any()))
print(os.wait()[1])
"""
    assert python(code) == "0\n"


@posix
def test_ctrl_c_from_another_thread_ends_a_solve_early(ctrl_c):
    solver = mgrun.Solver(centring="cell", sigma=np.exp(4 * np.random.default_rng(1).normal(size=(800, 800))))
    f, u = np.ones(solver.shape), np.zeros(solver.shape)

    # This thread sees u change only if the solve works in place, and has let go of the GIL.
    def interrupt():
        while not u[400, 400]:
            pass
        signal.raise_signal(signal.SIGINT)

    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        solver.solve(f, out=u)
    assert solver.solve(f, out=u).iterations > 0


@posix
def test_ctrl_c_ends_a_sweep_of_hours(ctrl_c):
    code = """
import mgrun, signal, threading
threading.Timer(1, signal.raise_signal, [signal.SIGINT]).start()
try:
    mgrun.radius(n=512, c="0..3/0.001", threads=1)
except KeyboardInterrupt:
    print(len(mgrun.radius(n=8, threads=1)))
"""
    assert python(code) == "1\n"


@pytest.mark.parametrize("order", "CF")
def test_contiguous_doubles_are_not_copied(order):
    f, u = np.ones((300, 200), order=order), np.zeros((300, 200), order=order)
    solver = mgrun.Solver(n=(299, 199))
    tracemalloc.start()
    solver.solve(f, out=u)
    solver.set_sigma(f)
    mgrun.solve(f, sigma=f, out=u)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < f.nbytes / 10


def test_scipy_is_not_imported_for_a_solve():
    assert python("import mgrun, sys; mgrun.Solver(n=8).solve(); print('scipy' in sys.modules)") == "False\n"


def test_the_command_keeps_its_exit_status():
    done = subprocess.run(
        [sys.executable, "-m", "mgrun", "radius", "--n=1"], capture_output=True, text=True, check=False
    )
    assert done.returncode == 2 and done.stderr.startswith("error: --n")
