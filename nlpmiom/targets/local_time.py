"""The local time of the ascending node: a node that keeps its place beside the mean Sun."""

import math
from collections.abc import Iterator

from nlpmiom.astro.algebra import Value
from nlpmiom.astro.conics.elements import Elements
from nlpmiom.astro.special_orbits import mean_sun_direction, mean_sun_rad_s
from nlpmiom.targets.allowance import Reading
from nlpmiom.targets.plane import Node
from nlpmiom.targets.requirement import Setting

_DEG_PER_HOUR = 15.0


class LocalTime(Node):
    """The node is held to the local time at the last burn. Angles count from local midnight."""

    timed = True

    def __init__(self, setting: Setting, time_of_day: str) -> None:
        hours = sum(int(part) / 60**k for k, part in enumerate(time_of_day.split(":")))
        super().__init__(setting, setting.equator_axes, _DEG_PER_HOUR * hours)
        body = setting.body
        assert body.epoch is not None
        x, y, _ = mean_sun_direction(body.name, body.epoch) @ self._axes
        self._midnight, self._rate_rad_s = math.atan2(-y, -x), mean_sun_rad_s(setting.constants)

    def readings(self, orbit: Elements, time_s: float) -> Iterator[Reading]:
        for angle in super().readings(orbit, time_s):
            keys = ("value", "wanted", "tolerance", "allowed")
            hours = {key: getattr(angle, key) / _DEG_PER_HOUR for key in keys}
            yield angle._replace(name="local time of the node", unit="h", **hours)

    def warnings(self) -> Iterator[str]:
        if not self.setting.table.sun_synchronous:
            yield (
                "target.node_local_time is met at the last burn; without "
                "target.sun_synchronous = true the node may drift away from it afterwards"
            )

    def _wanted_at(self, time_s: Value) -> Value:
        return self._midnight + math.radians(self._wanted_deg) + self._rate_rad_s * time_s
