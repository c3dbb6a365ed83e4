"""What a plan reports about navigation error. Triples are radial, along-track, normal."""

from nlpmiom.model.table import Number, Table, Triple


class Knowledge(Table):
    """How far the estimated state may be from the true one just before a burn, 1-sigma."""

    position_sigma_km: Triple
    velocity_sigma_km_s: Triple


class Miss(Table):
    """How far the true state and orbit after the last burn may be from those aimed at, 1-sigma.

    The last two are root sum squares: of the eccentricity vector, and of the plane's two tilts.
    """

    position_sigma_km: Triple
    velocity_sigma_km_s: Triple
    semi_major_axis_sigma_km: Number
    eccentricity_sigma: Number
    plane_sigma_deg: Number


class Delivery(Miss):
    """The miss when every burn is made as planned, whatever the tracking shows.

    `retargeted` is what would remain if every known error were steered out: the knowledge error
    at the last burn and that burn's own error. No guidance can do better.
    """

    retargeted: Miss
