"""The ground track, with each station's footprint."""

import json
from importlib.resources import files

import erfa
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from nlpmiom.astro.algebra import Array, wrap
from nlpmiom.astro.bodies import CentralBody
from nlpmiom.astro.ground import subpoints
from nlpmiom.model.tables.observers import stands_on_another_body
from nlpmiom.quantities import length
from nlpmiom.reports.plots.entry import mark_entry
from nlpmiom.reports.plots.flown import UNUSED, FlownPlan, View
from nlpmiom.reports.plots.labels import number_burns, place_label
from nlpmiom.reports.plots.style import BURN, INK, MUTED, label_axes, literal
from nlpmiom.reports.text.arrival import entry_name

_MOST_NAMES = 24


def draw_ground(axes: Axes, flown: FlownPlan, width_in: float) -> None:
    """Draw the ground track with its burns, stations and relays, on axes of this width."""
    problem, body, path = flown.plan.problem, flown.resolved.body, flown.path
    axes.set(xlim=(-180, 180), ylim=(-90, 90), aspect="equal")
    axes.set(xticks=range(-180, 181, 60), yticks=range(-90, 91, 30))
    if problem.body.name == "earth" and problem.body.rotating:
        _land(axes)
    times = flown.times(0.0, flown.end_s)
    track = _cut(subpoints(body, times, path.positions(times)))
    fading = float(np.clip(7 / (1 + flown.revolutions(0.0, flown.end_s)), 0.25, 0.8))
    axes.plot(*track.T, color=MUTED, linewidth=fading, alpha=0.2 + fading, zorder=2)
    for view in flown.views:
        for span in view.used:
            during = flown.times(*span)
            seen = _cut(subpoints(body, during, path.positions(during)))
            axes.plot(*seen.T, color=view.colour, linewidth=2.2, zorder=4)
    for firing in flown.firings if path.firings else ():
        during = flown.times(*firing)
        axes.plot(*_cut(subpoints(body, during, path.positions(during))).T, BURN, lw=2.6, zorder=5)

    burns = subpoints(body, flown.burns_s, path.positions(flown.burns_s))
    radii = np.linalg.norm(path.positions(flown.burns_s if len(burns) else times), axis=0)
    altitude_km = float(radii.max()) - body.radius_km
    local = {s.name: s for s in problem.station if not stands_on_another_body(s, body.name)}
    stations = [view for view in flown.views if view.observer.name in local]
    sites = np.array([(s.longitude_deg, s.latitude_deg) for s in local.values()]).reshape(-1, 2)
    sites[:, 0] = np.degrees(wrap(np.radians(sites[:, 0])))
    _footprints(axes, body, stations, altitude_km)
    for view in flown.views[len(problem.station) :][: len(problem.relay)]:
        _relay(axes, flown, view)
    axes.plot(*burns.T, "o", color=BURN, markersize=5.5, mec="white", mew=0.7, zorder=8)
    taken = number_burns(axes, burns, sites, 360 / width_in)
    if (entry := flown.plan.entry) and entry.longitude_deg is not None:
        place = np.array([entry.longitude_deg, entry.latitude_deg])
        mark_entry(axes, *place)
        taken = place_label(axes, entry_name(entry), place, taken, 360 / width_in, INK)
    for view, site in zip(stations, sites, strict=True):
        axes.plot(*site, "^", color=view.colour, ms=7, mec=INK, mew=0.5, zorder=6, clip_on=False)
        if view.used or len(stations) <= _MOST_NAMES:
            name, colour = literal(view.observer.name, 16), INK if view.colour != UNUSED else MUTED
            taken = place_label(axes, name, site, taken, 360 / width_in, colour)
    title = "Ground track" + f", with footprints at {length(altitude_km, 3)}" * bool(stations)
    title += "; relays dotted" * bool(problem.relay)
    label_axes(axes, "longitude (deg east)", "latitude (deg)", title)


def _land(axes: Axes) -> None:
    outlines = json.loads(files("nlpmiom.reports.plots").joinpath("land.json").read_bytes())[
        "outlines"
    ]
    shapes = [np.reshape(outline, (-1, 2)) for outline in outlines]
    axes.add_collection(PolyCollection(shapes, color="#e9e7df", linewidth=0, zorder=0.4))


def _cut(track: Array) -> Array:
    """Return a track broken at the edge of the map, with each piece run on past that edge."""
    jumps = np.flatnonzero(np.abs(np.diff(track[:, 0])) > 180)
    shifts = np.sign(track[jumps, :1]) * [360, 0]
    extra = np.stack([track[jumps + 1] + shifts, shifts * np.nan, track[jumps] - shifts], axis=1)
    return np.insert(track, np.repeat(jumps + 1, 3), extra.reshape(-1, 2), axis=0)


def _footprints(axes: Axes, body: CentralBody, stations: list[View], altitude_km: float) -> None:
    """Shade where each station sees a craft at this altitude.

    It is drawn as a contour, which needs no special care at the poles.
    """
    step = 2 if len(stations) > _MOST_NAMES else 0.5
    grid = np.meshgrid(np.arange(-180, 180.1, step), np.arange(-90, 90.1, step))
    places = erfa.gd2gce(body.radius_km, body.flattening, *np.radians(grid), 0.0)
    ups = erfa.s2c(*np.radians(grid))
    # Altitude counts from the equatorial radius, so the height over the ground grows poleward.
    heights = body.radius_km + altitude_km - np.linalg.norm(places, axis=2, keepdims=True)
    positions = np.moveaxis((places + heights * ups) @ body.to_fixed, 2, 0)
    for view in stations:
        margins = view.observer.unbooked.margin(0.0, positions)
        if margins.max() > 0:
            colours, top = [view.colour], margins.max() + 1
            axes.contourf(*grid, margins, [0, top], colors=colours, alpha=0.17, zorder=1)
            axes.contour(*grid, margins, [0], colors=colours, linewidths=0.8, zorder=3)


def _relay(axes: Axes, flown: FlownPlan, view: View) -> None:
    observer = view.observer
    count = int(np.clip(30 * observer.rate_rad_s * flown.end_s, 100, 20_000))
    times = np.linspace(0, flown.end_s, count)
    track = subpoints(flown.resolved.body, times, np.asarray(observer.states(times))[:3])
    axes.plot(*_cut(track).T, color=view.colour, linewidth=0.9, linestyle=":", zorder=2)
    axes.plot(*track[0], "D", color=view.colour, markersize=5, mec=INK, mew=0.5, zorder=6)
