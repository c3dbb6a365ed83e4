"""A deorbit: a periapsis in the atmosphere or under the surface."""

from nlpmiom.astro.elements import Elements
from nlpmiom.model.problem import Problem
from nlpmiom.targets.box import BoxTarget
from nlpmiom.targets.requirement import Setting


class DeorbitTarget(BoxTarget):
    """The elements are the osculating ones after the last burn, as no revolution follows it."""

    uses_mean_elements = False

    def __init__(self, setting: Setting, problem: Problem, initial: Elements) -> None:
        super().__init__(setting, problem, initial)
        self.entry_radius_km = setting.body.radius_km + setting.constants.atmosphere_km
