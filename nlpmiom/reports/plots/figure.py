"""The one figure of a plan. Which panels it has depends on the problem."""

from typing import Any

from matplotlib.figure import Figure

from nlpmiom.model.plan import Plan
from nlpmiom.reports.plots.flown import flown_plan
from nlpmiom.reports.plots.ground import draw_ground
from nlpmiom.reports.plots.orbit import draw_orbit, is_tilted
from nlpmiom.reports.plots.output import default_style
from nlpmiom.reports.plots.sigma import draw_sigma
from nlpmiom.reports.plots.style import add_legend, literal, new_figure
from nlpmiom.reports.plots.timeline import MOST_ROWS, draw_altitude, draw_contacts, window_legend
from nlpmiom.reports.text.sentences import summary

_WIDTH_IN = 12.0


@default_style()
def plan_figure(plan: Plan, *, titled: bool = True) -> Figure:
    """Return a figure of a plan's trajectory and altitude, with its windows.

    Moving observers add a ground track and a row of contacts each. A deorbit has a ground track
    too, and ends at its entry. Otherwise a plane change adds a side view. A [navigation] table
    adds the knowledge error.
    """
    flown = flown_plan(plan)
    moving = flown.moving
    mapped = moving or bool(plan.entry and plan.entry.longitude_deg is not None)
    second = "ground" if mapped else "side" if is_tilted(flown) else None
    heights_in = {"altitude": 2.2}
    if moving:
        heights_in["contacts"] = 0.3 + 0.2 * min(len(flown.views), MOST_ROWS)
    if plan.problem.navigation:
        heights_in["sigma"] = 1.7

    name = literal(plan.problem.name, 110)
    title = f"{name}\n{summary(plan)}" if name else summary(plan)
    # A lone view in space stands beside the time panels; two stand above them.
    top_in, below_in = 4.5 if mapped else 4.9, sum(heights_in.values()) + 0.8
    figure = new_figure(_WIDTH_IN, top_in + below_in + 0.9 if second else 6.2, title * titled)
    if second:
        halves = figure.add_gridspec(2, 1, height_ratios=[top_in, below_in])
    else:
        halves = figure.add_gridspec(1, 2, width_ratios=[1, 1.2])
    space, time = figure.add_subfigure(halves[0]), figure.add_subfigure(halves[1])
    ratios = {"ground": [1, 2], "side": [1, 1], None: [1]}[second]
    views = space.subplots(1, len(ratios), width_ratios=ratios, squeeze=False)[0]
    rows = time.subplots(len(heights_in), height_ratios=[*heights_in.values()], squeeze=False)
    panels: dict[str, Any] = dict(zip(heights_in, rows[:, 0], strict=True))

    legend = draw_orbit(views[0], flown, 3.5 if mapped else 4.3)
    if second == "ground":
        draw_ground(views[1], flown, 7.0)
    elif second == "side":
        draw_orbit(views[1], flown, 4.3, edge_on=True)
    draw_altitude(panels["altitude"], flown, 10.5 if second else 5.7)
    if moving:
        draw_contacts(panels["contacts"], flown)
    if "sigma" in panels:
        draw_sigma(panels["sigma"], plan)
    for axes in rows[:-1, 0]:
        axes.tick_params(labelbottom=False)
        axes.set_xlabel("")
    add_legend(figure, legend | window_legend(flown))
    return figure
