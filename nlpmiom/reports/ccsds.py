"""A plan as CCSDS orbit messages (502.0-B, version 2.0 of the keyword form): OPM and OEM."""

import math
import re
import textwrap
import unicodedata
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime

import numpy as np

from nlpmiom.astro.algebra import Array, unit
from nlpmiom.astro.conversion import turned
from nlpmiom.astro.frames import rtn_axes
from nlpmiom.astro.orientation.timescales import utc_labels
from nlpmiom.dynamics.engine import Engine
from nlpmiom.dynamics.propagation import continued
from nlpmiom.dynamics.trajectory import Coast, Trajectory
from nlpmiom.errors import InputError
from nlpmiom.model.problem import Problem, body_of
from nlpmiom.model.results.plan import Plan, commands_of, trajectory_of
from nlpmiom.quantities import fixed, speed
from nlpmiom.reports.text.forces import force_names, thrust_text
from nlpmiom.resolved import resolve

# The standard wants a mass wherever there is a manoeuvre, and each manoeuvre to lower it.
_PLACEHOLDER_MASS_KG, _PLACEHOLDER_ISP_S = 1000.0, 300.0
_LEAST_PROPELLANT_KG = 1e-9  # the last decimal that is written
_MOST_DIGITS = 16  # in a number (502.0-B-3, 7.5.6 and 7.5.7)
_LONGEST_VALUE = 200  # characters; a line may have 254
_UNACCENTED = {
    **dict(zip(map(ord, "øØłŁđĐ\u2013\u2014\u2019"), "oOlLdD--'", strict=True)),
    **dict(zip(map(ord, "ßæÆ"), ("ss", "ae", "AE"), strict=True)),
}
_DEGREE = 7  # of the interpolation that an OEM asks for
_OEM_DECIMALS = (7, 7, 7, 10, 10, 10)  # of km and km/s
_STEP_RAD = 0.05  # 45 s in low orbit
_SHORTEST_ARC_S = 1e-3  # any shorter, and dates to the microsecond cannot tell its points apart


def opm_text(plan: Plan) -> str:
    """Return the OPM of a plan: its initial state and its manoeuvres.

    A firing is centred on its burn's time. An impulse has no duration, whatever the thrust.
    """
    epoch, craft, forces = (
        _epoch(plan.problem),
        plan.problem.spacecraft,
        resolve(plan.problem).forces,
    )
    mass_kg = (craft and craft.mass_kg) or _PLACEHOLDER_MASS_KG
    engine = forces.engine or Engine(_PLACEHOLDER_ISP_S)
    spent = np.cumsum([0.0, *(math.hypot(*burn.delta_v_km_s) for burn in plan.burns)])
    masses_kg = (-np.diff(engine.mass_after_kg(mass_kg, spent))).tolist()
    durations_s = [kg / engine.flow_kg_s if forces.finite_burns else 0.0 for kg in masses_kg]
    ignitions_s = [burn.time_s - d / 2 for burn, d in zip(plan.burns, durations_s, strict=True)]
    start_s = min([0.0, *ignitions_s])  # the state must come before every ignition
    before = plan.model_copy(update={"burns": ()})
    state = turned(forces.body.to_celestial, before.sample([start_s])[0])
    start, *ignitions = utc_labels(epoch, [start_s, *ignitions_s], 6)
    lines = [*_header(plan, "OPM"), "", *_metadata(plan.problem), "", _line("EPOCH", start)]
    lines += [_quantity(x, state[k], 9, "km") for k, x in enumerate("XYZ")]
    lines += [_quantity(f"{x}_DOT", state[k], 12, "km/s") for k, x in enumerate("XYZ", 3)]
    if craft or plan.burns:
        lines += ["", *_spacecraft(plan, mass_kg)]
    frame, vectors = _delta_vs(plan)
    for k, vector in enumerate(vectors):
        lines += [
            "",
            *_comment(_burn_text(plan, k)),
            _line("MAN_EPOCH_IGNITION", ignitions[k]),
            _quantity("MAN_DURATION", durations_s[k], 6, "s"),
            _quantity("MAN_DELTA_MASS", -max(masses_kg[k], _LEAST_PROPELLANT_KG), 9, "kg"),
            _line("MAN_REF_FRAME", frame),
            *(_quantity(f"MAN_DV_{n}", part, 12, "km/s") for n, part in enumerate(vector, 1)),
        ]
    return "\n".join(lines) + "\n"


