"""The manoeuvres of an OPM that lie between its state and the problem's epoch.

The state holds every manoeuvre before its own date, and the orbit at the problem's epoch holds
every manoeuvre before that epoch. So those in between are flown going forward, and undone going
back. Times are in seconds from the problem's epoch.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

import numpy as np

from nlpmiom.astro.algebra import Array
from nlpmiom.astro.bodies import CentralBody
from nlpmiom.dynamics.force import ForceModel
from nlpmiom.files.orbits.carrying import Carried, Flight, checked_orbit, coasted
from nlpmiom.files.orbits.frames import frame_of, local_axes, to_problem_axes
from nlpmiom.files.orbits.records import Record
from nlpmiom.model.tables.limits import MAX_BURNS

_SAME_TIME_S = 1e-5  # dates are rounded to a microsecond, and so are durations
_BRIEF_S = 10.0  # in low orbit, a burn this short has the effect of an impulse to 1e-5
_SLICE_S = 20.0  # a longer one is cut into impulses about this far apart
_SLICES = (128, 2000)  # the fewest and the most of those
_AIMING_ROUNDS = 200  # each gains the factor delta-v over speed
_AIMING_TOLERANCE_KM_S = 1e-13


class _Burn(NamedTuple):
    block: Record
    ignition_s: float
    duration_s: float
    steered: bool  # whether it has a duration, and was not planned as an impulse

    @property
    def impulsive(self) -> bool:
        """Whether the whole of it counts as one impulse."""
        return not self.steered or self.duration_s <= _BRIEF_S

    def fired(self, time_s: float) -> float:
        """Return the share of the duration that is over at this time. An impulse then is not."""
        since_s = time_s - self.ignition_s
        if since_s <= _SAME_TIME_S:
            return 0.0
        return 1.0 if since_s >= self.duration_s - _SAME_TIME_S else since_s / self.duration_s

    def propellant_kg(self) -> float:
        """Return the mass used. The standard makes it negative, and some files do not."""
        return abs(self.block.number("MAN_DELTA_MASS", "kg"))


def flown(
    record: Record, forces: ForceModel, epoch: datetime, start_s: float, start: Array
) -> Carried:
    """Return the state at time zero, from the record's state at `start_s` and its manoeuvres."""
    burns, body, backward = _burns(record, epoch), forces.body, start_s > 0
    pieces = [
        (time_s, share, burn)
        for burn in burns
        for time_s, share in _pieces(record, burns, burn, start_s)
    ]
    pieces.sort(key=lambda piece: piece[0])
    state, now_s, impulses = start, start_s, []
    for time_s, share, burn in reversed(pieces) if backward else pieces:
        present = _forces_at(record, burns, forces, (now_s + time_s) / 2)
        state = coasted(record, present, state, now_s, time_s)
        change = _velocity_change(burn, share, state, backward, body)
        state, now_s = state + np.r_[0, 0, 0, change], time_s
        checked_orbit(burn.block, body, state)
        impulses.append((time_s, change))
    state = coasted(record, forces, state, now_s, 0.0)
    return Carried(state, Flight(start_s, start, tuple(impulses)), tuple(_notes(burns, start_s)))


def _forces_at(record: Record, burns: list[_Burn], forces: ForceModel, time_s: float) -> ForceModel:
    """Return the forces with the mass that the craft has at a time, as drag depends on it."""
    if forces.mass_kg is None or not forces.perturbed:
        return forces
    stated = [burn for burn in burns if burn.block.text("MAN_DELTA_MASS", "")]
    mass_kg = forces.mass_kg - _used_kg(record, stated, 0.0, time_s)
    return replace(forces, mass_kg=mass_kg) if mass_kg > 0 else forces


def mass_at_epoch(record: Record, epoch: datetime) -> float:
    """Return the record's MASS in kg, less what its manoeuvres use on the way to the epoch."""
    start_s = record.instant().seconds_after(epoch)
    mass_kg = _mass_kg(record, _burns(record, epoch), start_s, 0.0)
    if mass_kg <= 0:
        raise record.error(f"MASS must be positive at the problem's epoch, not {mass_kg:g} kg")
    return mass_kg


def _mass_kg(record: Record, burns: list[_Burn], start_s: float, time_s: float) -> float:
    return record.number("MASS", "kg") - _used_kg(record, burns, start_s, time_s)


def _used_kg(record: Record, burns: list[_Burn], start_s: float, time_s: float) -> float:
    """Return the propellant used from one time to another, which is negative going back."""
    if "MASS_CHANGES_ARE_PLACEHOLDERS" in record.values or "MASS_IS_PLACEHOLDER" in record.values:
        return 0.0
    shares = ((burn, burn.fired(time_s) - burn.fired(start_s)) for burn in burns)
    return sum(share * burn.propellant_kg() for burn, share in shares if share)


