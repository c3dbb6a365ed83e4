"""What a plan reports about navigation error. Triples are radial, along-track, normal."""

from nlpmiom.model.table import Number, Table, Triple


class Knowledge(Table):
    """How far the estimated state may be from the true one just before a burn, 1-sigma.

    Attributes:
        position_sigma_km: The radial, along-track and normal sigma of the position.
        velocity_sigma_km_s: The same of the velocity.
    """

    position_sigma_km: Triple
    velocity_sigma_km_s: Triple


class Miss(Table):
    """How far the true state and orbit after the last burn may be from those aimed at, 1-sigma.

    Attributes:
        position_sigma_km: The radial, along-track and normal sigma of the position.
        velocity_sigma_km_s: The same of the velocity.
        semi_major_axis_sigma_km: The sigma of the semi-major axis.
        eccentricity_sigma: The root sum square of the eccentricity vector's sigmas.
        plane_sigma_deg: The root sum square of the sigmas of the plane's two tilts.
    """

    position_sigma_km: Triple
    velocity_sigma_km_s: Triple
    semi_major_axis_sigma_km: Number
    eccentricity_sigma: Number
    plane_sigma_deg: Number


class Delivery(Miss):
    """The miss when every burn is made as planned, whatever the tracking shows.

    It has the keys of `Miss`, and one more.

    Attributes:
        retargeted: What would remain if every known error were steered out, which is the knowledge
            error at the last burn and that burn's own error. No guidance can do better.
    """

    retargeted: Miss