def _spacecraft(plan: Plan, mass_kg: float) -> Iterator[str]:
    """Yield the spacecraft's parameters, with a comment on any that the problem does not give."""
    craft, impulse = plan.problem.spacecraft, f"a specific impulse of {_PLACEHOLDER_ISP_S:g} s"
    # Our own reader knows the words "mass is a placeholder", and then takes no mass from it.
    if not (craft and craft.mass_kg):
        yield from _comment(
            "The problem gives no spacecraft: this mass is a placeholder, and so is each change of "
            f"mass, which is that of {impulse}."
        )
    elif plan.burns and not craft.isp_s:
        # It knows the first five words here, and then keeps the mass as it is.
        yield from _comment(
            f"Changes of mass are placeholders, for {impulse}: the problem gives no engine, and "
            "the plan was made at constant mass."
        )
    yield _quantity("MASS", mass_kg, 6, "kg")
    if not craft:
        return
    for force, area_m2, factor in (
        ("SOLAR_RAD", craft.radiation_area_m2 or craft.area_m2, craft.reflectivity),
        ("DRAG", craft.area_m2, craft.drag_coefficient),
    ):
        if area_m2:
            yield _quantity(f"{force}_AREA", area_m2, 6, "m**2")
            yield _line(f"{force}_COEFF", _number(factor, 6))


def _delta_vs(plan: Plan) -> tuple[str, list[Array]]:
    """Return the frame in which the thrust is held, and each burn's delta-v in it."""
    forces, commands = resolve(plan.problem).forces, commands_of(plan.burns)
    if not (forces.engine and forces.engine.steering == "orbital"):
        return _frame(plan.problem), [
            forces.body.to_celestial @ burn.delta_v_km_s for burn in plan.burns
        ]
    vectors, path = [], None
    for time_s, delta_v, parts in commands:
        if parts is not None and any(parts):
            vectors.append(math.hypot(*delta_v) * unit(np.array(parts)))
        else:  # a plan may leave the parts out
            path = path or trajectory_of(plan)
            vectors.append(rtn_axes(path.states(time_s)) @ delta_v)
    return "RTN", vectors


def _burn_text(plan: Plan, k: int) -> str:
    burn, finite = plan.burns[k], resolve(plan.problem).forces.finite_burns
    size, date = (
        speed(math.hypot(*burn.delta_v_km_s)),
        utc_labels(_epoch(plan.problem), burn.time_s, 6)[0],
    )
    what = f"a firing of {size} centred on" if finite else f"an impulse of {size} at"
    seen = f", in view of {burn.observer}" if burn.observer else ""
    if burn.observer and burn.uplink_s is not None:
        (sent,) = utc_labels(_epoch(plan.problem), burn.uplink_s, 3)
        seen = f", sent from {burn.observer} at {sent}"
    takes = f"; the engine takes {burn.duration_s:.3f} s" if burn.duration_s and not finite else ""
    return f"Burn {k + 1}: {what} {date}{seen}{takes}"


def oem_text(plan: Plan) -> str:
    """Return the OEM of a plan: each coast and firing, then a revolution or a descent."""
    resolved = resolve(plan.problem)
    period_s = resolved.body.period_s(resolved.target.orbit.semi_major_axis_km)
    path, lines = trajectory_of(plan), _header(plan, "OEM")
    end_s = plan.entry.time_s if plan.entry else float(path.steps_s[-1]) + period_s
    for name, arc in _arcs(plan, continued(path, end_s)):
        if arc.times_s[-1] - arc.times_s[0] < _SHORTEST_ARC_S:
            continue
        times = _sample_times(path.forces.body.mu_km3_s2, arc)
        lines += _segment(plan.problem, name, times, Trajectory(path.forces, [arc]).states(times))
    return "\n".join(lines) + "\n"


def coast_oem_text(problem: Problem, times_s: Array, states: Array, warnings: list[str]) -> str:
    """Return the OEM of states (6, n) on a problem's initial orbit."""
    comments = [
        problem.name,
        f"No burns, under {', '.join(force_names(problem))}",
        problem.initial.source and f"Initial orbit: {problem.initial.source}",
        *(f"Warning: {warning}" for warning in warnings),
    ]
    return "\n".join([*_opening("OEM", comments), *_segment(problem, "", times_s, states)]) + "\n"


def _segment(problem: Problem, name: str, times_s: Array, states: Array) -> list[str]:
    """Return the lines of an OEM's segment, from states (6, n) in the problem's axes."""
    dates = utc_labels(_epoch(problem), times_s, 6)
    rows = zip(dates, turned(body_of(problem).to_celestial, states).T.tolist(), strict=True)
    return [
        "",
        "META_START",
        *_comment(name),
        *_metadata(problem),
        _line("START_TIME", dates[0]),
        _line("STOP_TIME", dates[-1]),
        _line("INTERPOLATION", "LAGRANGE"),
        _line("INTERPOLATION_DEGREE", str(min(_DEGREE, len(dates) - 1))),
        "META_STOP",
        "",
        *(" ".join([date, *map(_number, state, _OEM_DECIMALS)]) for date, state in rows),
    ]


