"""The matrix and the cycle, in SciPy's solvers."""

import mgrun
import numpy as np
import pytest
from scipy import ndimage
from scipy.sparse import linalg

NOISE = ndimage.gaussian_filter(np.random.default_rng(1).normal(size=(60, 45)), 2)
ROUGH = np.where(NOISE > 0, 1e4, 1)
X, Y = np.linspace(0, 1, 61) ** 2, np.linspace(0, 1, 46)
PROBLEMS = {
    "direct": {"nodes": [X, Y], "boundary": ("dirichlet", "periodic")},
    "smooth": {"nodes": [X[::-1], Y], "sigma": "exp(x+y)"},
    "rough": {"centring": "cell", "sigma": np.asfortranarray(ROUGH)},
    "held": {
        "centring": "cell",
        "sigma": NOISE < 0.25,
        "fixed": NOISE < -0.25,
        "fixed_value": 3,
        "lambda_": 1,
    },
}


def test_the_matrix_is_the_five_point_stencil():
    second = lambda n: 2 * np.eye(n) - np.eye(n, k=1) - np.eye(n, k=-1)
    expected = np.kron(second(4), np.eye(3)) * 2 + np.kron(np.eye(4), second(3)) / 2
    for order in "CF":
        solver = mgrun.Solver(sigma=np.ones((6, 5), order=order), length=(5, 8))
        np.testing.assert_allclose(solver.matrix().toarray(), expected)
        np.testing.assert_allclose(solver.right_hand_side("x"), -2 * np.repeat([1, 2, 3, 4], 3))


@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.parametrize("method", [linalg.cg, linalg.gcrotmk, linalg.bicgstab, linalg.gmres])
def test_the_cycle_preconditions(name, method):
    solver = mgrun.Solver(boundary_value_x_low="1+y", **PROBLEMS[name])
    matrix, b = solver.matrix(), solver.right_hand_side("x")
    expected = linalg.spsolve(matrix.tocsc(), b)
    x, info = method(matrix, b, M=solver.preconditioner(), rtol=1e-10, maxiter=60)
    assert info == 0
    np.testing.assert_allclose(x, expected, atol=1e-4)
    # The cycle has left the boundary values and the limits as they were.
    np.testing.assert_allclose(solver.solve("x").u[solver.unknowns()], expected, atol=1e-6)


def test_the_cycle_is_nearly_the_inverse_and_follows_sigma():
    solver = mgrun.Solver(n=48, sigma="1+x", boundary_value=1)
    cycle = solver.preconditioner()
    solver.set_sigma("100*(1+y)")
    x = np.random.default_rng(2).random(cycle.shape[0])
    assert np.linalg.norm(cycle @ (solver.matrix() @ x) - x) < 0.2 * np.linalg.norm(x)
    assert not (cycle @ np.zeros_like(x)).any()


def test_a_cycle_is_refused_once_solids_have_moved():
    solver = mgrun.Solver(centring="cell", sigma=NOISE < 0.25)
    cycle = solver.preconditioner()
    solver.set_sigma(NOISE > -0.25)
    with pytest.raises(ValueError, match="solids have moved"):
        cycle @ np.ones(cycle.shape[0])


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_cycle_is_linear(name):
    cycle = mgrun.Solver(**PROBLEMS[name]).preconditioner()
    x, y = np.random.default_rng(3).standard_normal((2, cycle.shape[0]))
    together = cycle @ (x + 3 * y)
    assert np.linalg.norm(together - cycle @ x - 3 * (cycle @ y)) < 1e-4 * np.linalg.norm(together)
