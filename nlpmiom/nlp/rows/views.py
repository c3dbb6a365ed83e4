"""The constraints that keep a burn in its window and within every burn condition."""

import math
from collections.abc import Iterable, Mapping
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from nlpmiom.astro.algebra import TURN, Value, minimum, wrap
from nlpmiom.astro.conics.point import Point
from nlpmiom.nlp.candidate import BurnNode, Candidate, arc_centre
from nlpmiom.nlp.events import Event
from nlpmiom.nlp.motion.thrusting import SymbolicBurn
from nlpmiom.nlp.rows.surroundings import near_of
from nlpmiom.nlp.samples import SAMPLE_COUNT
from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.nlp.symbolic.builder import FREE, NEGATIVE, Filling, NlpBuilder
from nlpmiom.visibility.conditions.condition import BurnCondition, PlannedBurn
from nlpmiom.visibility.observer import Arc, Observer
from nlpmiom.visibility.spans import sampled_spans

_NUDGE = 1e-5  # radians past the edge, where the view must be closing
_ARC_ROOM = 0.01  # radians outside a fixed arc's widest, so that its margins bind and not theta
_VIEW_GUARD = 5e-6  # radians, or about a hundredth of a second of a low pass
_EDGE_SAMPLES = TURN * np.linspace(0, 1, SAMPLE_COUNT) ** 2  # closest where edges are likeliest


class _Probe(NamedTuple):
    """One place at which a condition's margins are taken."""

    condition: BurnCondition
    name: str
    lead_name: str
    side: int  # -1 before ignition, 0 at the burn's own time, and 1 after cutoff

    def event(self, burn: str) -> Event:
        """Return its point about the burn of this name."""
        group = f"{burn}_{self.name}"
        return Event(f"{group}_coast", f"{burn}_{self.lead_name}", group, self.side, brief=True)

    def origin(self, burn: SymbolicBurn) -> Point:
        """Return the point of a burn from which it is reached."""
        return burn.onward if self.side > 0 else burn.before

    def time(self, burn: SymbolicBurn, lead: Value) -> Value:
        """Return when it is, for a lead before ignition or after cutoff."""
        return self.origin(burn).time + self.side * (lead + burn.duration / 2)


def _probes(condition: BurnCondition, finite: bool) -> list[_Probe]:
    name = condition.name
    if condition.lead_s is not None:
        return [_Probe(condition, name, condition.lead_name, 1 if condition.after_cutoff else -1)]
    ends = {f"{name}_ignition": -1, f"{name}_cutoff": 1} if finite else {}
    return [_Probe(condition, x, f"{x}_lead", side) for x, side in {name: 0, **ends}.items()]


def views_of(scaled: ScaledProblem, builder: NlpBuilder) -> "Views":
    """Return the form of the constraints that suits the problem's observers."""
    if not scaled.observers:
        return Views(scaled, builder)
    return (FixedViews if scaled.arcs else MovingViews)(scaled, builder)


