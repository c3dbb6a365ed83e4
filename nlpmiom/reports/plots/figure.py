"""The one figure of a plan. Which panels it has depends on the problem."""

from collections.abc import Mapping

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from nlpmiom.dynamics.trajectory import Trajectory
from nlpmiom.model.results.plan import Plan
from nlpmiom.reports.plots.apsides import ApsisPanels
from nlpmiom.reports.plots.flown import FlownPlan, flown_plan
from nlpmiom.reports.plots.ground import draw_ground
from nlpmiom.reports.plots.orbit import draw_orbit, is_tilted
from nlpmiom.reports.plots.output import default_style
from nlpmiom.reports.plots.passes import draw_passes
from nlpmiom.reports.plots.sigma import draw_sigma
from nlpmiom.reports.plots.style import add_legend, literal, new_figure
from nlpmiom.reports.plots.timeline import (
    MOST_ROWS,
    burn_legend,
    draw_altitude,
    draw_contacts,
    window_legend,
)
from nlpmiom.reports.text.sentences import summary

_WIDTH_IN = 12.0


@default_style()
def plan_figure(plan: Plan, path: Trajectory | None = None, *, titled: bool = True) -> Figure:
    """Return a figure of a plan, whose `path` may be given if it has been flown already.

    It shows the orbits in space or, if they would look alike there, their apsides against time.
    Moving observers add a ground track and a row of contacts each, and a [navigation] table adds
    the knowledge error.
    """
    flown, name = flown_plan(plan, path), literal(plan.problem.name, 110)
    title = (f"{name}\n{summary(plan)}" if name else summary(plan)) * titled
    # A descent, and the region that an observer at rest sees, can only be shown in space.
    spatial = plan.entry or is_tilted(flown) or not all(v.observer.moves for v in flown.views)
    figure, legend = (_in_time if flown.alike and not spatial else _in_space)(flown, title)
    add_legend(figure, legend | window_legend(flown))
    return figure


def _in_time(flown: FlownPlan, title: str) -> tuple[Figure, dict[str, Artist]]:
    """Draw the apsides and the contacts against time, above each pass and the ground track."""
    apsides = ApsisPanels(flown)
    heights_in = apsides.heights_in | _lower_panels(flown)
    top_in, below_in = sum(heights_in.values()) + 1.1, 3.75 * flown.moving
    figure = new_figure(_WIDTH_IN, top_in + below_in + 0.9, title)
    halves = figure.add_gridspec(2, 1, height_ratios=[top_in, below_in]) if below_in else None
    panels = _time_panels(figure.add_subfigure(halves[0]) if halves else figure, heights_in)
    legend = apsides.draw(panels, 10.5) | burn_legend(flown)
    _finish_time_panels(panels, flown)
    figure.align_ylabels([*panels.values()])
    if halves and flown.plan.burns:
        passes, ground = figure.add_subfigure(halves[1]).subplots(1, 2, width_ratios=[1, 1.85])
        legend |= draw_passes(passes, flown)
        draw_ground(ground, flown, 5.9)
    elif halves:
        draw_ground(figure.add_subfigure(halves[1]).subplots(), flown, 5.9)
    return figure, legend


def _in_space(flown: FlownPlan, title: str) -> tuple[Figure, dict[str, Artist]]:
    """Draw the orbits and the altitude. With no ground track, a plane change adds a side view."""
    entry = flown.plan.entry
    mapped = flown.moving or bool(entry and entry.longitude_deg is not None)
    second = "ground" if mapped else "side" if is_tilted(flown) else None
    heights_in = {"altitude": 2.2} | _lower_panels(flown)
    # A lone view in space stands beside the time panels; two stand above them.
    top_in, below_in = 4.5 if mapped else 4.9, sum(heights_in.values()) + 0.8
    figure = new_figure(_WIDTH_IN, top_in + below_in + 0.9 if second else 6.2, title)
    if second:
        halves = figure.add_gridspec(2, 1, height_ratios=[top_in, below_in])
    else:
        halves = figure.add_gridspec(1, 2, width_ratios=[1, 1.2])
    space, time = figure.add_subfigure(halves[0]), figure.add_subfigure(halves[1])
    ratios = {"ground": [1, 2], "side": [1, 1], None: [1]}[second]
    views = space.subplots(1, len(ratios), width_ratios=ratios, squeeze=False)[0]
    panels = _time_panels(time, heights_in)

    legend = draw_orbit(views[0], flown, 3.5 if mapped else 4.3)
    if second == "ground":
        draw_ground(views[1], flown, 7.0)
    elif second == "side":
        draw_orbit(views[1], flown, 4.3, edge_on=True)
    draw_altitude(panels["altitude"], flown, 10.5 if second else 5.7)
    _finish_time_panels(panels, flown)
    return figure, legend | burn_legend(flown, impulses=False)


def _lower_panels(flown: FlownPlan) -> dict[str, float]:
    """Return the height in inches of each panel that goes under the altitude's."""
    heights_in = {"contacts": 0.3 + 0.2 * min(len(flown.views), MOST_ROWS)} if flown.moving else {}
    return heights_in | ({"sigma": 1.7} if flown.plan.problem.navigation else {})


def _time_panels(part: Figure | SubFigure, heights_in: Mapping[str, float]) -> dict[str, Axes]:
    rows = part.subplots(len(heights_in), height_ratios=[*heights_in.values()], squeeze=False)
    return dict(zip(heights_in, rows[:, 0], strict=True))


def _finish_time_panels(panels: Mapping[str, Axes], flown: FlownPlan) -> None:
    """Draw the lower panels, and leave the time's labels on the lowest alone."""
    if "contacts" in panels:
        draw_contacts(panels["contacts"], flown)
    if "sigma" in panels:
        draw_sigma(panels["sigma"], flown)
    for axes in [*panels.values()][:-1]:
        axes.tick_params(labelbottom=False)
        axes.set_xlabel("")
