"""The [limits] and [cost] tables."""

from typing import TYPE_CHECKING, Annotated, Self

from pydantic import Field, model_validator

from nlpmiom.errors import InputError
from nlpmiom.model.table import NotNegative, Number, Positive, Table, Whole
from nlpmiom.model.tables.spacecraft import Spacecraft, engine_of

MAX_BURNS = 200
MAX_REVOLUTIONS = 3000


class Limits(Table):
    """What a plan must keep to, which is the `[limits]` table of a problem file.

    A plan says when a default is what binds it.

    Attributes:
        max_burns: The most burns that a plan may have. The default is 4.
        max_burn_km_s: The greatest size of any one burn. By default there is no limit.
        min_burn_km_s: The least size of a burn. A smaller one is raised to this or not made,
            whichever is cheaper. The default is 0.
        max_firing_s: The longest that any one burn may take. It needs the spacecraft's thrust. By
            default there is no limit.
        window_margin_s: How much longer than a burn and its tracking the view must last, at each
            end. The default is 0.
        max_command_age_s: How long after its uplink a stored command may fire, in view or not. Each
            burn then needs a contact of its own, after the burn before it, which ends at the uplink
            and lasts `min_tracking_s`. By default every burn is made in view.
        max_duration_s: The latest time of the last burn. Where timing matters, the default is 10
            periods of the slower orbit, and at least a day with turning stations. That counts from
            the first time that is booked and allowed, and takes in a week's bookings. Elsewhere
            there is no limit.
        earliest_burn_s: No ignition comes before this time. By default one may at time zero.
        sunlit: Whether every burn must be out of the body's shadow. The default is false.
        min_coast_s: The least time from one burn's cutoff to the next one's ignition.
            The default is 60.
        min_tracking_s: How long a burn's observer must have had the craft in unbroken view before
            its ignition, or before its uplink. The default is 0.
        min_altitude_km: The floor, which holds all the way to the last cutoff. The default is
            the top of the atmosphere: 100 for the Earth and Mars, 200 for Venus, and otherwise 0.
            With drag it is 180, or 60 under the initial or final periapsis if that is lower.
        max_altitude_km: The ceiling. By default its radius is 10 times the larger apoapsis radius.
        last_burn_at_window_end: Whether the last burn must lie on the edge of the view that is
            ahead along the orbit, as in the paper. The default is false.
        max_position_sigma_km: How well the position must be known at each burn, as the root sum
            square of its three sigmas. It needs `Navigation`. By default there is no limit.
        max_velocity_sigma_km_s: The same for the velocity. By default there is no limit.
    """

    max_burns: Annotated[Whole, Field(ge=1, le=MAX_BURNS)] = 4
    max_burn_km_s: Positive | None = None
    min_burn_km_s: NotNegative = 0.0
    max_firing_s: Positive | None = None
    window_margin_s: NotNegative = 0.0
    max_command_age_s: Positive | None = None
    max_duration_s: Positive | None = None
    earliest_burn_s: NotNegative | None = None
    sunlit: bool | None = None
    min_coast_s: NotNegative = 60.0
    min_tracking_s: NotNegative = 0.0
    min_altitude_km: NotNegative | None = None
    max_altitude_km: Positive | None = None
    last_burn_at_window_end: bool = False
    max_position_sigma_km: Positive | None = None
    max_velocity_sigma_km_s: Positive | None = None

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            max_burns: int = 4,
            max_burn_km_s: float | None = None,
            min_burn_km_s: float = 0.0,
            max_firing_s: float | None = None,
            window_margin_s: float = 0.0,
            max_command_age_s: float | None = None,
            max_duration_s: float | None = None,
            earliest_burn_s: float | None = None,
            sunlit: bool | None = None,
            min_coast_s: float = 60.0,
            min_tracking_s: float = 0.0,
            min_altitude_km: float | None = None,
            max_altitude_km: float | None = None,
            last_burn_at_window_end: bool = False,
            max_position_sigma_km: float | None = None,
            max_velocity_sigma_km_s: float | None = None,
            **other_units: float,
        ) -> None: ...

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.max_altitude_km and (self.min_altitude_km or 0) >= self.max_altitude_km:
            raise InputError("must be below max_altitude_km", "min_altitude_km")
        if self.max_burn_km_s and self.min_burn_km_s > self.max_burn_km_s:
            raise InputError("is above max_burn_km_s", "min_burn_km_s")
        if self.max_duration_s and (self.earliest_burn_s or 0) > self.max_duration_s:
            raise InputError(
                "is after max_duration_s, which counts from time zero", "earliest_burn_s"
            )
        return self


Weight = Annotated[Number, Field(ge=0)]


class Weights(Table):
    """The weights of the cost, which are the `[cost]` table of a problem file.

    The cost takes impulses in km/s and angles in radians. No weight is negative, and not all are 0.

    Attributes:
        effort: The weight on the sum of the burns, which is the paper's J_CE. The default is 1.
        max_impulse: The weight on the largest burn, which is J_MI. The default is 0.
        uncertainty: The weight on the sum of the angles from each burn to the far edge of its
            window, which is J_V. The default is 0.
    """

    effort: Weight = 1.0
    max_impulse: Weight = 0.0
    uncertainty: Weight = 0.0

    @model_validator(mode="after")
    def _not_all_zero(self) -> Self:
        if not (self.effort or self.max_impulse or self.uncertainty):
            raise InputError("all weights are zero, so there is nothing to minimise")
        return self


def check_firings(craft: Spacecraft | None, limits: Limits) -> None:
    """Refuse limits that the engine cannot be held to."""
    engine = engine_of(craft)
    if limits.max_firing_s and not (engine and engine.thrust_n):
        raise InputError("needs spacecraft.thrust_n", "limits.max_firing_s")
    if limits.last_burn_at_window_end and (limits.window_margin_s or (engine and engine.steering)):
        other = "limits.window_margin_s" if limits.window_margin_s else "spacecraft.steering"
        cause = f"puts an impulse on the very edge of its window, which {other} rules out"
        raise InputError(cause, "limits.last_burn_at_window_end")
    if limits.max_firing_s and engine and craft and craft.mass_kg:
        most_km_s = engine.delta_v_km_s(craft.mass_kg, limits.max_firing_s)
        if most_km_s < limits.min_burn_km_s:
            cause = f"is more than the {1000 * most_km_s:.4g} m/s that limits.max_firing_s allows"
            raise InputError(cause, "limits.min_burn_km_s")
