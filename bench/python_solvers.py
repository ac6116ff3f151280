"""How each Python peer is called. A solver takes the peer's module and the problem."""

from collections import namedtuple
from types import SimpleNamespace

import numpy as np
from scipy import sparse

# `beta` has a column for each `rho`. `failure` is the peer's own word for not having solved it.
Answer = namedtuple("Answer", "rho beta failure", defaults=[""])


def rows_of(matrix, columns):
    return sparse.csr_matrix((0, columns) if matrix is None else matrix)


def gram_if_smaller(x):
    """x'x, unless it would have many more entries than x."""
    if not sparse.issparse(x):
        return sparse.csc_matrix(x.T @ x) if x.shape[0] >= x.shape[1] else None
    gram = x.T @ x
    return gram if gram.nnz <= 4 * x.nnz else None


def quadratic_program(problem):
    """Minimise v'Pv / 2 + q'v subject to Av = b, Gv <= h and bounds, for v = (beta, residual, t).

    There are residuals only where they keep the problem sparser than x'x does, and a t, with
    |term| <= t, only for each penalised term whose sign the bounds leave open.
    """
    x, lower, upper = problem.x, problem.lower, problem.upper
    p = x.shape[1]
    (rho,) = problem.rho
    terms = sparse.identity(p, format="csr") if problem.D is None else problem.D.tocsr()
    costs = rho * problem.penalty_factor * np.ones(terms.shape[0])
    signs = np.zeros(len(costs))
    if problem.D is None:
        signs = np.where(lower >= 0, 1.0, np.where(upper <= 0, -1.0, 0.0))
    linear = terms.T @ (signs * costs)
    is_open = (signs == 0) & (costs > 0)
    terms, costs = terms[is_open], costs[is_open]

    gram = gram_if_smaller(x)
    n, m = (x.shape[0] if gram is None else 0), len(costs)
    if gram is not None:
        linear = linear - x.T @ problem.y

    def band(on_beta, on_residual=None, on_t=None):
        size = on_beta.shape[0]
        parts = zip((on_beta, on_residual, on_t), (p, n, m))
        return sparse.hstack([sparse.csr_matrix((size, w) if a is None else a) for a, w in parts])

    equalities = [band(rows_of(problem.A, p))] + ([band(x, sparse.identity(n))] if n else [])
    inequalities = [band(rows_of(problem.C, p))]
    inequalities += [band(sign * terms, None, -sparse.identity(m)) for sign in (1, -1)]
    curvature = [sparse.csr_matrix((p, p)), sparse.identity(n)] if n else [gram]
    free = np.full(n + m, np.inf)
    return SimpleNamespace(
        P=sparse.triu(sparse.block_diag(curvature + [sparse.csr_matrix((m, m))]), format="csc"),
        q=np.concatenate([linear, np.zeros(n), costs]),
        A=sparse.vstack(equalities, format="csc"),
        b=np.concatenate([problem.b, problem.y[:n]]),
        G=sparse.vstack(inequalities, format="csc"),
        h=np.concatenate([problem.d, np.zeros(2 * m)]),
        lower=np.concatenate([lower, -free]),
        upper=np.concatenate([upper, free]),
    )


def all_rows(qp):
    """Equalities, then inequalities and finite bounds, for solvers that take no bounds."""
    eye = sparse.identity(len(qp.q), format="csr")
    below, above = np.isfinite(qp.lower), np.isfinite(qp.upper)
    rows = sparse.vstack([qp.A, qp.G, -eye[below], eye[above]], format="csc")
    return rows, np.concatenate([qp.b, qp.h, -qp.lower[below], qp.upper[above]])


def qp_answer(problem, v, status, solved):
    return Answer(problem.rho, v[: problem.x.shape[1]], "" if status in solved else status)


