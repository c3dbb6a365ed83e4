"""A gravity field as a series of spherical harmonics."""

import math
import tempfile
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np

from nlpmiom.astro.algebra import Array, Value, Vector
from nlpmiom.astro.installed import brahe

EARTH_MAX_DEGREE = 120

Coefficients = tuple[tuple[float, ...], ...]


@dataclass(frozen=True, eq=False)
class Harmonics:
    """A field's terms from degree 2 up, summed by brahe.

    `cosines` and `sines` are fully normalised. They have a row for each degree from 2, with an
    entry for each order from 0. A field that has none is EGM2008.
    """

    mu_km3_s2: float
    radius_km: float
    degree: int
    cosines: Coefficients = ()
    sines: Coefficients = ()

    def j2(self, mu_km3_s2: float, radius_km: float) -> float:
        """Return the field's J2, referred to another mass and radius."""
        c20: float = self.cosines[0][0] if self.cosines else _egm2008().get(2, 0)[0]
        return -math.sqrt(5) * c20 * self.mu_km3_s2 / mu_km3_s2 * (self.radius_km / radius_km) ** 2

    def acceleration(self, x: Value, y: Value, z: Value) -> Vector:
        """Return the pull in km/s^2 less that of a point mass, all in body-fixed axes."""
        total, degree = self._model.compute_spherical_harmonics, self.degree
        if isinstance(x, float):
            ax, ay, az = total(np.array((1e3 * x, 1e3 * y, 1e3 * z)), degree, degree).tolist()
        else:
            places_m: Array = 1e3 * np.stack([x, y, z], axis=-1)
            pulls = np.array([total(place, degree, degree) for place in places_m.reshape(-1, 3)])
            ax, ay, az = np.moveaxis(pulls.reshape(places_m.shape), -1, 0)
        central = self.mu_km3_s2 * (x * x + y * y + z * z) ** -1.5
        return 1e-3 * ax + central * x, 1e-3 * ay + central * y, 1e-3 * az + central * z

    @cached_property
    def _model(self) -> Any:
        if not self.cosines:
            return _egm2008()
        lines = [
            f"modelname recorded\nearth_gravity_constant {1e9 * self.mu_km3_s2!r}",
            f"radius {1e3 * self.radius_km!r}\nmax_degree {self.degree}",
            "errors no\nnorm fully_normalized\ntide_system unknown\nend_of_head\ngfc 0 0 1.0 0.0",
        ]
        for n in range(2, self.degree + 1):
            pairs = enumerate(zip(self.cosines[n - 2], self.sines[n - 2], strict=True))
            lines += [f"gfc {n} {m} {c!r} {s!r}" for m, (c, s) in pairs]
        # brahe takes coefficients only from a file.
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "field.gfc")
            path.write_text("\n".join(lines) + "\n", encoding="ascii")
            return brahe().GravityModel.from_file(str(path))

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_model"}


@cache
def _egm2008() -> Any:
    return brahe().GravityModel.from_model_type(brahe().GravityModelType.EGM2008_120)


@cache
def earth_harmonics(degree: int) -> Harmonics:
    """Return the tide-free EGM2008 to this degree and order."""
    return Harmonics(_egm2008().gm / 1e9, _egm2008().radius / 1e3, degree)
