"""What a plan reports about navigation error."""

from nlpmiom.model.table import Table, Triple


class Knowledge(Table):
    """How well the state is known just before a burn: 1-sigma radial, along-track, normal."""

    position_sigma_km: Triple
    velocity_sigma_km_s: Triple


class Delivery(Table):
    """How far the true state after the last burn may be from the planned one, 1-sigma."""

    position_sigma_km: Triple
    velocity_sigma_km_s: Triple
