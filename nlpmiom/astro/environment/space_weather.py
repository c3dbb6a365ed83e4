"""The Sun's and the magnetic field's activity, which set the density of the upper atmosphere."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import Literal, NamedTuple

from nlpmiom.astro.installed import space_weather_table
from nlpmiom.astro.orientation.earth_orientation import modified_julian_day

# "held" is for a day beyond the table's ends, which takes the nearest day's values.
Basis = Literal["observed", "daily forecast", "monthly forecast", "held"]

TYPICAL_AP = 13.0  # the mean since 1957, for a monthly forecast, which gives none
MAX_AP = 400.0  # the top of its scale
MIN_FLUX, MAX_FLUX = 50.0, 5000.0
MAX_QUIET_FLUX = 400.0  # any more was measured during a flare, which does not heat the air so


class WeatherDay(NamedTuple):
    """One day of UTC. The 10.7 cm flux is as observed at the Earth, in solar flux units."""

    day: date
    f107: float
    f107_mean: float  # over the 81 days centred on this one
    ap: float
    basis: Basis


@dataclass(frozen=True)
class SpaceWeather:
    """Steady indices, or else those that a problem has recorded, or else the installed table's."""

    f107: float | None = None
    ap: float | None = None
    recorded: tuple[WeatherDay, ...] = ()

    @cached_property
    def _by_day(self) -> dict[date, WeatherDay]:
        return {row.day: row for row in self.recorded}

    def on(self, day: date) -> WeatherDay:
        """Return a day's recorded or installed values, whatever is held steady."""
        return self._by_day.get(day) or _installed(day)

    def indices(self, day: date) -> tuple[float, float, float]:
        """Return what NRLMSISE-00 takes for a day: the day before's flux, the mean flux, and Ap."""
        ap = self.on(day).ap if self.ap is None else self.ap
        if self.f107 is not None:
            return self.f107, self.f107, ap
        flux, mean = self.on(day - timedelta(1)).f107, self.on(day).f107_mean
        return flux if flux <= MAX_QUIET_FLUX else mean, mean, ap


def _installed(day: date) -> WeatherDay:
    table, mjd = space_weather_table(), modified_julian_day(day)
    basis: Basis = "monthly forecast"
    if not table.mjd_min() <= mjd <= table.mjd_max():
        basis, mjd = "held", min(max(mjd, table.mjd_min()), table.mjd_max())
    elif mjd <= table.mjd_last_daily_predicted():
        basis = "observed" if mjd <= table.mjd_last_observed() else "daily forecast"
    ap = table.get_ap_daily(mjd) if mjd <= table.mjd_last_daily_predicted() else TYPICAL_AP
    return WeatherDay(day, table.get_f107_observed(mjd), table.get_f107_obs_avg81(mjd), ap, basis)
