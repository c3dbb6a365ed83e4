"""The paper's descent, iteration by iteration, beside the NLP's cost."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from nlpmiom.model.results.plan import Plan
from nlpmiom.reports.plots.output import default_style
from nlpmiom.reports.plots.style import (
    BURN,
    INK,
    PALETTE,
    add_legend,
    label_axes,
    literal,
    new_figure,
)


@default_style()
def convergence_figure(
    plan: Plan, history: Sequence[float], from_plan: Sequence[float], polished: Plan | None
) -> Figure:
    """Return a figure of J at each iteration, and of the lowest J so far against the plan's."""
    figure = new_figure(10, 3.8, literal(plan.problem.name, 90) or "The paper's descent")
    whole, close = figure.subplots(1, 2)
    label_axes(whole, "iteration", "J", "Every iterate")
    label_axes(close, "iteration", "% above the plan's J", "The lowest so far, feasible or not")
    cost, legend = plan.cost.total, dict[str, Artist]()
    for name, costs, colour in (
        ("descent from its first guess", history, PALETTE[0]),
        ("descent from the plan", from_plan, PALETTE[1]),
    ):
        if costs:
            dot = "o" if len(costs) == 1 else ""
            whole.plot(costs, color=colour, linewidth=0.7, marker=dot)
            excess = 100 * (np.minimum.accumulate(costs) - cost) / (cost or 1.0)
            legend[name] = close.plot(excess, color=colour, linewidth=1.8, marker=dot)[0]
    for name, line, colour, dashes in (
        ("the plan", plan, INK, (0, (5, 3))),
        ("IPOPT from the descent's answer", polished, BURN, (0, (1, 2))),
    ):
        if line:
            total, style = line.cost.total, {"color": colour, "linestyle": dashes, "linewidth": 1.2}
            legend[f"{name}, J = {total:.6g}"] = whole.axhline(total, **style)
            close.axhline(100 * (total - cost) / (cost or 1.0), **style)
    close.set_yscale("symlog", linthresh=0.01, linscale=0.5)
    close.yaxis.set_major_formatter("{x:g}")
    close.autoscale_view()
    add_legend(figure, legend)
    return figure
