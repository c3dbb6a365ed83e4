"""The constraints that keep a burn in its window, and the angle left to the window's edge."""

import math
from functools import reduce
from typing import Any

import numpy as np

from nlpmiom.astro.algebra import TURN, Value, minimum, wrap
from nlpmiom.astro.conic import Point
from nlpmiom.nlp.draft import Draft, Node, arc_centre
from nlpmiom.nlp.ledger import Ledger
from nlpmiom.nlp.scene import Scene
from nlpmiom.visibility.observer import Arc, Observer

Bounds = dict[str, tuple[float, float]]
FREE, POSITIVE, NEGATIVE = (-math.inf, math.inf), (0.0, math.inf), (-math.inf, 0.0)
_NUDGE = 1e-5


def views_of(scene: Scene, ledger: Ledger) -> "Views":
    return (FixedViews if scene.arcs else Views)(scene, ledger)


class Views:
    """Any observers. Which one sees each burn is a parameter, so one NLP serves every choice."""

    def __init__(self, scene: Scene, ledger: Ledger) -> None:
        self.scene, self.ledger = scene, ledger
        self.kinds: dict[str, Observer] = {kind_of(o): o for o in scene.observers}
        self._symbols: dict[str, Any] = {}
        self._rows = 0

    def declare(self, name: str, point: Point, pinned: bool) -> Value:
        """Constrain the burn at this point, and return its share of J_V."""
        scene, ledger = self.scene, self.ledger
        self._declare_observer(name)
        self._require(f"{name}_view", point)
        if scene.tracked:
            lead = ledger.variable(f"{name}_lead", "rad")
            rise = scene.gravity.glance(ledger, f"{name}_glance", point, point.theta - lead)
            wait = point.time - rise.time - ledger.parameter(f"{name}_tracking_time")
            ledger.constraint(f"{name}_tracking", wait, "s", scene.time_scale)
            self._require(f"{name}_tracking_view", rise)
        return self._edge(name, point) if pinned or scene.problem.cost.uncertainty else 0.0

    def fill(self, name: str, draft: Draft, k: int, values: dict[str, Any], bounds: Bounds) -> None:
        scene, node = self.scene, draft[k]
        pinned = scene.problem.limits.last_burn_at_window_end and k == len(draft) - 1
        self._fill_observer(name, node, pinned, values, bounds)
        if not scene.tracked:
            return
        point = rise = node.before
        if _needs_tracking(draft, k):
            values[f"{name}_tracking_time"] = node.tracking
            rise = scene.gravity.at_time(point, point.time - node.tracking)
        else:
            bounds |= {f"{name}_tracking_view{row}": FREE for row in range(1, self._rows + 1)}
        values[f"{name}_lead"] = point.theta - rise.theta
        values[f"{name}_glance"] = scene.gravity.glance_values(point, rise.theta)

    def edge(self, name: str, node: Node, values: dict[str, float]) -> float:
        """The burn's share of J_V at a solution."""
        return values[f"{name}_edge"]

    def _require(self, name: str, point: Point) -> None:
        margins = self._margins(point)
        self._rows = len(margins)
        for row, margin in enumerate(margins, 1):
            self.ledger.constraint(f"{name}{row}", margin, "rad", bounds=POSITIVE)

    def _declare_observer(self, name: str) -> None:
        self._symbols = {
            kind: self.ledger.parameter(f"{name}_{kind}", 1 + len(observer.parameters()))
            for kind, observer in self.kinds.items()
        }

    def _margins(self, point: Point, ahead: Value = 0) -> list[Value]:
        time_s, position = point.time * self.scene.time_s, self.scene.position_km(point, ahead)
        views = {
            kind: observer.view(self._symbols[kind][1:], time_s, position)
            for kind, observer in self.kinds.items()
        }
        if len(views) == 1:
            return next(iter(views.values()))
        return [
            sum(
                self._symbols[kind][0] * (view[row] if row < len(view) else 1.0)
                for kind, view in views.items()
            )
            for row in range(max(map(len, views.values())))
        ]

    def _edge(self, name: str, point: Point) -> Value:
        edge = self.ledger.variable(f"{name}_edge", "rad", bounds=(0.0, 1.001 * TURN))
        here, beyond = (
            reduce(minimum, [*self._margins(point, ahead), TURN - ahead])
            for ahead in (edge, edge + _NUDGE)
        )
        self.ledger.constraint(f"{name}_on_edge", here, "rad")
        # At the far edge, unlike the near one, the view is closing.
        self.ledger.constraint(f"{name}_closing", (beyond - here) / _NUDGE, "", bounds=NEGATIVE)
        return edge

    def _fill_observer(
        self, name: str, node: Node, pinned: bool, values: dict[str, Any], bounds: Bounds
    ) -> None:
        point, index = node.before, node.observer
        scene, observer = self.scene, self.scene.observers[index]
        near_s = point.time * scene.time_s if scene.gravity.steps_per_turn else None
        for kind, example in self.kinds.items():
            values[f"{name}_{kind}"] = [0.0, *example.parameters()]
        values[f"{name}_{kind_of(observer)}"] = [1.0, *observer.parameters(near_s)]
        if pinned:
            bounds[f"{name}_edge"] = (0.0, 0.0)
            bounds |= {f"{name}_view{row}": FREE for row in range(1, self._rows + 1)}
        elif scene.problem.cost.uncertainty:
            values[f"{name}_edge"] = rough_edge(scene, point, index)