class Views:
    """The burn conditions alone, for a problem with no observers. Subclasses add the view.

    `declare` writes one burn's constraints into the NLP, and `fill` gives them a schedule's values.
    """

    def __init__(self, scaled: ScaledProblem, builder: NlpBuilder) -> None:
        self.scaled, self.builder = scaled, builder
        self._rows: dict[str, list[str]] = {}  # the names of each group of margins
        self._probes = [p for c in scaled.conditions for p in _probes(c, scaled.motion.finite)]
        # Under tabulated forces the replay may differ by more than its tolerance on a view.
        forces = scaled.motion.forces
        self._least_margin = _VIEW_GUARD * (forces.tabulated or forces.finite_burns)

    def declare(self, name: str, burn: SymbolicBurn, seen: SymbolicBurn, pinned: bool) -> Value:
        """Constrain a burn, and return its share of J_V.

        What must be in view is `seen`: the burn itself, or its uplink. A `pinned` burn
        must lie on the far edge of its window.
        """
        scaled, point = self.scaled, seen.before
        self._declare_observer(name)
        self._require(name, {f"view{k}": row for k, row in enumerate(self._margins(point), 1)})
        symbols = {
            condition: self.builder.parameter(f"{name}_{condition.name}_near", size)
            for condition in scaled.conditions
            if (size := len(condition.parameters(0.0)))
        }
        for probe in self._probes:
            group, condition = f"{name}_{probe.name}", probe.condition
            event = seen if condition.of_view else burn
            place = event.before
            if probe.side:
                time = probe.time(event, self.builder.parameter(f"{group}_time"))
                leg = probe.event(name).declare(scaled, self.builder, probe.origin(event), time)
                place = leg.end
            time_s, position = place.time * scaled.units.time_s, scaled.units.position_km(place)
            near, view = symbols.get(condition, ()), self._margins(place)
            self._require(group, condition.local_margins(near, time_s, position, view))
        return self._edge(name, point, pinned) if pinned or scaled.weights.uncertainty else 0.0

    def fill(self, candidate: Candidate, filling: Filling) -> None:
        """Give every burn's parameters, bounds and starting values for a candidate."""
        scaled = self.scaled
        planned = [
            PlannedBurn(
                node.seen * scaled.units.time_s, node.observer, node.tracking * scaled.units.time_s
            )
            for node in candidate
        ]
        for k, node in enumerate(candidate):
            name = f"burn{k + 1}"
            pinned = scaled.limits.pinned and k == len(candidate) - 1
            self._fill_observer(name, node, pinned, filling)
            for condition in scaled.conditions:
                near = condition.parameters(node.time * scaled.units.time_s)
                filling.values[f"{name}_{condition.name}_near"] = near
            seen = burn = SymbolicBurn(node.before, node.onward, node.duration)
            if node.uplink is not None:
                uplink = scaled.motion.coasting.at_time(node.before, node.uplink)
                seen = SymbolicBurn(uplink, uplink, 0.0)
            for probe in self._probes:
                lead_s = probe.condition.lead_of(planned, k)
                if lead_s is None:
                    self._waive(f"{name}_{probe.name}", filling)
                if probe.side:
                    event = seen if probe.condition.of_view else burn
                    lead = (lead_s or 0.0) / scaled.units.time_s
                    filling.values[f"{name}_{probe.name}_time"] = lead
                    origin, time = probe.origin(event), probe.time(event, lead)
                    probe.event(name).fill_at(scaled, origin, time, filling)

    def angle_left(self, name: str, node: BurnNode, values: Mapping[str, float]) -> float:
        """Return the burn's share of J_V at a solution."""
        return 0.0

    @property
    def margin_names(self) -> set[str]:
        """The names of the constraints that are margins of a view or of a condition."""
        return {row for rows in self._rows.values() for row in rows}

    def _require(self, group: str, margins: Mapping[str, Value]) -> None:
        self._rows[group] = [f"{group}_{row}" for row in margins]
        for row, margin in zip(self._rows[group], margins.values(), strict=True):
            self.builder.constraint(row, margin, "rad", bounds=(self._least_margin, math.inf))

    def _waive(self, group: str, filling: Filling) -> None:
        filling.bounds.update(dict.fromkeys(self._rows[group], FREE))

    def _declare_observer(self, name: str) -> None:
        """Declare the parameters that say who sees this burn."""

    def _fill_observer(self, name: str, node: BurnNode, pinned: bool, filling: Filling) -> None:
        """Give those parameters their values."""

    def _margins(self, point: Point, ahead: Value = 0) -> list[Value]:
        """Return the margins of the view of the observer last declared, at or past a point."""
        return []

    def _edge(self, name: str, point: Point, pinned: bool) -> Value:
        """Return the angle from a point to the far edge of the view."""
        return 0.0


