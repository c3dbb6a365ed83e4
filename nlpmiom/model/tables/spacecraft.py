"""The [spacecraft] table."""

from typing import TYPE_CHECKING, Annotated, Self

from pydantic import Field, model_validator

from nlpmiom.dynamics.engine import Engine, Steering
from nlpmiom.errors import InputError
from nlpmiom.model.table import KEYWORD, Number, Positive, Table

DragCoefficient = Annotated[Number, Field(ge=0, le=20)]
Reflectivity = Annotated[Number, Field(ge=0, le=5)]


class Spacecraft(Table):
    """The craft and its engine, which is the `[spacecraft]` table of a problem file.

    Attributes:
        mass_kg: The mass at time zero, in kg. It is required unless the initial orbit's OPM or OMM
            has it.
        isp_s: The engine's specific impulse, in s. It is required, unless the table only gives an
            area for the forces.
        thrust_n: The engine's thrust, in N. Left out, a plan states no burn durations.
        steering: "inertial" or "orbital". Burns are then flown at `thrust_n`, in a direction that
            is fixed in space, or in the radial, along-track and normal axes. By default they are
            impulses.
        area_m2: The cross-section for drag and radiation pressure, which need it. By default it is
            that of the initial orbit's file, if it has one.
        radiation_area_m2: The cross-section for radiation pressure. The default is `area_m2`.
        drag_coefficient: The drag coefficient. With 0 there is no drag. The default is 2.2.
        reflectivity: The coefficient of radiation pressure, which is 1 for a black sphere. With 0
            there is no such pressure. The default is 1.3.
    """

    mass_kg: Positive | None = None
    isp_s: Positive | None = None
    thrust_n: Positive | None = None
    steering: Annotated[Steering, KEYWORD] | None = None
    area_m2: Positive | None = None
    radiation_area_m2: Positive | None = None
    drag_coefficient: DragCoefficient = 2.2
    reflectivity: Reflectivity = 1.3

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            mass_kg: float | None = None,
            isp_s: float | None = None,
            thrust_n: float | None = None,
            steering: str | None = None,
            area_m2: float | None = None,
            radiation_area_m2: float | None = None,
            drag_coefficient: float = 2.2,
            reflectivity: float = 1.3,
        ) -> None: ...

    @model_validator(mode="after")
    def _complete(self) -> Self:
        has_area = self.area_m2 or self.radiation_area_m2
        if self.isp_s is None and (self.thrust_n or self.steering or not has_area):
            unless = (
                "" if self.thrust_n or self.steering else ", or else area_m2 for [forces] alone"
            )
            raise InputError(f"is required{unless}", "isp_s")
        if self.steering and not self.thrust_n:
            raise InputError("is required with steering", "thrust_n")
        return self


def engine_of(craft: Spacecraft | None) -> Engine | None:
    """Return a spacecraft's engine, if it has one."""
    return Engine(craft.isp_s, craft.thrust_n, craft.steering) if craft and craft.isp_s else None
