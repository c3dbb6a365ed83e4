"""The local solve: from one draft to the nearest minimum of its schedule."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np

from nlpmiom.astro.algebra import Array
from nlpmiom.errors import InputError
from nlpmiom.model.table import shown
from nlpmiom.nlp.draft import Draft, is_flyable
from nlpmiom.nlp.scene import Scene
from nlpmiom.nlp.transcription import Aim, Transcription
from nlpmiom.solvers.ipopt import FINE, ROUGH, Options, Precision, ipopt_settings, refusal

_DERIVATIVES = {"grad_f": "nlp_grad_f", "jac_g": "nlp_jac_g", "hess_lag": "nlp_hess_l"}


@dataclass(frozen=True, eq=False)
class Solution:
    """Where a local solve ended. It holds no CasADi object, so workers can send it."""

    draft: Draft
    cost: float  # as the plan would state it
    miss: float  # of the target, or of any other constraint, in the NLP's scaling
    converged: bool
    seed: Draft  # what the schedule was taken from
    aim: Aim
    x: Array
    lam_x: Array
    lam_g: Array

    @property
    def end(self) -> float:
        return float(self.draft[-1].after.time)


class LocalSolver:
    """Builds each shape of NLP once. It is not to be shared between threads."""

    def __init__(
        self, scene: Scene, options: Options = (), stop: Callable[[], object] | None = None
    ) -> None:
        self.scene, self.options, self.stop = scene, options, stop
        self._shapes: dict[int, tuple[Transcription, dict[Precision, Any]]] = {}
        self._watches: list[_Watch] = []  # CasADi does not keep its callbacks alive

    def transcription(self, draft: Draft) -> Transcription:
        return self._shape(draft)[0]

    def solve(self, draft: Draft, aim: Aim, precision: Precision = ROUGH) -> Solution | None:
        return self._run(draft, aim, precision, {}) if is_flyable(draft) else None

    def resume(self, found: Solution, aim: Aim, precision: Precision = FINE) -> Solution | None:
        """Go on from a solution, in the same schedule."""
        start = {"x0": found.x, "lam_x0": found.lam_x, "lam_g0": found.lam_g}
        return self._run(found.seed, aim, precision, start)

    def adopt(
        self, draft: Draft, prices: dict[str, float], aim: Aim, precision: Precision
    ) -> Solution | None:
        """Start from a solution of a like NLP, with its multipliers by name."""
        if not is_flyable(draft):
            return None
        lam_x, lam_g = self.transcription(draft).ledger.multipliers(prices)
        return self._run(draft, aim, precision, {"lam_x0": lam_x, "lam_g0": lam_g})

    def prices(self, found: Solution) -> dict[str, float]:
        return self.transcription(found.seed).ledger.prices(found.lam_x, found.lam_g)

    def parameter_rates(self, found: Solution) -> dict[str, Array]:
        nlp = self.transcription(found.seed)
        return nlp.parameter_rates(found.x, nlp.instance(found.seed, found.aim).p, found.lam_g)

    def _run(
        self, seed: Draft, aim: Aim, precision: Precision, start: dict[str, Array]
    ) -> Solution | None:
        nlp, solvers = self._shape(seed)
        instance = nlp.instance(seed, aim, precision.damping)
        if not all(np.isfinite(part).all() for part in (instance.x0, instance.p)):
            return None
        if precision not in solvers:
            solvers[precision] = self._build(nlp, precision, next(iter(solvers.values()), None))
        result = solvers[precision](**(instance._asdict() | start))
        stats = solvers[precision].stats()
        if stats.get("return_status") == "NonIpopt_Exception_Thrown":
            raise KeyboardInterrupt
        if stats.get("return_status") == "Invalid_Option":
            raise InputError(f"IPOPT cannot run with {self._given}", "options")
        x, g, lam_x, lam_g = (result[key].full().ravel() for key in ("x", "g", "lam_x", "lam_g"))
        if not np.isfinite([*x, *g]).all() or not is_flyable(draft := nlp.draft(x, seed)):
            return None
        broken = float(np.max([instance.lbg - g, g - instance.ubg]))
        miss = nlp.miss(x) + (100 * broken if broken > 10 * precision.tolerance else 0.0)
        cost = nlp.plan_cost(x, draft)
        if not math.isfinite(cost):
            return None
        return Solution(draft, cost, miss, bool(stats["success"]), seed, aim, x, lam_x, lam_g)

    @property
    def _given(self) -> str:
        return ", ".join(f"{key} = {shown(value)}" for key, value in self.options)

    def _shape(self, draft: Draft) -> tuple[Transcription, dict[Precision, Any]]:
        key = len(draft)
        if key not in self._shapes:
            self._shapes[key] = Transcription(self.scene, len(draft)), {}
        return self._shapes[key]

    def _build(self, nlp: Transcription, precision: Precision, sibling: Any) -> Any:
        settings = ipopt_settings(precision, self.options)
        if sibling is None:
            settings["hess_lag"] = nlp.damped_hessian()
        else:
            settings |= {key: sibling.get_function(name) for key, name in _DERIVATIVES.items()}
        # Small solves end within a blink anyway, and the call back would slow them.
        if self.stop and nlp.burns > 10:
            self._watches.append(_Watch(nlp, lambda: self.stop and self.stop()))
            settings["iteration_callback"] = self._watches[-1]
        try:
            return ca.nlpsol("nlp", "ipopt", nlp.problem, settings)
        except RuntimeError as error:
            if not self.options:
                raise
            raise InputError(f"IPOPT refuses {self._given}: {refusal(error)}", "options") from None


class _Watch(ca.Callback):  # type: ignore[misc]
    """Ends a solve between two iterations."""

    def __init__(self, nlp: Transcription, stop: Callable[[], object]) -> None:
        super().__init__()
        self._stop = stop
        x, g, p = (part.numel() for part in (nlp.ledger.x, nlp.ledger.g, nlp.ledger.p))
        self._sizes = {"x": x, "f": 1, "g": g, "lam_x": x, "lam_g": g, "lam_p": p}
        self.construct("watch", {})

    def get_n_in(self) -> int:
        return int(ca.nlpsol_n_out())

    def get_sparsity_in(self, index: int) -> Any:
        return ca.Sparsity.dense(self._sizes[ca.nlpsol_out(index)])

    def eval(self, _iterate: object) -> list[int]:
        return [int(bool(self._stop()))]
