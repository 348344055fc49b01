"""Peer driver: fast diagonalisation in NumPy, on a stretched grid.

The JSON line and the problem of hypre_poisson.c with sigma = 1: laplace(u) = f
with zero boundary values, each row multiplied by minus its control volume
to give A u = b.

    python numpy_peer.py fastdiag-tri 2 1024 wall 3
    OPENBLAS_NUM_THREADS=1 python numpy_peer.py fastdiag 3 128 centre 1.5

setup_s and solve_s leave out assembly; user_s and sys_s cover setup plus solve.
A direct method that misses the tolerance is refined, and `iterations` counts
its solves. The residual check that decides this is not timed when it passes.
"""

import argparse
import functools
import json
import math
import resource
import sys
import time
from collections.abc import Callable

import numpy as np
import scipy.linalg
from numpy.typing import NDArray

TOL = 1e-8

Array = NDArray[np.float64]
Solve = Callable[[Array], tuple[Array, int]]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("method", choices=["fastdiag", "fastdiag-tri"])
    parser.add_argument("dim", type=int, choices=[2, 3])
    parser.add_argument("n", type=int, help="intervals per axis (even)")
    parser.add_argument("stretch", choices=["uniform", "wall", "centre"])
    parser.add_argument("c", type=float, nargs="?", default=0.0)
    args = parser.parse_args()
    if args.n < 4 or args.n % 2:
        parser.error("n must be even and at least 4")
    if args.stretch != "uniform" and not args.c > 0:
        parser.error("c must be positive")
    return args


def nodes(n: int, stretch: str, c: float) -> Array:
    s: Array = 2.0 * np.arange(n + 1) / n
    if stretch == "wall":
        return 0.5 * (1 + np.tanh(c * (s - 1)) / math.tanh(c))
    if stretch == "centre":
        return np.where(s <= 1, np.tanh(c * s), 2 * math.tanh(c) - np.tanh(c * (2 - s))) / (2 * math.tanh(c))
    return 0.5 * s


def outer(ufunc: np.ufunc, vector: Array, count: int) -> Array:
    return functools.reduce(ufunc.outer, [vector] * count)


class Problem:
    """A = sum over axes of K on that axis and diag(width) on the others."""

    def __init__(self, dim: int, x: Array) -> None:
        self.dim = dim
        self.link = 1 / np.diff(x)
        self.width = 0.5 * (x[2:] - x[:-2])
        self.diagonal = self.link[:-1] + self.link[1:]  # of the tridiagonal K
        self.off = -self.link[1:-1]
        inner = x[1:-1]
        waves = [np.sin(3 * inner + 1), np.cos(5 * inner), np.cos(2 * inner)][:dim]
        self.b: Array = functools.reduce(np.multiply.outer, waves)
        self.b += 1
        self.b *= outer(np.multiply, self.width, dim)
        self.b *= -1

    def residual(self, u: Array) -> Array:
        r = self.b.copy()
        area = outer(np.multiply, self.width, self.dim - 1)[..., None]
        for axis in range(self.dim):
            flux = np.diff(np.moveaxis(u, axis, -1), prepend=0, append=0) * self.link
            np.moveaxis(r, axis, -1)[...] += area * np.diff(flux)
        return r

    def modes(self) -> tuple[Array, Array]:
        """K v = lambda W v with V' W V = I. One decomposition serves every axis."""
        scale = self.width**-0.5
        values, vectors = scipy.linalg.eigh_tridiagonal(
            self.diagonal * scale**2, self.off * scale[:-1] * scale[1:], lapack_driver="stevd"
        )
        vectors *= scale[:, None]
        return values, vectors


def transform(matrix: Array, u: Array, axes: range) -> Array:
    """Apply `matrix` along each of `axes` with dense products and no transposes."""
    m, shape = len(matrix), u.shape
    for axis in axes:
        if axis == len(shape) - 1:
            u = u.reshape(-1, m) @ matrix.T
        else:
            u = matrix @ u.reshape(m**axis, m, -1)
    return u.reshape(shape)


# Each method does its setup and returns a function b -> (u, iterations).


def fastdiag(problem: Problem) -> Solve:
    values, vectors = problem.modes()
    eigenvalues = outer(np.add, values, problem.dim)
    axes = range(problem.dim)

    def solve(b: Array) -> tuple[Array, int]:
        u = transform(vectors.T, b, axes)
        u /= eigenvalues
        return transform(vectors, u, axes), 1

    return solve


def fastdiag_tri(problem: Problem) -> Solve:
    """Diagonalise all axes but the slowest; run Thomas along it on whole layers."""
    values, vectors = problem.modes()
    shift = outer(np.add, values, problem.dim - 1)
    off, m, axes = problem.off, len(values), range(1, problem.dim)
    inverse_pivot = np.empty_like(problem.b)
    for i in range(m):
        pivot = problem.diagonal[i] + problem.width[i] * shift
        if i:
            pivot -= off[i - 1] ** 2 * inverse_pivot[i - 1]
        np.reciprocal(pivot, out=inverse_pivot[i])

    def solve(b: Array) -> tuple[Array, int]:
        u = transform(vectors.T, b, axes)
        u[0] *= inverse_pivot[0]
        for i in range(1, m):
            u[i] -= off[i - 1] * u[i - 1]
            u[i] *= inverse_pivot[i]
        for i in range(m - 2, -1, -1):
            u[i] -= off[i] * inverse_pivot[i] * u[i + 1]
        return transform(vectors, u, axes), 1

    return solve


METHODS: dict[str, Callable[[Problem], Solve]] = {"fastdiag": fastdiag, "fastdiag-tri": fastdiag_tri}


def stamp() -> Array:
    usage = resource.getrusage(resource.RUSAGE_SELF)
    return np.array([time.perf_counter(), usage.ru_utime, usage.ru_stime])


def peak_mb() -> int:
    return round(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)


def main(args: argparse.Namespace) -> int:
    x = nodes(args.n, args.stretch, args.c)
    if not np.all(np.diff(x) > 0):
        sys.exit("c is so large that nodes coincide")
    problem = Problem(args.dim, x)

    start = stamp()
    solve = METHODS[args.method](problem)
    ready = stamp()
    u, iterations = solve(problem.b)
    done, peak = stamp(), peak_mb()
    for refinements_left in (3, 2, 1, 0):
        r = problem.residual(u)
        residual = np.linalg.norm(r) / np.linalg.norm(problem.b)
        if residual <= TOL or not refinements_left:
            break
        correction, extra = solve(r)
        u += correction
        iterations += extra
        done, peak = stamp(), peak_mb()

    converged = bool(residual <= TOL)
    record = {
        "method": args.method,
        "n": args.n,
        "dim": args.dim,
        "stretch": args.stretch,
        "c": args.c,
        "iterations": iterations,
        "setup_s": round((ready - start)[0], 4),
        "solve_s": round((done - ready)[0], 4),
        "user_s": round((done - start)[1], 4),
        "sys_s": round((done - start)[2], 4),
        "peak_mb": peak,
        "converged": converged,
        "rel_residual": float(f"{residual:.3e}"),
        "u_centre": float(f"{u.flat[u.size // 2]:.12e}"),
    }
    print(json.dumps(record))
    return 0 if converged else 1


if __name__ == "__main__":
    sys.exit(main(parse_arguments()))
