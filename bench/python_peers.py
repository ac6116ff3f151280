"""Times one Python peer for bench/measure.R.

Usage: python_peers.py PEER FOLDER SECONDS MOST_REPEATS

FOLDER holds the problem as files of doubles in column-major order (x, y, A, b, C, d, rho). The
coefficients are written there as `beta`, and the measurements as `timing`. The exit status is 3
if the peer is not installed.
"""

import importlib
import importlib.util
import resource
import statistics
import sys
import time
from pathlib import Path
from types import SimpleNamespace

NOT_INSTALLED = 3

try:
    import numpy as np
    from scipy import sparse
except ImportError:
    sys.exit(NOT_INSTALLED)


def read_problem(folder):
    problem = {file.name: np.fromfile(file) for file in folder.iterdir()}
    for matrix, side in (("x", "y"), ("A", "b"), ("C", "d")):
        if matrix in problem:
            problem[matrix] = problem[matrix].reshape((len(problem[side]), -1), order="F")
    return SimpleNamespace(**problem)


def quadratic_program(problem):
    """The problem in (beta, residual, t) with |beta| <= t, which needs no Gram matrix.

    Returns P, q, rows, limits and the number of leading rows that are equalities.
    """
    n, p = problem.x.shape
    (rho,) = problem.rho
    eye = sparse.identity(p)
    x, A, C = (sparse.csc_matrix(matrix) for matrix in (problem.x, problem.A, problem.C))
    rows = sparse.bmat(
        [
            [x, sparse.identity(n), None],
            [A, None, None],
            [C, None, None],
            [eye, None, -eye],
            [-eye, None, -eye],
        ],
        format="csc",
    )
    limits = np.concatenate([problem.y, problem.b, problem.d, np.zeros(2 * p)])
    P = sparse.diags(np.repeat([0.0, 1.0, 0.0], [p, n, p]), format="csc")
    q = np.repeat([0.0, 0.0, rho], [p, n, p])
    return P, q, rows, limits, n + len(problem.b)


def solve_clarabel(clarabel, problem):
    P, q, rows, limits, equalities = quadratic_program(problem)
    cones = [clarabel.ZeroConeT(equalities), clarabel.NonnegativeConeT(len(limits) - equalities)]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_threads = 1
    solution = clarabel.DefaultSolver(P, q, rows, limits, cones, settings).solve()
    return solution.x[: problem.x.shape[1]]


def solve_osqp(osqp, problem):
    P, q, rows, limits, equalities = quadratic_program(problem)
    lower = np.where(np.arange(len(limits)) < equalities, limits, -np.inf)
    solver = osqp.OSQP()
    solver.setup(P, q, rows, lower, limits, eps_abs=1e-6, eps_rel=1e-6, verbose=False)
    return solver.solve(raise_error=False).x[: problem.x.shape[1]]


def solve_c_lasso(classo, problem):
    # c-lasso does not halve the squared loss, so its lambda is twice rho.
    data = (problem.x, problem.A, problem.y)
    path, _ = classo.pathlasso(data, lambdas=list(2 * problem.rho), true_lam=True)
    return np.transpose(path)


def solve_as_zsl(as_zsl, problem):
    # AS-ZSL (Cristofari) is C++ with no Python package. It is timed if a binding of this name is
    # importable, whose solve(x, y, rho) returns one column of coefficients for each rho.
    return as_zsl.solve(problem.x, problem.y, problem.rho)


PEERS = {
    "clarabel": ("clarabel", solve_clarabel),
    "osqp": ("osqp", solve_osqp),
    "c_lasso": ("classo", solve_c_lasso),
    "as_zsl": ("as_zsl", solve_as_zsl),
}


def peak_mb():
    """VmHWM where there is one: on Linux, getrusage() includes the peak of the parent R."""
    status = Path("/proc/self/status")
    if not status.exists():
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    (line,) = (line for line in status.read_text().splitlines() if line.startswith("VmHWM"))
    return int(line.split()[1]) * 1024 / 1e6


def main(peer, folder, budget, most_repeats):
    module_name, solve = PEERS[peer]
    if importlib.util.find_spec(module_name) is None:
        sys.exit(NOT_INSTALLED)
    module = importlib.import_module(module_name)
    problem = read_problem(folder)

    before = peak_mb()
    seconds = []
    while sum(seconds) < budget and len(seconds) <= most_repeats:
        started = time.perf_counter()
        beta = solve(module, problem)
        seconds.append(time.perf_counter() - started)
        if len(seconds) == 1:
            peak = peak_mb()
    seconds = seconds[1:] or seconds

    np.asarray(beta, dtype=float).ravel(order="F").tofile(folder / "beta")
    version = getattr(module, "__version__", "")
    (folder / "timing").write_text(
        "seconds,repeats,peak,rise,version\n"
        f"{statistics.median(seconds)},{len(seconds)},{peak},{peak - before},{version}\n"
    )


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]), float(sys.argv[3]), int(sys.argv[4]))
