"""OSQP and SCS as baselines, through their own packages:

    python3 -m pip install osqp scs
    flagbench run baselines.ini --plugin baselines.py

Neither solver shows its iterates while it runs, and stopping one to look would disturb it. So each row of a history is
a fresh solve with a longer limit, and has the solver's own count of iterations and its own times. Their iterates leave
the bounds, so they are measured at the nearest point within them.
"""

import flagbench as fb
import numpy as np
from scipy import sparse

# The solvers' own tests are tight, so that the experiment decides when to stop.
TOLERANCE = 1e-12


def limits(iterations, growth):
    limit = 1
    while limit < iterations:
        yield limit
        limit = max(limit + 1, round(growth * limit))
    yield iterations


def entries(matrix):
    return sparse.csc_matrix(matrix.tocsr() if hasattr(matrix, "tocsr") else matrix)


def quadratic_program(problem):
    """P, q, A, G and X of: minimise z'Pz/2 + q'z subject to Az = b, Gz <= 0, and the bounds on x = Xz.

    z is x, and then a t_j for each x_j with an l1 or hinge term, which lies above both of that term's pieces."""
    if problem.named_terms:
        raise ValueError(f"a quadratic program cannot have the term {problem.named_terms[0]}")
    kinked = np.flatnonzero(problem.l1 + problem.hinge)
    n, extra = problem.size, len(kinked)
    unit = sparse.identity(n + extra, format="csr")
    x, t = unit[:n], unit[n:]
    P = x.T @ (entries(problem.Q) + sparse.diags(problem.ridge)) @ x
    q = np.concatenate([problem.c, np.ones(extra)])
    pieces = [(sparse.diags(slope) @ x)[kinked] - t for slope in (problem.l1 + problem.hinge, -problem.l1)]
    return sparse.triu(P, format="csc"), q, entries(problem.A) @ x, sparse.vstack(pieces), x


def history(problem, solve, iterations, growth):
    """`solve` takes a limit, and returns z, the multipliers, the iterations, and the seconds of solving and set-up."""
    previous = 0
    for limit in limits(iterations, growth):
        z, y, count, seconds, setup = solve(limit)
        if count > previous and np.isfinite(z).all() and np.isfinite(y).all():
            previous = count
            x, y = z[: problem.size], y[: len(problem.b)]
            yield fb.Iterate(x, y=y, iteration=count, seconds=seconds, setup_seconds=setup)
        if count < limit:
            return


@fb.method(name="osqp", project=True)
def osqp_baseline(problem, iterations, rho=0.1, alpha=1.6, adaptive_rho=True, growth=1.3):
    """OSQP, by Stellato, Banjac, Goulart, Bemporad and Boyd."""
    import osqp

    P, q, A, G, x = quadratic_program(problem)
    bounded = np.flatnonzero(np.isfinite(problem.lower) | np.isfinite(problem.upper))
    rows = sparse.csc_matrix(sparse.vstack([A, x[bounded], G]))
    lower = np.concatenate([problem.b, problem.lower[bounded], np.full(G.shape[0], -np.inf)])
    upper = np.concatenate([problem.b, problem.upper[bounded], np.zeros(G.shape[0])])
    tolerances = dict.fromkeys(("eps_abs", "eps_rel", "eps_prim_inf", "eps_dual_inf"), TOLERANCE)
    settings = {"rho": rho, "alpha": alpha, "adaptive_rho": adaptive_rho, "verbose": False, **tolerances}

    def solve(limit):
        solver = osqp.OSQP()
        solver.setup(P, q, rows, lower, upper, max_iter=limit, **settings)
        result = solver.solve(raise_error=False)
        return result.x, result.y, result.info.iter, result.info.solve_time, result.info.setup_time

    yield from history(problem, solve, iterations, growth)


@fb.method(name="scs", project=True)
def scs_baseline(problem, iterations, scale=0.1, alpha=1.5, adaptive_scale=True, growth=1.3):
    """SCS, by O'Donoghue, Chu, Parikh and Boyd."""
    import scs

    P, q, A, G, x = quadratic_program(problem)
    below, above = np.flatnonzero(np.isfinite(problem.lower)), np.flatnonzero(np.isfinite(problem.upper))
    rows = sparse.csc_matrix(sparse.vstack([A, -x[below], x[above], G]))
    sides = np.concatenate([problem.b, -problem.lower[below], problem.upper[above], np.zeros(G.shape[0])])
    cone = {"z": A.shape[0], "l": rows.shape[0] - A.shape[0]}
    tolerances = dict.fromkeys(("eps_abs", "eps_rel", "eps_infeas"), TOLERANCE)
    settings = {"scale": scale, "alpha": alpha, "adaptive_scale": adaptive_scale, "verbose": False, **tolerances}

    def solve(limit):
        result = scs.SCS({"P": P, "c": q, "A": rows, "b": sides}, cone, max_iters=limit, **settings).solve()
        info = result["info"]
        return result["x"], result["y"], info["iter"], info["solve_time"] / 1000, info["setup_time"] / 1000

    yield from history(problem, solve, iterations, growth)
