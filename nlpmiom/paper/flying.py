"""An iterate as it is flown: its true times, and its plan."""

import cmath
import math
from collections.abc import Iterator
from typing import NamedTuple

from nlpmiom.astro.algebra import TURN
from nlpmiom.astro.conics.kepler import mean_anomaly, propagate_kepler
from nlpmiom.model.results.plan import Burn, Plan
from nlpmiom.paper.impulses import period_s
from nlpmiom.paper.transfer import Iterate, Transfer
from nlpmiom.resolved import ResolvedProblem
from nlpmiom.verification.describe import make_plan

_EMPTY = 1e-12  # of the orbital speed


class _Step(NamedTuple):
    """A burn and the coast after it."""

    place: int
    impulse: complex
    velocity: complex
    angle: float
    coast_s: float


def _steps(transfer: Transfer, iterate: Iterate) -> Iterator[_Step]:
    plane, (radii, thetas, _) = transfer.plane, iterate.point
    mu, velocity = plane.resolved.body.mu_km3_s2, plane.initial.velocity(thetas[0])
    for k, parts in enumerate(transfer.parts):
        for j, (share, laps) in enumerate(parts, 1):
            impulse = share * iterate.impulses[k]
            leaving = velocity = velocity + impulse
            angle, coast_s = laps * TURN, laps and laps * period_s(mu, radii[k], abs(velocity))
            if j == len(parts) and k < len(iterate.legs):
                leg = iterate.legs[k]
                angle, coast_s, velocity = angle + leg.angle, coast_s + leg.flight_s, leg.arrival
            yield _Step(k, impulse, leaving, angle, coast_s)


def can_be_flown(transfer: Transfer, iterate: Iterate) -> bool:
    """Return False if an iterate has whole revolutions on an open conic."""
    if not any(part.laps for parts in transfer.parts for part in parts):
        return True
    return all(step.coast_s < math.inf for step in _steps(transfer, iterate))


def breaks_a_limit(transfer: Transfer, iterate: Iterate) -> bool:
    """Return whether an iterate breaks the altitude floor, the least coast or the largest burn.

    These are the limits that a descent most often breaks. Only the replay checks them all.
    """
    resolved = transfer.plane.resolved
    limits, mu = resolved.problem.limits, resolved.body.mu_km3_s2
    steps = list(_steps(transfer, iterate))
    for step in steps[:-1]:
        lowest_km = iterate.point.radii_km[step.place]
        momentum = lowest_km * step.velocity.imag
        e, anomaly = cmath.polar(1j * momentum / mu * step.velocity.conjugate() - 1)
        if anomaly % TURN + step.angle > TURN:
            lowest_km = momentum**2 / mu / (1 + e)
        if lowest_km - resolved.body.radius_km < resolved.floor_km - 1e-6:
            return True
        if step.coast_s < limits.min_coast_s - 1e-6:
            return True
    return max(abs(step.impulse) for step in steps) > (limits.max_burn_km_s or math.inf)


def plan_of(transfer: Transfer, iterate: Iterate) -> Plan:
    """Return an iterate's plan as the replay finds it, with the limits that it breaks as faults."""
    plane, resolved, (radii, thetas, _) = transfer.plane, transfer.plane.resolved, iterate.point
    time_s = resolved.problem.limits.min_tracking_s
    if resolved.free_departure:
        at_burn = plane.state(radii[0], thetas[0], plane.initial.velocity(thetas[0]))
        state = propagate_kepler(resolved.body.mu_km3_s2, at_burn, -time_s)
    else:
        state = resolved.initial_state
        time_s = _wait_s(resolved, thetas[0], time_s)
    burns = []
    for k, impulse, _, _, coast_s in _steps(transfer, iterate):
        if abs(impulse) > _EMPTY * plane.initial.speed_km_s:
            burns.append(
                Burn(
                    time_s=time_s,
                    position_km=plane.vector(radii[k], thetas[k]),
                    delta_v_km_s=plane.vector(impulse, thetas[k]),
                    observer=transfer.views[k].name,
                )
            )
        time_s += coast_s
    return make_plan(resolved, state, burns, "paper")


def _wait_s(resolved: ResolvedProblem, theta: float, least_s: float) -> float:
    """Return when the initial orbit first reaches this angle, no sooner than `least_s`."""
    orbit = resolved.initial
    now, then = (
        mean_anomaly(anomaly, orbit.eccentricity)
        for anomaly in (orbit.true_anomaly, theta - orbit.arg_periapsis)
    )
    period = resolved.body.period_s(orbit.semi_major_axis_km)
    # A burn that is a rounding error behind the start does not wait a revolution.
    wait_s = ((then - now) / TURN * period - least_s + 1e-6) % period - 1e-6
    return least_s + max(wait_s, 0.0)