class FixedViews(Views):
    """The paper's case: every view is an arc fixed in the plane, and Eq. 18 bounds theta."""

    def edge(self, name: str, node: Node, values: dict[str, float]) -> float:
        return abs(rough_edge(self.scene, node.before, node.observer))

    def _declare_observer(self, name: str) -> None:
        self._arc = Arc(*self.ledger.parameter(f"{name}_arc", 3))

    def _margins(self, point: Point, ahead: Value = 0) -> list[Value]:
        half_width = self._arc.half_width(point.radius * self.scene.length_km)
        offset = point.theta - self._arc.centre
        return [half_width + offset, half_width - offset]

    def _edge(self, name: str, point: Point) -> Value:
        return self._margins(point)[1]

    def _fill_observer(
        self, name: str, node: Node, pinned: bool, values: dict[str, Any], bounds: Bounds
    ) -> None:
        point, index = node.before, node.observer
        arc = self.scene.arcs[index]._replace(centre=arc_centre(self.scene, index, point.theta))
        values[f"{name}_arc"] = arc
        widest = arc.half_angle + 0.01
        bounds[f"{name}_theta"] = (arc.centre - widest, arc.centre + widest)
        if pinned:
            bounds[f"{name}_view2"] = (0.0, 0.0)


def kind_of(observer: Observer) -> str:
    return type(observer).__name__.removesuffix("Observer").lower()


def _needs_tracking(draft: Draft, k: int) -> bool:
    """False where the previous burn, in the same window, has been tracked for as long."""
    node = draft[k]
    if not k or draft[k - 1].observer != node.observer:
        return node.tracking > 0
    gap = node.before.time - draft[k - 1].before.time
    return node.tracking > 0 and not gap < node.tracking <= draft[k - 1].tracking


def rough_edge(scene: Scene, point: Point, index: int) -> float:
    """A burn's share of J_V: exact for a fixed arc, otherwise to a few parts in a thousand."""
    if scene.arcs:
        arc = scene.arcs[index]
        return float(
            arc.half_width(point.radius * scene.length_km) - wrap(point.theta - arc.centre)
        )
    angles = TURN * np.linspace(0, 1, 200) ** 2
    margins = scene.observers[index].rough_margin(
        point.time * scene.time_s, scene.position_km(point, angles)
    )
    setting = np.flatnonzero((margins[:-1] >= 0) & (margins[1:] < 0))
    if not setting.size or (angles[setting[0]] > TURN / 2 and margins[0] < 0):
        return TURN if margins[0] >= 0 else 0.0
    k = setting[0]
    return float(np.interp(0, margins[[k + 1, k]], angles[[k + 1, k]]))
