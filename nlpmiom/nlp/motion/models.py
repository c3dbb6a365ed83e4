"""How the craft and any companion move, in the NLP's units."""

from nlpmiom.dynamics.force import ForceModel
from nlpmiom.dynamics.gauss import scaled_forces
from nlpmiom.nlp.motion.coasting import SecularCoasting
from nlpmiom.nlp.motion.integration import IntegratedCoasting
from nlpmiom.nlp.motion.powered import IntegratedThrusting
from nlpmiom.nlp.motion.thrusting import Thrusting
from nlpmiom.nlp.units import Units
from nlpmiom.resolved import ResolvedProblem

_LEAST_PERTURBATION = 1e-12  # a force may vanish at one radius and still act elsewhere


class Motion:
    """The models of a coast and of a burn.

    Points hold mean elements or, if `steps_per_turn` of an integrator are given, osculating ones.

    Attributes:
        coasting: How a point is carried along its orbit.
        companion: The same for the target's companion.
        thrusting: How a burn changes the orbit.
        finite: Whether burns take time.
        perturbation: The size of the perturbing forces as a share of gravity, and 0 without any.
    """

    def __init__(self, resolved: ResolvedProblem, units: Units, steps_per_turn: int) -> None:
        forces, self._length_km = resolved.forces, units.length_km
        self.forces, self.steps_per_turn, self.finite = forces, steps_per_turn, forces.finite_burns
        least = _LEAST_PERTURBATION * forces.perturbed
        self.perturbation = max(forces.strength(units.length_km), least)
        self.coasting = self.companion = self._coasting(forces)
        if resolved.target.companion_forces:
            self.companion = self._coasting(resolved.target.companion_forces)
        self.thrusting = (IntegratedThrusting if steps_per_turn else Thrusting)(
            forces, units.length_km
        )

    def _coasting(self, model: ForceModel) -> SecularCoasting:
        forces = scaled_forces(model, self._length_km)
        if self.steps_per_turn:
            return IntegratedCoasting(forces, self.steps_per_turn)
        return SecularCoasting(forces if model.perturbations else None)