def _burns(record: Record, epoch: datetime) -> list[_Burn]:
    if len(record.manoeuvres) > MAX_BURNS:
        raise record.error(f"has {len(record.manoeuvres)} manoeuvres; the most is {MAX_BURNS}")
    burns = []
    for block in record.manoeuvres:
        duration_s = block.number("MAN_DURATION", "s")
        if duration_s < 0:
            raise block.error(f"MAN_DURATION must not be negative, not {duration_s:g}")
        ignition_s = block.instant("MAN_EPOCH_IGNITION").seconds_after(epoch)
        steered = duration_s > 0 and "BURNS_ARE_IMPULSES" not in record.values
        burns.append(_Burn(block, ignition_s, duration_s, steered))
    return burns


def _pieces(
    record: Record, burns: list[_Burn], burn: _Burn, start_s: float
) -> list[tuple[float, float]]:
    """Return the time and the share of delta-v of each impulse that stands for a burn.

    Of a burn in progress at either date, only the part between the two dates counts. A whole burn
    that is brief, or that was planned as an impulse, is one impulse at its middle.
    """
    first, last = sorted((burn.fired(start_s), burn.fired(0.0)))
    if first == last:
        return []
    if (first, last) == (0, 1) and burn.impulsive:
        return [(burn.ignition_s + burn.duration_s / 2, 1.0)]
    slices = int(np.clip((last - first) * burn.duration_s / _SLICE_S, *_SLICES))
    edges = np.linspace(first, last, slices + 1)
    times_s = burn.ignition_s + burn.duration_s * (edges[:-1] + edges[1:]) / 2
    # At constant thrust the craft gains speed faster as it gets lighter: the rocket equation.
    if spent := _spent_share(record, burns, burn, start_s):
        edges = np.log1p(-spent * edges) / math.log1p(-spent)
    return list(zip(times_s.tolist(), np.diff(edges).tolist(), strict=True))


def _spent_share(record: Record, burns: list[_Burn], burn: _Burn, start_s: float) -> float:
    """Return the share of the mass at ignition that a burn uses, or 0 if the file does not say."""
    stated = [other for other in burns if other.block.text("MAN_DELTA_MASS", "")]
    if burn not in stated or not record.text("MASS", ""):
        return 0.0
    mass_kg, used_kg = _mass_kg(record, stated, start_s, burn.ignition_s), burn.propellant_kg()
    if used_kg >= mass_kg:
        raise burn.block.error(f"MAN_DELTA_MASS uses {used_kg:g} kg of a mass of {mass_kg:g} kg")
    return used_kg / mass_kg


def _velocity_change(
    burn: _Burn, share: float, state: Array, undo: bool, body: CentralBody
) -> Array:
    """Return what a share of a manoeuvre adds to the velocity, or what undoing it adds."""
    block = burn.block
    if block.fault:
        raise block.error(block.fault)
    parts = share * np.array([block.number(f"MAN_DV_{k}", "km/s") for k in (1, 2, 3)])
    frame = frame_of(block, "MAN_REF_FRAME", body.name, local=True)
    axes = local_axes(frame, state)
    if axes is None:
        ignition = block.instant("MAN_EPOCH_IGNITION").utc
        change = to_problem_axes(frame, ignition, np.r_[0, 0, 0, parts], body)[3:]
        return -change if undo else change
    # An impulse is given in the axes before it. A firing turns them, so it takes those halfway.
    way, ahead = -1 if undo else 1, 0.5 * burn.steered - undo
    change = np.asarray(parts @ axes)
    for _ in range(_AIMING_ROUNDS):
        with np.errstate(all="ignore"):
            last, change = change, parts @ local_axes(frame, state + ahead * np.r_[0, 0, 0, change])
        if math.dist(last, change) < _AIMING_TOLERANCE_KM_S:
            return np.asarray(way * change)
    raise block.error(
        f"the manoeuvre is too large to be {'undone' if undo else 'flown'} in {frame} axes"
    )


def _notes(burns: list[_Burn], start_s: float) -> Iterator[str]:
    between = [abs(burn.fired(0.0) - burn.fired(start_s)) for burn in burns]
    finite = any(share == 1 and not b.impulsive for b, share in zip(burns, between, strict=True))
    how = "over their durations" if finite else "as impulses"
    if (whole := between.count(1.0)) and start_s < 0:
        yield f"has {whole} manoeuvre(s) before the problem's epoch, flown {how}"
    elif whole:
        yield (
            f"has {whole} manoeuvre(s) between the problem's epoch and its own, which were "
            f"undone {how} and are left out"
        )
    for burn, share in zip(burns, between, strict=True):
        if 0 < burn.fired(0.0) < 1:
            yield (
                f"has a burn in progress at the problem's epoch: its first {-burn.ignition_s:.4g} s"
                f" of {burn.duration_s:.4g} s are in the orbit, and the rest is left out"
            )
        elif 0 < share < 1:
            yield (
                f"is dated inside a burn, of which {share * burn.duration_s:.4g} s of "
                f"{burn.duration_s:.4g} s were {'flown' if start_s < 0 else 'undone'}"
            )
    if later := sum(not burn.fired(max(start_s, 0.0)) for burn in burns):
        yield f"has {later} manoeuvre(s) from the problem's epoch on, which are left out"
