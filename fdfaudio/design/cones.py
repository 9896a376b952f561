"""Second-order cone programs, on Clarabel."""

import clarabel
import numpy as np
from scipy import sparse

from fdfaudio.common.errors import FdfError
from fdfaudio.design.checks import Array


def minimise(quadratic: Array, linear: Array, cones: Array) -> Array:
    """The x that minimises ½ quadratic · x² + linear · x and lies in every cone.

    Each cone is a matrix that maps (x, 1) to some (t, u), and asks that ‖u‖ ≤ t.
    """
    count, height, width = cones.shape
    rows = cones.reshape(-1, width)
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.direct_solve_method = "qdldl"
    settings.equilibrate_enable = False  # the callers scale their problems themselves
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-6
    solution = clarabel.DefaultSolver(
        sparse.diags(quadratic, format="csc"),
        linear,
        sparse.csc_matrix(-rows[:, :-1]),
        rows[:, -1],
        [clarabel.SecondOrderConeT(height)] * count,
        settings,
    ).solve()
    if solution.status not in (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved):
        raise FdfError(f"the cone solver failed ({solution.status}): try fewer taps or a milder W")
    return np.array(solution.x)
