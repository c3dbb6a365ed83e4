"""What a plan says of its arrival: where it ends in the target's box, and where it comes down."""

from nlpmiom.model.table import Number, Table


class Reached(Table):
    """One quantity that the target asks for, as the plan leaves it just after the last burn.

    Attributes:
        name: What it is, such as "periapsis altitude".
        unit: The unit of the three numbers. It is "h" for a local time, and may be empty.
        value: What the plan reaches.
        wanted: What the target asks for.
        tolerance: How far to either side of that the target allows.
    """

    name: str
    unit: str
    value: Number
    wanted: Number
    tolerance: Number


class Entry(Table):
    """Where a deorbit meets the top of the atmosphere or, on a body that has none, the surface.

    Attributes:
        time_s: When, counted from time zero.
        utc: The time in UTC, or None if the problem has no epoch.
        altitude_km: The radius there, less the body's equatorial radius.
        latitude_deg: The geodetic latitude.
        longitude_deg: The east longitude, or None if that would need an epoch and there is none.
        speed_km_s: The inertial speed.
        flight_path_angle_deg: The inertial velocity's angle above the plane square to the radius.
        relative_speed_km_s: The speed relative to the turning body and its air.
        relative_flight_path_angle_deg: The angle of that relative velocity.
    """

    time_s: Number
    utc: str | None = None
    altitude_km: Number
    latitude_deg: Number
    longitude_deg: Number | None = None
    speed_km_s: Number
    flight_path_angle_deg: Number
    relative_speed_km_s: Number
    relative_flight_path_angle_deg: Number
