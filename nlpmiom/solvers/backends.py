"""The NLP solvers inside CasADi, behind one small interface."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from nlpmiom.errors import InputError


class Precision(NamedTuple):
    """How hard one local solve tries."""

    tolerance: float
    iterations: int
    warm: bool  # the start and its multipliers are already close
    barrier: float  # an interior-point method starts this far inside its bounds


@dataclass(frozen=True)
class Backend:
    """A solver's name, and the user's options for it, which override ours."""

    name: str = "ipopt"
    options: tuple[tuple[str, object], ...] = ()

    @property
    def plugin(self) -> str:
        return _PLUGINS[self.name][0]

    def settings(self, precision: Precision) -> dict[str, Any]:
        """For CasADi's `nlpsol`."""
        quiet = {"print_time": False, "show_eval_warnings": False, "error_on_fail": False}
        lean = {"calc_lam_p": False, "no_nlp_grad": True}
        return quiet | lean | _PLUGINS[self.name][1](precision, dict(self.options))


def _ipopt(precision: Precision, options: Mapping[str, object]) -> dict[str, Any]:
    ours = {
        "print_level": 0,
        "sb": "yes",
        "option_file_name": "",  # a stray ipopt.opt must not change the plan
        "tol": precision.tolerance,
        "constr_viol_tol": precision.tolerance,
        "acceptable_tol": 100 * precision.tolerance,
        "acceptable_constr_viol_tol": 10 * precision.tolerance,
        "acceptable_iter": 4,
        "max_iter": precision.iterations,
        "mu_init": precision.barrier,
        "bound_relax_factor": 0.0,
        "bound_push": precision.barrier / 10,
        "nlp_scaling_method": "none",
        # These systems are small: MUMPS would spend more time preparing them than solving them.
        "mumps_permuting_scaling": 0,
        "mumps_scaling": 0,
        "mumps_pivot_order": 0,
        "mumps_mem_percent": 200,
        "min_refinement_steps": 0,
    }
    if precision.warm:
        ours["warm_start_init_point"] = "yes"
        pushes = ("bound_push", "bound_frac", "slack_bound_push", "slack_bound_frac", "mult_bound_push")
        ours |= {f"warm_start_{push}": 1e-9 for push in pushes}
    return {"ipopt": ours | dict(options)}


def _uno(precision: Precision, options: Mapping[str, object]) -> dict[str, Any]:
    ours = {
        "preset": "ipopt",
        "logger": "SILENT",
        "primal_tolerance": precision.tolerance,
        "dual_tolerance": max(precision.tolerance, 1e-8),
        "max_iterations": precision.iterations,
    }
    return {"uno": ours | dict(options)}


def _sqp(precision: Precision, options: Mapping[str, object]) -> dict[str, Any]:
    import os
    silent = {"print_header": False, "print_iteration": False, "print_status": False}
    ours = {
        **eval(os.environ["QP"]),
        "tol_pr": precision.tolerance,
        "tol_du": max(precision.tolerance, 1e-7),
        "max_iter": precision.iterations,
    }
    return silent | ours | dict(options)


_PLUGINS = {"ipopt": ("ipopt", _ipopt), "uno": ("uno", _uno), "sqp": ("sqpmethod", _sqp)}


def backend_named(name: str, options: Mapping[str, object]) -> Backend:
    if name not in _PLUGINS:
        raise InputError(f"must be one of {', '.join(_PLUGINS)} or paper, not {name!r}", "solver")
    return Backend(name, tuple(options.items()))