def solve_clarabel(clarabel, problem):
    qp = quadratic_program(problem)
    rows, limits = all_rows(qp)
    cones = [clarabel.ZeroConeT(len(qp.b)), clarabel.NonnegativeConeT(len(limits) - len(qp.b))]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_threads = 1
    solution = clarabel.DefaultSolver(qp.P, qp.q, rows, limits, cones, settings).solve()
    return qp_answer(problem, solution.x, str(solution.status), ["Solved"])


def solve_osqp(osqp, problem):
    qp = quadratic_program(problem)
    rows, limits = all_rows(qp)
    lower = np.where(np.arange(len(limits)) < len(qp.b), limits, -np.inf)
    solver = osqp.OSQP()
    solver.setup(qp.P, qp.q, rows, lower, limits, eps_abs=1e-6, eps_rel=1e-6, verbose=False)
    solution = solver.solve(raise_error=False)
    return qp_answer(problem, solution.x, solution.info.status, ["solved"])


def solve_piqp(piqp, problem):
    qp = quadratic_program(problem)
    solver = piqp.SparseSolver()
    solver.setup(qp.P, qp.q, qp.A, qp.b, qp.G, h_u=qp.h, x_l=qp.lower, x_u=qp.upper)
    status = solver.solve()
    return qp_answer(problem, solver.result.x.copy(), status.name, ["PIQP_SOLVED"])


def solve_adelie(adelie, problem):
    x = adelie.matrix.sparse(problem.x) if sparse.issparse(problem.x) else problem.x
    intercept = bool(problem.intercept[0])
    state = adelie.grpnet(
        x,
        getattr(adelie.glm, problem.family)(problem.y),
        alpha=problem.alpha[0],
        lmda_path=problem.rho / len(problem.y),
        intercept=intercept,
        early_exit=False,
        progress_bar=False,
    )
    beta = sparse.vstack([state.intercepts[None, :], state.betas.T]) if intercept else state.betas.T
    size = beta.shape[1]
    failure = f"gave up after {size} values of rho" if size < len(problem.rho) else ""
    return Answer(problem.rho[:size], beta, failure)


def solve_spams_path(spams, problem, non_negative=False):
    # Every kink is computed, but without its rho, so the path is judged at its end.
    end, _ = spams.lasso(
        np.asfortranarray(problem.y[:, None]),
        D=problem.x,
        return_reg_path=True,
        lambda1=problem.rho[-1],
        pos=non_negative,
        numThreads=1,
    )
    return Answer(problem.rho[-1:], end)


def solve_spams_simplex(spams, problem):
    shares = spams.decompSimplex(problem.y, problem.x, computeXtX=True, numThreads=1)
    return Answer(np.repeat(problem.rho, problem.y.shape[1]), shares)


def solve_cvxcla(cvxcla, problem):
    # It has no way to stop above rho = 0. The benchmark's only inequalities for it are beta >= 0.
    path = cvxcla.Lasso(x=problem.x, y=problem.y, a=problem.A, nonneg=problem.C is not None).path
    kinks = np.array([kink.lam for kink in reversed(path)])
    values = np.array([kink.beta for kink in reversed(path)])
    return Answer(problem.rho, [np.interp(problem.rho, kinks, column) for column in values.T])


def solve_c_lasso(classo, problem):
    # c-lasso does not halve the squared loss, so its lambda is twice rho.
    data = (problem.x, problem.A, problem.y)
    path, _ = classo.pathlasso(data, lambdas=list(2 * problem.rho), true_lam=True)
    return Answer(problem.rho, np.transpose(path))


def solve_c_lasso_huber(classo, problem):
    # Its Huber loss is twice ours too, and its `rho` is our delta.
    data = (problem.x, problem.A, problem.y)
    path, _ = classo.pathlasso(
        data, lambdas=list(2 * problem.rho), typ="R2", rho=problem.huber_delta[0], true_lam=True
    )
    return Answer(problem.rho, np.transpose(path))


