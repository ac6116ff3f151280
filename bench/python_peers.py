"""Times one Python peer for bench/measure.R.

Usage: python_peers.py PEER FOLDER SECONDS MOST_REPEATS MARKER

FOLDER holds the arguments of classo(), as measure.R writes them. The coefficients are written there
as `beta`, their values of rho as `solved_rho`, and the measurements as `timing`. MARKER is as in
measure.R. The exit status is 3 if the peer is not installed.
"""

import importlib
import importlib.metadata
import importlib.util
import resource
import signal
import statistics
import sys
import time
from pathlib import Path
from types import SimpleNamespace

NOT_INSTALLED = 3
sys.dont_write_bytecode = True

try:
    import numpy as np
    from scipy import sparse
except ImportError:
    sys.exit(NOT_INSTALLED)

from python_solvers import PEERS


def read_array(file):
    values = np.fromfile(file)
    shape = tuple(np.fromfile(file.with_suffix(".shape")).astype(int))
    if not file.with_suffix(".rows").exists():
        return values.reshape(shape, order="F")
    rows, starts = (np.fromfile(file.with_suffix(s)).astype(np.int32) for s in (".rows", ".starts"))
    return sparse.csc_matrix((values, rows, starts), shape)


def read_problem(folder):
    problem = dict(A=None, b=[], C=None, d=[], D=None, lower=-np.inf, upper=np.inf)
    problem.update(penalty_factor=1.0, alpha=[1.0], family=(folder / "family").read_text().strip())
    problem.update({file.stem: read_array(file) for file in folder.glob("*.values")})
    width = problem["x"].shape[1] if "x" in problem else len(problem["y"])
    for bound in ("lower", "upper"):
        problem[bound] = problem[bound] + np.zeros(width)
    return SimpleNamespace(**problem)


def peak_mb():
    """VmHWM where there is one: on Linux, getrusage() includes the peak of the parent R."""
    status = Path("/proc/self/status")
    if not status.exists():
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    (line,) = (line for line in status.read_text().splitlines() if line.startswith("VmHWM"))
    return int(line.split()[1]) * 1024 / 1e6


def main(peer, folder, budget, most_repeats, marker):
    # The time limit arrives as an interrupt, which compiled code would otherwise sit out.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    module_name, solve = PEERS[peer]
    if importlib.util.find_spec(module_name) is None:
        sys.exit(NOT_INSTALLED)
    module = importlib.import_module(module_name)
    problem = read_problem(folder)

    before = peak_mb()
    seconds = []
    marker.write_text("")
    while sum(seconds) < budget and len(seconds) <= most_repeats:
        started = time.perf_counter()
        answer = solve(module, problem)
        seconds.append(time.perf_counter() - started)
        if len(seconds) == 1:
            peak = peak_mb()
            marker.write_text(f"{seconds[0]}\n")
    seconds = seconds[1:] or seconds

    beta = answer.beta.toarray() if sparse.issparse(answer.beta) else answer.beta
    np.asarray(beta, dtype=float).ravel(order="F").tofile(folder / "beta")
    np.asarray(answer.rho, dtype=float).tofile(folder / "solved_rho")
    distributions = importlib.metadata.packages_distributions().get(module_name)
    version = importlib.metadata.version(distributions[0]) if distributions else ""
    (folder / "timing").write_text(
        "seconds,repeats,peak,rise,version,solved,note\n"
        f"{statistics.median(seconds)},{len(seconds)},{peak},{peak - before},{version},"
        f"{'FALSE' if answer.failure else 'TRUE'},{answer.failure}\n"
    )


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]), float(sys.argv[3]), int(sys.argv[4]), Path(sys.argv[5]))
