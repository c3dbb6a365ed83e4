"""The public function that needs Matplotlib, which is slow to load."""

from nlpmiom.api.arguments import expect
from nlpmiom.model.results.plan import Plan
from nlpmiom.reports.plots.figure import plan_figure

# Imported last, since the package above prepares Matplotlib for import.
from matplotlib.figure import Figure  # isort: skip


def plot(plan: Plan) -> Figure:
    """Draw a plan's trajectory, ground track, altitude and windows.

    Args:
        plan: The plan to draw.

    Returns:
        A Matplotlib figure, which a notebook shows by itself.
    """
    return plan_figure(expect(Plan, plan, "plan"))