def _arcs(plan: Plan, path: Trajectory) -> Iterator[tuple[str, Coast]]:
    """Yield each coast and each firing with its name."""
    *coasts, last = path.coasts
    for k, arc in enumerate(coasts):
        yield f"Coast to burn {k + 1}", arc
        if path.firings:
            yield f"Burn {k + 1}, from ignition to cutoff", path.firings[k]
    yield "The descent, which ends at the entry" if plan.entry else "The orbit reached", last


def _sample_times(mu: float, arc: Coast) -> Array:
    """Return times at even angles along an arc, and enough of them to interpolate."""
    radius, speed_km_s = (
        np.linalg.norm(arc.states[:3], axis=0),
        np.linalg.norm(arc.states[3:], axis=0),
    )
    rate = np.maximum(speed_km_s, np.sqrt(mu / radius)) / radius
    angle = np.r_[0, np.cumsum(np.diff(arc.times_s) * (rate[1:] + rate[:-1]) / 2)]
    count = max(math.ceil(angle[-1] / _STEP_RAD), _DEGREE) + 1
    times_s: Array = np.interp(np.linspace(0, angle[-1], count), angle, arc.times_s)
    # Rounded as the dates are, so that each state is the one at its date.
    return times_s.round(6)


def _epoch(problem: Problem) -> datetime:
    if problem.epoch is None:
        raise InputError("is required for a CCSDS message, whose times are UTC", "epoch")
    return problem.epoch


def _frame(problem: Problem) -> str:
    return "GCRF" if problem.body.name == "earth" else "ICRF"


def _header(plan: Plan, kind: str) -> list[str]:
    problem, craft = plan.problem, plan.problem.spacecraft
    finite = craft if craft and craft.steering else None
    forces = f"{', '.join(force_names(problem))}, and no other force"
    comments = [
        problem.name and f"Plan: {problem.name}",
        f"{'Finite' if finite else 'Impulsive'} burns under {forces}",
        finite and f"Each is flown {thrust_text(finite)}, with an Isp of {finite.isp_s:.9g} s",
        problem.initial.source and f"Initial orbit: {problem.initial.source}",
        *(f"Fault: {fault}" for fault in plan.faults),
        *(f"Warning: {warning}" for warning in plan.warnings),
    ]
    return _opening(kind, comments)


def _opening(kind: str, comments: Iterable[object]) -> list[str]:
    return [
        _line(f"CCSDS_{kind}_VERS", "2.0"),
        *(line for comment in comments if comment for line in _comment(str(comment))),
        _line("CREATION_DATE", f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%S}"),
        _line("ORIGINATOR", "NLPMIOM"),
    ]


def _metadata(problem: Problem) -> Iterator[str]:
    initial = problem.initial
    designator = re.search(r"\b\d{4}-\d{3}[A-Z]{1,3}\b", initial.source or "")
    yield _line("OBJECT_NAME", _value(initial.object or problem.name))
    yield _line("OBJECT_ID", designator[0] if designator else "UNKNOWN")
    yield _line("CENTER_NAME", _value(problem.body.name))
    yield _line("REF_FRAME", _frame(problem))
    yield _line("TIME_SYSTEM", "UTC")


def _line(key: str, value: str) -> str:
    return f"{key:<20} = {value}"


def _quantity(key: str, value: float, decimals: int, unit: str) -> str:
    return _line(key, f"{_number(value, decimals)} [{unit}]")


def _number(value: float, decimals: int) -> str:
    """Return a number with these decimals, or with fewer if it would have too many digits."""
    room = _MOST_DIGITS - len(f"{abs(value):.0f}")
    return fixed(value, min(decimals, room)) if room > 0 else f"{value:.{_MOST_DIGITS - 1}e}"


def _ascii(text: str) -> str:
    """Return text as one line of the printable ASCII that the standard allows."""
    spelt = unicodedata.normalize("NFKD", text).translate(_UNACCENTED)
    letters = (c for c in spelt if not unicodedata.combining(c))
    return re.sub("[^ -~]", "?", " ".join("".join(letters).split()))


def _value(text: str) -> str:
    """Return a user's text as a value, in capitals, since version 2.0 allows no mixed case."""
    # Readers take square brackets for a unit, and split a line at an equals sign.
    plain = _ascii(text).translate(str.maketrans("[]=", "()-")).upper()
    return plain[:_LONGEST_VALUE].strip() or "UNKNOWN"


def _comment(text: str) -> list[str]:
    return [f"COMMENT {line}" for line in textwrap.wrap(_ascii(text), 100)]
