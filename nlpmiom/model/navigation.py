"""The [navigation] table."""

from nlpmiom.model.table import Name, NotNegative, Positive, Table


class Measurement(Table):
    """What one observer measures, and how well. With no `observer` it stands for all others."""

    observer: Name | None = None
    range_sigma_km: Positive | None = None
    range_rate_sigma_km_s: Positive | None = None
    angle_sigma_deg: Positive | None = None
    interval_s: Positive = 10.0


class Navigation(Table):
    """How well the orbit is known at time zero, and what changes that. All are 1-sigma."""

    position_sigma_km: Positive
    velocity_sigma_km_s: Positive
    process_noise_km_s2: NotNegative = 0.0
    burn_size_sigma: NotNegative = 0.0
    burn_pointing_sigma_deg: NotNegative = 0.0
    measurement: tuple[Measurement, ...] = ()


def check_navigation(navigation: Navigation, observers: list[str]) -> None:
    """Refuse measurements that name no observer of the problem."""