def solve_as_zsl(as_zsl, problem):
    # AS-ZSL (Cristofari) is C++ with no Python package. It is timed if a binding of this name is
    # importable, whose solve(x, y, rho) returns one column of coefficients for each rho.
    return Answer(problem.rho, as_zsl.solve(problem.x, problem.y, problem.rho))


def solve_prox_tv(prox_tv, problem):
    side = round(len(problem.y) ** 0.5)
    image = problem.y.reshape(side, side, order="F")
    fit = prox_tv.tv1_2d(image, problem.rho[0], n_threads=1, max_iters=300)
    return Answer(problem.rho, fit.ravel(order="F"))


def solve_highs(highspy, problem, method):
    """The quantile loss as a linear program. The answer has each level's intercept first.

    A level's variables are its intercept, and the two signs of its coefficients and of its
    residuals. Levels do not cross if their residuals are in order, which keeps those rows short.
    """
    (n, p), (rho,), levels = problem.x.shape, problem.rho, problem.quantiles
    x, sums, eye = sparse.csr_matrix(problem.x), rows_of(problem.A, p), sparse.identity(n)
    own = sparse.bmat([[np.ones((n, 1)), x, -x, eye, -eye], [None, sums, -sums, None, None]])
    residuals = sparse.hstack([sparse.csr_matrix((n, 1 + 2 * p)), eye, -eye])
    each = sparse.identity(len(levels), format="csr")
    rows = sparse.vstack([sparse.kron(each, own), sparse.kron(each[:-1] - each[1:], residuals)])
    rows, sides = rows.tocsc(), np.tile(np.concatenate([problem.y, problem.b]), len(levels))
    gaps = np.zeros(rows.shape[0] - len(sides))

    program = highspy.HighsLp()
    program.num_row_, program.num_col_ = rows.shape
    counts = [1, 2 * p, n, n]
    program.col_cost_ = np.concatenate([np.repeat([0, rho, q, 1 - q], counts) for q in levels])
    program.col_lower_ = np.tile(np.repeat([-np.inf, 0, 0, 0], counts), len(levels))
    program.col_upper_ = np.full(rows.shape[1], np.inf)
    program.row_lower_ = np.concatenate([sides, gaps])
    program.row_upper_ = np.concatenate([sides, gaps + np.inf])
    matrix = program.a_matrix_
    matrix.start_, matrix.index_, matrix.value_ = rows.indptr, rows.indices, rows.data

    solver = highspy.Highs()
    for option in dict(output_flag=False, threads=1, solver=method, time_limit=30.0).items():
        solver.setOptionValue(*option)
    solver.passModel(program)
    solver.run()
    status = solver.modelStatusToString(solver.getModelStatus())
    found = np.reshape(solver.getSolution().col_value, (len(levels), -1))
    beta = np.column_stack([found[:, 0], found[:, 1 : p + 1] - found[:, p + 1 : 2 * p + 1]])
    return Answer(problem.rho, beta.ravel(), "" if status == "Optimal" else status)


PEERS = {
    "highs_simplex": ("highspy", lambda highspy, problem: solve_highs(highspy, problem, "simplex")),
    "highs_ipm": ("highspy", lambda highspy, problem: solve_highs(highspy, problem, "ipm")),
    "prox_tv": ("prox_tv", solve_prox_tv),
    "clarabel": ("clarabel", solve_clarabel),
    "osqp": ("osqp", solve_osqp),
    "piqp": ("piqp", solve_piqp),
    "adelie": ("adelie", solve_adelie),
    "spams_path": ("spams", solve_spams_path),
    "spams_non_negative": ("spams", lambda spams, problem: solve_spams_path(spams, problem, True)),
    "spams_simplex": ("spams", solve_spams_simplex),
    "cvxcla": ("cvxcla", solve_cvxcla),
    "c_lasso": ("classo", solve_c_lasso),
    "c_lasso_huber": ("classo", solve_c_lasso_huber),
    "as_zsl": ("as_zsl", solve_as_zsl),
}
