"""The trajectory in space, with the planet, the windows and the burns."""

import math
from itertools import pairwise

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Ellipse

from nlpmiom.astro.algebra import TURN, Array, unit
from nlpmiom.astro.conics.elements import shape_of
from nlpmiom.quantities import speed
from nlpmiom.reports.plots.entry import mark_entry
from nlpmiom.reports.plots.flown import FlownPlan, View
from nlpmiom.reports.plots.labels import number_burns
from nlpmiom.reports.plots.style import BURN, INK, MUTED, NORMAL, label_axes, literal
from nlpmiom.reports.plots.timeline import length_unit
from nlpmiom.reports.text.arrival import entry_name

_SURFACES = {"earth": "#dfe4ea", "mars": "#f0d5c3", "venus": "#f2e6c4", "sun": "#f9c846"}
_ARROW_SHARE = 0.14  # of the drawing's width, for the largest burn
_TILTED_DEG = 3.0


def is_tilted(flown: FlownPlan) -> bool:
    """Return whether the burns leave the initial plane by enough to need a second view."""
    arcs, mu = flown.path.coasts, flown.resolved.body.mu_km3_s2
    turns = [
        math.dist(shape_of(mu, before.end).normal, shape_of(mu, after.states[:, 0]).normal)
        for before, after in pairwise(arcs)
    ]
    return math.degrees(sum(turns)) > _TILTED_DEG


class _Projection:
    """Projects positions as seen from above the initial orbit's plane, or from its side."""

    def __init__(self, axes: Axes, flown: FlownPlan, edge_on: bool, largest_km: float) -> None:
        x, y, z = flown.resolved.initial.node_axes.T
        self.axes, self.unit, self.size_km = axes, *length_unit(largest_km)
        self.rows = np.array([x, z, -y] if edge_on else [x, y, z])
        self.radius = flown.resolved.body.radius_km / self.size_km

    def __call__(self, positions_km: Array) -> Array:
        return np.asarray(self.rows @ positions_km / self.size_km)

    def line(self, positions_km: Array, colour: str, width: float, **style: object) -> Line2D:
        x, y, depth = self(positions_km)
        hidden = (depth < -1e-6 * self.radius) & (np.hypot(x, y) < self.radius)
        line = Line2D(np.where(hidden, np.nan, x), y, color=colour, linewidth=width, zorder=3)
        line.set(**style)
        return self.axes.add_line(line)


def draw_orbit(
    axes: Axes, flown: FlownPlan, width_in: float, edge_on: bool = False
) -> dict[str, Artist]:
    """Draw the planet, orbits, windows and burns, and return the entries for the legend."""
    path, burns = flown.path, flown.plan.burns
    initial = _ellipse(flown, path.coasts[0].states[:, 0])
    final = _ellipse(flown, path.coasts[-1].states[:, 0])
    first_s, last_s = flown.burns_s[[0, -1]] if burns else (0.0, 0.0)
    if entry := flown.plan.entry:
        final = path.positions(flown.times(last_s, entry.time_s))
    transfer = path.positions(flown.times(first_s, last_s) if last_s > first_s else [first_s])
    drawn_km = np.concatenate([initial, final, transfer], axis=1)
    project = _Projection(axes, flown, edge_on, np.abs(drawn_km).max())
    legend: dict[str, Artist] = {"initial orbit": project.line(initial, "#98a1ad", 1.2)}
    if last_s > first_s:
        width = 0.6 if flown.revolutions(first_s, last_s) > 12 else 1.3
        legend["transfer"] = project.line(transfer, INK, width, zorder=4)
    if burns:
        name = "descent" if entry else "final orbit"
        legend[name] = project.line(final, MUTED, 1.1, linestyle=(0, (4, 2.5)))
    if entry:
        legend[entry_name(entry)] = mark_entry(axes, *project(final[:, -1])[:2])

    for firing in flown.firings if path.firings else ():
        project.line(path.positions(flown.times(*firing)), BURN, 3, zorder=6, solid_capstyle="butt")

    flat = project(drawn_km)[:2].T
    extent = float(np.ptp(drawn_km, axis=1).max()) / project.size_km
    points = project(path.positions(flown.burns_s))[:2].T
    impulses = np.array([burn.delta_v_km_s for burn in burns]).reshape(-1, 3)
    largest = float(np.linalg.norm(impulses, axis=1).max(initial=0))
    arrows = impulses @ project.rows[:2].T * (_ARROW_SHARE * extent / (largest or 1))
    per_inch = _frame(axes, np.concatenate([flat, points + arrows]), extent) / width_in

    _planet(project, flown, per_inch)
    for view in flown.views:
        if view.observer.moves:
            _passes(project, flown, view)
        elif not edge_on:
            _fixed_view(project, flown, view)
    if burns:
        legend[f"burn (arrows to scale; largest {speed(largest, 4)})"] = _burns(
            axes, points, arrows, per_inch
        )
        shafts = points + np.linspace(0, 1, 9)[:, None, None] * arrows
        # A short transfer could hide under a label; a long one is everywhere.
        short = project(transfer)[:2].T[: 0 if transfer.shape[1] > 300 else None]
        number_burns(axes, points, np.concatenate([*shafts, short]), per_inch)
    upward = "along its normal" if edge_on else "theta = 90 deg"
    title = f"From {'beside' if edge_on else 'above'} the initial orbit's plane"
    label_axes(axes, f"towards theta = 0 ({project.unit})", f"{upward} ({project.unit})", title)
    axes.grid(False)
    axes.locator_params(nbins=6)
    return legend


