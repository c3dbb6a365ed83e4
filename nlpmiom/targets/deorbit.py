"""A deorbit: a periapsis in the atmosphere or under the surface."""

from nlpmiom.astro.algebra import Value, dot
from nlpmiom.astro.conics.elements import Elements
from nlpmiom.model.problem import Problem
from nlpmiom.targets.box import BoxTarget
from nlpmiom.targets.requirement import Setting
from nlpmiom.targets.target import Arrival, Residual


class DeorbitTarget(BoxTarget):
    """The elements are the osculating ones after the last burn, as no revolution follows it."""

    uses_mean_elements = False

    def __init__(self, setting: Setting, problem: Problem, initial: Elements) -> None:
        super().__init__(setting, problem, initial)
        self.entry_radius_km = setting.body.radius_km + setting.constants.atmosphere_km

    def residuals(self, arrival: Arrival) -> dict[str, Residual]:
        rows = super().residuals(arrival)
        if self._setting.forces.perturbed and not arrival.integrated:
            aim, row = self._aim, rows["periapsis"]
            per_km = (arrival.length_km * aim.semi_latus_km) ** 0.5 / aim.periapsis_km**2 / 4
            rows["periapsis"] = row._replace(value=row.value + per_km * self._swing_km(arrival))
        return rows

    def _swing_km(self, arrival: Arrival) -> Value:
        """Return how far J2 puts the osculating periapsis above the mean one, after the burn.

        It changes with the burn's latitude by several percent of a deorbit from low orbit, so the
        search must see it to choose a pass. This is twice the short-period term of the semi-major
        axis less that of the radius, on a round orbit (Kozai, 1959).
        """
        craft, constants, pole = arrival.craft, self._setting.constants, self._setting.body.pole
        north, tilt = (dot(vector, pole.tolist()) for vector in (craft.direction(), craft.normal))
        size_km = constants.j2 * constants.radius_km**2 / (craft.radius * arrival.length_km)
        return size_km * (2 - tilt * tilt / 2 - 5.5 * north * north)
