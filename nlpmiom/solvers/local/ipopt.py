"""IPOPT's settings for each kind of local solve."""

from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

IpoptOptions: TypeAlias = tuple[tuple[str, object], ...]  # which override ours

QUIET = {"print_time": False, "show_eval_warnings": False, "error_on_fail": False}
# A stray ipopt.opt in the working folder must not change the plan.
SILENT_IPOPT: Mapping[str, object] = {"print_level": 0, "sb": "yes", "option_file_name": ""}


class Precision(NamedTuple):
    """How closely one kind of solve converges, and how boldly it starts."""

    tolerance: float
    damping: float  # added to the Hessian's diagonal
    warm: bool  # the start and its multipliers are already close
    iterations: int = 80


# For a move's proposal, which may be far from any minimum.
ROUGH = Precision(1e-4, damping=1e-2, warm=False)
# To refine a rough solution.
FINE = Precision(1e-7, damping=1e-5, warm=True)
# For a start close to a minimum, but with no multipliers.
NEAR = FINE._replace(damping=1e-4, warm=False)
# Under perturbations. Burns shared between passes leave flat valleys, so it is damped more.
INTEGRATED = FINE._replace(damping=1e-3)
# The last solve on conics, to the precision that the replay asks for.
FINAL = Precision(1e-10, damping=1e-6, warm=True)

_BARRIER = 100.0  # times the tolerance: the first barrier parameter, from which few steps remain


def ipopt_settings(precision: Precision, options: IpoptOptions) -> dict[str, Any]:
    """Return the options for CasADi's `nlpsol`, with the user's laid over ours."""
    ours = {
        **SILENT_IPOPT,
        "tol": precision.tolerance,
        "constr_viol_tol": precision.tolerance,
        "acceptable_tol": 100 * precision.tolerance,
        "acceptable_constr_viol_tol": 10 * precision.tolerance,
        "acceptable_iter": 4,
        "max_iter": precision.iterations,
        "mu_init": _BARRIER * precision.tolerance,
        "bound_push": _BARRIER * precision.tolerance / 10,
        "barrier_tol_factor": 100.0,
        "theta_max_fact": 3.0,  # a step that breaks the constraints badly seldom recovers
        "perturb_always_cd": "yes",  # half-turn coasts make the plane's conditions dependent
        "bound_relax_factor": 0.0,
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
        pushes = "bound_push bound_frac slack_bound_push slack_bound_frac mult_bound_push"
        ours |= {f"warm_start_{push}": 1e-9 for push in pushes.split()}
    # CasADi's check of the inputs would print a warning where there are too many equations.
    unused = {"calc_lam_p": False, "no_nlp_grad": True, "inputs_check": False}
    return {**QUIET, **unused, "ipopt": ours | dict(options)}


def refusal(error: RuntimeError) -> str:
    """Return the cause in one of CasADi's messages, without its source locations."""
    return str(error).strip().splitlines()[-1].rpartition(".cpp:")[2].lstrip("0123456789: ")