class MovingViews(Views):
    """Any observers. Which one sees each burn is a parameter, so one NLP serves every choice."""

    def __init__(self, scaled: ScaledProblem, builder: NlpBuilder) -> None:
        super().__init__(scaled, builder)
        self._forms: dict[str, Observer] = {o.form: o for o in scaled.observers}
        self._symbols: dict[str, Any] = {}

    def angle_left(self, name: str, node: BurnNode, values: Mapping[str, float]) -> float:
        return values[f"{name}_edge"]

    def _declare_observer(self, name: str) -> None:
        # For each form of view: a switch that is 1 for the burn's own, and that form's parameters.
        self._symbols = {
            form: self.builder.parameter(f"{name}_{form}", 1 + len(observer.parameters()))
            for form, observer in self._forms.items()
        }

    def _fill_observer(self, name: str, node: BurnNode, pinned: bool, filling: Filling) -> None:
        scaled, observer = self.scaled, self.scaled.observers[node.observer]
        for form, example in self._forms.items():
            filling.values[f"{name}_{form}"] = [0.0, *example.parameters()]
        near = near_of(scaled, node)
        filling.values[f"{name}_{observer.form}"] = [1.0, *observer.parameters(near)]
        if pinned:
            filling.bounds[f"{name}_edge"] = (0.0, 0.0)
            self._waive(name, filling)
        elif scaled.weights.uncertainty:
            filling.values[f"{name}_edge"] = estimated_angle_left(scaled, node)

    def _margins(self, point: Point, ahead: Value = 0, booked: bool = True) -> list[Value]:
        units, views = self.scaled.units, []
        time_s, position = point.time * units.time_s, units.position_km(point, ahead)
        for form, (switch, *parameters) in self._symbols.items():
            one = self._forms[form] if booked else self._forms[form].unbooked
            views.append((switch, one.view(parameters[: len(one.parameters())], time_s, position)))
        return _switched(views)

    def _edge(self, name: str, point: Point, pinned: bool) -> Value:
        edge = self.builder.variable(f"{name}_edge", "rad", bounds=(0.0, 1.001 * TURN))
        # The start of a booking has a margin of zero at every angle, and is no edge of the view.
        here, beyond = (
            reduce(minimum, [*self._margins(point, ahead, booked=pinned), TURN - ahead])
            for ahead in (edge, edge + _NUDGE)
        )
        self.builder.constraint(f"{name}_on_edge", here, "rad")
        # At the far edge, unlike the near one, the view is closing.
        self.builder.constraint(f"{name}_closing", (beyond - here) / _NUDGE, "", bounds=NEGATIVE)
        return edge


class FixedViews(Views):
    """The paper's case: every view is an arc fixed in the plane, and its Eq. 18 bounds theta."""

    def angle_left(self, name: str, node: BurnNode, values: Mapping[str, float]) -> float:
        return abs(estimated_angle_left(self.scaled, node))

    def _declare_observer(self, name: str) -> None:
        self._arc = Arc(*self.builder.parameter(f"{name}_arc", len(Arc._fields)))

    def _fill_observer(self, name: str, node: BurnNode, pinned: bool, filling: Filling) -> None:
        centre = arc_centre(self.scaled, node.observer, node.theta)
        arc = self.scaled.arcs[node.observer]._replace(centre=centre)
        filling.values[f"{name}_arc"] = arc
        widest = arc.half_angle + _ARC_ROOM
        filling.bounds[f"{name}_theta"] = (centre - widest, centre + widest)
        if pinned:
            filling.bounds[f"{name}_view2"] = (0.0, 0.0)

    def _margins(self, point: Point, ahead: Value = 0) -> list[Value]:
        half_width = self._arc.half_width(point.radius * self.scaled.units.length_km)
        offset = point.theta - self._arc.centre
        return [half_width + offset, half_width - offset]

    def _edge(self, name: str, point: Point, pinned: bool) -> Value:
        _, to_far_edge = self._margins(point)
        return to_far_edge


def _switched(views: Iterable[tuple[Value, list[Value]]]) -> list[Value]:
    """Return the margins of the view whose switch is 1, padded to the longest view's length."""
    switches, margins = zip(*views, strict=True)
    if len(margins) == 1:
        return list(margins[0])
    return [
        sum(
            switch * (view[row] if row < len(view) else 1.0)
            for switch, view in zip(switches, margins, strict=True)
        )
        for row in range(max(map(len, margins)))
    ]


def estimated_angle_left(scaled: ScaledProblem, node: BurnNode) -> float:
    """Return a burn's share of J_V: exact for a fixed arc, or else to parts in a thousand."""
    point = node.before
    if scaled.arcs:
        arc = scaled.arcs[node.observer]
        half_width = arc.half_width(point.radius * scaled.units.length_km)
        return float(half_width - wrap(point.theta - arc.centre))
    positions = scaled.units.position_km(point, _EDGE_SAMPLES)
    observer = scaled.observers[node.observer].unbooked
    margins = observer.rough_margin(point.time * scaled.units.time_s, positions)
    spans = sampled_spans(_EDGE_SAMPLES, margins)
    # A burn that is not yet in view belongs to the window ahead only if that is the nearer one.
    if not spans or (spans[0].first > 0 and spans[0].last > math.pi):
        return 0.0
    return spans[0].last
