"""The NLP solvers inside CasADi, behind one small interface."""

import contextlib
import io
import itertools
from collections.abc import Callable
from typing import Any

import casadi as ca

from nlpmiom.astro.algebra import Array
from nlpmiom.errors import InputError
from nlpmiom.exporters.formulation import Formulation
from nlpmiom.exporters.uno import StoppableObjective, typed_options
from nlpmiom.solvers.local.ipopt import QUIET, SILENT_IPOPT, IpoptOptions, refusal
from nlpmiom.solvers.local.watch import IterationWatch

Stop = Callable[[], object]  # returns true once a solve should end

_TRIAL_STEPS = 3  # enough to meet a bad option, and quick whatever tolerance the user asks for
# Left to choose its ordering, MUMPS may call METIS, whose licence restricts commercial use.
_IPOPT = {**SILENT_IPOPT, "tol": 1e-10, "max_iter": 150, "mumps_pivot_order": 0}
_UNO = {
    "preset": "filtersqp",
    "logger": "SILENT",
    "primal_tolerance": 1e-9,
    "dual_tolerance": 1e-8,
    "max_iterations": 200,
}
_UNO_LOG_LEVELS = ("DISCRETE", "WARNING", "INFO", "DEBUG", "DEBUG2", "DEBUG3")
_SQP = {
    "print_header": False,
    "print_iteration": False,
    "print_status": False,
    "qpsol": "daqp",
    "qpsol_options": {"error_on_fail": False, "daqp": {"primal_tol": 1e-11}},
    # BFGS, never restarted. The exact Hessian is indefinite, and steps taken with a convexified
    # one leave the domain of the formulas.
    "hessian_approximation": "limited-memory",
    "lbfgs_memory": 10_000,
    # These three apply only if the user asks for the exact Hessian.
    "convexify_strategy": "eigen-clip",
    "convexify_margin": 1e-6,
    "max_iter_eig": 1_000_000,
    "tol_pr": 1e-9,
    "tol_du": 1e-7,
    "max_iter": 600,
}


def check_options(name: str, options: IpoptOptions) -> None:
    """Raise `InputError` for options that a solver cannot use, by trying them on a tiny NLP."""
    if not options:
        return
    if name == "uno":
        # Uno prints past Python, so the trial is made without its log.
        options = tuple((k, v) for k, v in options if k != "logger" or v not in _UNO_LOG_LEVELS)
    x, steps = ca.SX.sym("x", 2), itertools.count()

    def stop() -> bool:
        return next(steps) >= _TRIAL_STEPS

    with contextlib.redirect_stdout(io.StringIO()):
        solver, _callback = _solver(name, options, x, ca.sumsqr(x), x[0] * x[1], stop)
        try:
            solver(x0=[2, 1], lbg=1, ubg=1)
        except RuntimeError as error:
            raise InputError(f"{name} refuses them: {refusal(error)}", "options") from None
    # This is all that Uno says of a value that names none of its methods.
    if solver.stats()["unified_return_status"] == "SOLVER_RET_NAN":
        keys = ", ".join(key for key, _ in options)
        raise InputError(f"{name} cannot run with the values given for {keys}", "options")


def solve_with(
    name: str, options: IpoptOptions, nlp: Formulation, stop: Stop = lambda: False
) -> Array | None:
    """Solve an NLP from its start, and return the minimum, or None if the solver reports none.

    Uno and the SQP method end within an iteration once `stop` returns true.
    """
    solver, _callback = _solver(name, options, nlp.x, nlp.f, nlp.g, stop)
    try:
        found = solver(x0=nlp.x0, lbx=nlp.lbx, ubx=nlp.ubx, lbg=nlp.lbg, ubg=nlp.ubg)
        stats = solver.stats()
    except RuntimeError:  # how the SQP method reports a NaN
        return None
    if stats.get("return_status") == "NonIpopt_Exception_Thrown":
        raise KeyboardInterrupt
    x: Array = found["x"].full().ravel()
    return x if stats["success"] else None


def _solver(
    name: str, options: IpoptOptions, x: Any, f: Any, g: Any, stop: Stop
) -> tuple[Any, object]:
    """Return a solver and its callback, which the caller must hold, as CasADi does not."""
    given, callback = dict(options), None
    settings: dict[str, Any]
    if name == "uno":
        callback = StoppableObjective(x, f, stop)
        settings = {"uno": _UNO | typed_options(given), "cache": {"nlp_f": callback}}
    elif name == "sqp":
        callback = IterationWatch(x.numel(), g.numel(), 0, stop)
        settings = _SQP | given | {"iteration_callback": callback}
    else:
        settings = {"ipopt": _IPOPT | given}
    plugin = "sqpmethod" if name == "sqp" else name
    try:
        return ca.nlpsol(name, plugin, {"x": x, "f": f, "g": g}, QUIET | settings), callback
    except RuntimeError as error:
        raise InputError(f"{name} refuses them: {_cause(error)}", "options") from None


def _cause(error: RuntimeError) -> str:
    """Return the line of CasADi's message that names an unknown option, or else its last."""
    lines = [line for line in str(error).splitlines() if "Unknown option" in line]
    return refusal(RuntimeError(lines[0]) if lines else error)