def _ellipse(flown: FlownPlan, state: Array) -> Array:
    """Return points (3, n) on a state's osculating orbit, or its position if that is open."""
    a, eccentricity, normal = shape_of(flown.resolved.body.mu_km3_s2, state)
    e = float(np.linalg.norm(eccentricity))
    if e >= 1:
        return state[:3, None]
    periapsis = unit(eccentricity if e > 1e-9 else state[:3])
    anomalies = np.linspace(0, TURN, 721)
    along = np.outer(periapsis, np.cos(anomalies) - e)
    across = np.outer(np.cross(normal, periapsis), math.sqrt(1 - e * e) * np.sin(anomalies))
    return a * (along + across)


def _frame(axes: Axes, points: Array, extent: float) -> float:
    """Fit a square about the points, and return its side."""
    low, high = points.min(axis=0), points.max(axis=0)
    (x, y), half = (low + high) / 2, 0.58 * max(extent, *(high - low))
    axes.set(xlim=(x - half, x + half), ylim=(y - half, y + half), aspect="equal")
    return float(2 * half)


def _planet(project: _Projection, flown: FlownPlan, per_inch: float) -> None:
    name, body = flown.plan.problem.body.name, flown.resolved.body
    radius = max(project.radius, 0.04 * per_inch)
    # Drawn as a sphere, a flattened body would bury a station near its pole.
    x, y, _ = project.rows @ body.pole
    short = radius * math.sqrt(1 - body.flattening * (2 - body.flattening) * (x * x + y * y))
    disc = Ellipse((0, 0), 2 * short, 2 * radius, angle=math.degrees(math.atan2(y, x)), zorder=2)
    disc.set(facecolor=_SURFACES.get(name, "#e2e2e0"), edgecolor="#b9c0c9", linewidth=0.6)
    project.axes.add_patch(disc)
    if radius > 0.5 * per_inch:
        text = literal(name.title(), 14)
        project.axes.text(0, 0, text, ha="center", va="center", fontsize=NORMAL, color=MUTED)


def _fixed_view(project: _Projection, flown: FlownPlan, view: View) -> None:
    """Shade the part of the plane that an observer at rest sees, and mark where it stands."""
    axes = project.axes
    reach = math.hypot(np.abs(axes.get_xlim()).max(), np.abs(axes.get_ylim()).max())
    x, y, _ = project(flown.path.positions(flown.burns_s))
    angles = np.union1d(np.linspace(-math.pi, math.pi, 1441), np.arctan2(y, x))
    radii = np.geomspace(project.radius * 0.98, reach, 80)
    grid = radii[:, None] * np.array([np.cos(angles), np.sin(angles)])[:, None]
    positions = np.tensordot(project.rows[:2].T, grid, 1) * project.size_km
    margins = view.observer.margin(np.zeros(grid.shape[1:]), positions)
    if margins.max() > 0:
        levels = [-1e-9, margins.max() + 1]
        axes.contourf(*grid, margins, levels, colors=[view.colour], alpha=0.2, zorder=1)
    if (site := view.observer.states(0.0)) is not None:
        x, y, _ = project(site[:3])
        axes.plot(x, y, "^", color=view.colour, markersize=7, mec="white", mew=0.6, zorder=5)


def _passes(project: _Projection, flown: FlownPlan, view: View) -> None:
    """Underline the stretches of the trajectory that hold a burn and are in view."""
    for rise_s, set_s in view.used:
        positions = flown.path.positions(flown.times(rise_s, set_s))
        project.line(positions, view.colour, 5, alpha=0.4, zorder=2.5, solid_capstyle="butt")


def _burns(axes: Axes, points: Array, arrows: Array, per_inch: float) -> Artist:
    long = np.linalg.norm(arrows, axis=1) > 0.04 * per_inch
    if long.any():
        axes.quiver(
            *points[long].T,
            *arrows[long].T,
            angles="xy",
            scale_units="xy",
            scale=1,
            units="inches",
            width=0.02,
            headwidth=4,
            color=BURN,
            zorder=7,
        )
    return axes.plot(*points.T, "o", color=BURN, markersize=5.5, mec="white", mew=0.7, zorder=8)[0]
