import base64
import io
import math
import os
import re
import subprocess
import sys
from datetime import UTC, datetime
from html.parser import HTMLParser
from xml.etree import ElementTree

import matplotlib
import matplotlib.style
import numpy as np
import pytest
from fired_plans import CRAFT, fired_plan
from handmade_plans import ANTIPODES, MU, RADIUS, hohmann
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.quiver import Quiver

import nlpmiom
from nlpmiom.dynamics import propagation
from nlpmiom.model.results.explanation import Explanation, Primer
from nlpmiom.reports.html import report
from nlpmiom.reports.plots.convergence import convergence_figure
from nlpmiom.reports.plots.figure import plan_figure
from nlpmiom.reports.plots.flown import flown_plan
from nlpmiom.reports.plots.ground import draw_ground
from nlpmiom.reports.plots.labels import burn_numbers, groups_along
from nlpmiom.reports.plots.output import figure_bytes
from nlpmiom.reports.plots.primer import primer_figure
from nlpmiom.reports.plots.trade import trade_figure
from nlpmiom.resolved import resolve

ODD = r'<script>alert("$\oops{$")</script>'


def panel(figure, ylabel):
    return next(axes for axes in figure.axes if axes.get_ylabel().startswith(ylabel))


def test_the_altitude_panel_follows_the_transfer_and_shades_the_pass():
    axes = panel(plan_figure(hohmann(500, 500, **ANTIPODES)), "altitude")
    assert axes.lines[0].get_ydata() == pytest.approx(500)
    # An overhead pass lasts while the craft is within acos(R cos(mask) / r) - mask of the zenith.
    r, mask = RADIUS + 500, math.radians(10)
    half_min = (math.acos(RADIUS * math.cos(mask) / r) - mask) / math.sqrt(MU / r**3) / 60
    assert axes.collections[1].get_paths()[0].get_extents().width == pytest.approx(
        2 * half_min, 1e-5
    )
    heights = panel(plan_figure(hohmann(300, 35786)), "altitude").lines[0].get_ydata()
    assert (heights.min(), heights.max()) == pytest.approx((300, 35786))


def test_arrows_stand_at_the_burns_and_keep_their_proportions():
    axes = plan_figure(hohmann(191.34411, 35781.34857)).axes[0]
    arrows = next(c for c in axes.collections if isinstance(c, Quiver))
    assert pytest.approx([RADIUS + 191.34411, -RADIUS - 35781.34857]) == arrows.X
    assert arrows.V[0] / arrows.V[1] == pytest.approx(-2.457038 / 1.478187, 1e-5)  # Vallado 6-1


def test_a_footprint_has_the_radius_of_the_closed_form_and_moving_observers_get_rows():
    plan = hohmann(
        800,
        800,
        epoch="2027-03-01T00:00:00Z",
        body={"flattening": 0},
        initial={"altitude_km": 800, "inclination_deg": 98},
        station=[{"name": "Pole", "latitude_deg": 90, "longitude_deg": 180}],
        relay=[{"name": "Relay", "altitude_km": 20000}],
        limits={"max_duration_h": 3},
    )
    figure = plan_figure(plan)
    edge = panel(figure, "latitude").collections[-1].get_paths()[0].vertices
    assert 90 - edge[:, 1] == pytest.approx(math.degrees(math.acos(RADIUS / (RADIUS + 800))), 1e-3)
    assert [label.get_text() for label in figure.axes[1].get_yticklabels()] == ["Pole", "Relay"]
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_the_map_has_a_booked_stations_footprint_and_no_station_of_another_body():
    def ground(**tables):
        axes = Figure().subplots()
        plan = hohmann(800, 800, epoch="2027-03-01T00:00:00Z", **tables)
        draw_ground(axes, flown_plan(plan, end_s=600), 7.0)
        return axes

    site = {"name": "Home", "latitude_deg": 50, "longitude_deg": 10}
    later = {"observer": "Home", "start": "2027-03-01T05:00:00Z", "end": "2027-03-01T06:00:00Z"}
    free, booked = ground(station=[site]), ground(station=[site], contact=[later])
    assert len(booked.collections) == len(free.collections) == 3  # the land, a shade and its edge
    assert not ground(body={"name": "moon"}, station=[site | {"on": "earth"}]).texts


def test_files_are_repeatable_and_leave_no_global_state():
    before, plan = dict(matplotlib.rcParams.copy()), hohmann(name=ODD)
    first, second = (figure_bytes(plan_figure(plan), ".svg") for _ in range(2))
    assert first == second
    assert figure_bytes(plan_figure(plan), ".PDF").startswith(b"%PDF")
    assert dict(matplotlib.rcParams.copy()) == before


def test_crowded_burns_share_labels_and_none_is_lost():
    assert burn_numbers([6, 0, 1, 2]) == "1\N{EN DASH}3, 7"
    assert groups_along(np.array([0, 0.001, 0.002, 5])) == [[0, 1, 2], [3]]
    for seed in range(20):
        groups = groups_along(np.sort(np.random.default_rng(seed).uniform(0, 10, 40)))
        assert [burn for group in groups for burn in group] == list(range(40))


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += f"{data} "


def test_the_report_stands_alone_and_keeps_names_as_text():
    sector = {"name": ODD, "theta_min_deg": -10, "theta_max_deg": 190}
    plan = hohmann(observers=(ODD, ODD), name=ODD, sector=[sector])
    times = np.linspace(0, plan.burns[1].time_s, 50)
    primer = Primer(times, 1 + 0.2 * np.sin(np.linspace(0, math.pi, 50)), times < 15000)
    page = Page(report(Explanation(plan, hohmann(), primer)))
    assert "script" not in page.tags
    for part in (ODD, "2425.73", "passes all", "The windows cost nothing", "Another burn", "35786"):
        assert part in page.text
    assert len(page.links) == 2
    for link in page.links:
        kind, data = link.split(",")
        assert kind == "data:image/svg+xml;base64"
        assert ElementTree.fromstring(base64.b64decode(data)).tag.endswith("svg")


def test_the_report_flies_the_plan_again_rather_than_trust_it():
    plan = hohmann()
    text = Page(
        report(Explanation(plan.model_copy(update={"burns": plan.burns[:1]}), None, None))
    ).text
    assert "the plan fails" in text
    assert "FAILED" in text


def test_a_notebook_shows_the_burn_table():
    page = Page(hohmann(name=ODD)._repr_html_())
    assert "table" in page.tags
    assert not {"script", "style"} & page.tags
    assert "1466.82" in page.text


def every_kind_of_figure():
    plan, times = hohmann(name=ODD, **ANTIPODES), np.linspace(0, 9000, 20)
    names = ["total_cost", "effort_km_s", "max_impulse_km_s", "uncertainty_rad", "duration_s"]
    rows = [{**dict.fromkeys(names, 0.1 * k), "burns": 2, "pareto": k == 1} for k in range(1, 5)]
    keys = {"epoch": [datetime(2027, 3, day, tzinfo=UTC) for day in (1, 2)], "cost.effort": [1, 2]}
    return [
        nlpmiom.plot(plan),
        primer_figure(Explanation(plan, None, Primer(times, 1 + 0 * times, times < 5000))),
        convergence_figure(plan, [5.0, 4.0], [], None),
        *(trade_figure("", keys, rows, kind) for kind in ("curve", "pareto")),
    ]


def test_a_users_settings_change_no_figure_and_are_left_as_they_were():
    def files(figures):
        # The last is saved as a user would, and the one before it drawn as a window would.
        *ours, shown, saved = figures
        canvas, file = FigureCanvasAgg(shown), io.BytesIO()
        canvas.draw()
        saved.savefig(file, format="png")
        return [
            *(figure_bytes(f, ".svg") for f in ours),
            bytes(canvas.buffer_rgba()),
            file.getvalue(),
        ]

    plain = files(every_kind_of_figure())
    odd = {
        "text.usetex": True,
        "text.parse_math": False,
        "font.size": 30,
        "font.family": "serif",
        "figure.dpi": 40,
        "savefig.bbox": "tight",
        "svg.fonttype": "none",
        "image.cmap": "gray",
        "xtick.minor.visible": True,
        "timezone": "Asia/Tokyo",
    }
    with matplotlib.style.context("dark_background"), matplotlib.rc_context(odd):
        before = dict(matplotlib.rcParams.copy())
        styled = files(every_kind_of_figure())
        assert dict(matplotlib.rcParams.copy()) == before
    assert [a == b for a, b in zip(plain, styled, strict=True)] == [True] * 5


def test_a_valid_backend_in_the_environment_still_reaches_matplotlib():
    code = (
        "import os, nlpmiom.reports.plots.output, matplotlib;"
        "print(matplotlib.get_backend(), os.environ['MPLBACKEND'])"
    )
    env = os.environ | {"MPLBACKEND": "pdf"}
    assert subprocess.check_output([sys.executable, "-c", code], env=env).split() == [b"pdf"] * 2


def curves(figure):
    """The apoapsis and the periapsis in the altitude panel, each as its times and its km."""
    return [line.get_xydata().T for line in panel(figure, "altitude").lines[:2]]


def test_orbits_that_look_alike_are_shown_as_their_apsides():
    figure = plan_figure(hohmann(400, 450))
    assert len(figure.axes) == 1
    (minutes, apoapsis), (_, periapsis) = curves(figure)
    half_min = math.pi * math.sqrt((RADIUS + 425) ** 3 / MU) / 60
    for time, apsides in ((half_min - 1, (400, 450)), (half_min + 1, (450, 450))):
        drawn = [np.interp(time, minutes, km) for km in (periapsis, apoapsis)]
        assert drawn == pytest.approx(apsides)
    assert plan_figure(hohmann(400, 1500)).axes[0].get_ylabel().startswith("theta")


def test_the_mean_apsides_have_no_ripple_and_fall_as_drag_makes_them():
    craft, tables = CRAFT | {"area_m2": 15}, {"body": {"gravity": "j2"}}
    burns = [(9000.0, (0, 0.001, 0))]
    (_, apoapsis), _ = curves(plan_figure(fired_plan("orbital", burns, craft, **tables)))
    # The osculating apoapsis swings by kilometres. The step is 4 a dv / v.
    before, after = apoapsis[apoapsis < 502], apoapsis[apoapsis > 502]
    assert max(np.ptp(before), np.ptp(after)) < 0.003
    assert after[0] - before[-1] == pytest.approx(4e-3 * math.sqrt((RADIUS + 500) ** 3 / MU), 0.01)

    # On an equatorial circle, the semi-major axis falls at twice the drag over the mean motion.
    tables |= {"forces": {"drag": True, "f107": 150, "ap": 12}, "initial": {"altitude_km": 500}}
    plan = fired_plan("orbital", burns, craft, **tables)
    times = np.linspace(0, 5677, 60, endpoint=False)
    forces, states = resolve(plan.problem).forces, plan.sample(times).T
    drag = forces.perturbations[-1].acceleration(times, states[:3], states[3:], 150)
    fall_km = 2 * np.linalg.norm(drag, axis=0).mean() * math.sqrt((RADIUS + 500) ** 3 / MU) * 86400
    title = plan_figure(plan).axes[0].get_title("left")
    said = re.search(r"sinks by (\S+) (k?)m a day", title)
    assert float(said[1]) / (1 if said[2] else 1000) == pytest.approx(fall_km, 0.05)


def test_a_firing_is_a_span_of_its_pass_and_apsides_far_apart_get_a_panel_each():
    initial = {"periapsis_altitude_km": 600, "apoapsis_altitude_km": 700, "inclination_deg": 90}
    plan = fired_plan(
        "orbital",
        [(1400.0, (0, 0.001, 0))],
        observer="Pole",
        initial=initial,
        station=[{"name": "Pole", "latitude_deg": 90, "longitude_deg": 0}],
    )
    figure = plan_figure(plan)
    assert [axes.get_ylabel() for axes in figure.axes[:2]] == ["apoapsis (km)", "periapsis (km)"]
    close = next(axes for axes in figure.axes if "ignition" in axes.get_xlabel())
    firing_min = 150 * 1.0 / 22 / 60  # the mass times the delta-v, over the thrust
    for bars in (close.collections[-1], figure.axes[0].collections[-1]):
        assert bars.get_paths()[0].get_extents().width == pytest.approx(firing_min, 1e-3)


def test_the_report_flies_the_plan_once(monkeypatch):
    plan, flights, fire = fired_plan("inertial"), [], propagation._fire
    monkeypatch.setattr(propagation, "_fire", lambda *given: flights.append(0) or fire(*given))
    times = np.linspace(0, 4000, 5)
    page = Page(report(Explanation(plan, None, Primer(times, 1 + 0 * times, times < 5000))))
    assert len(flights) == len(plan.burns)
    assert "lost against impulses" in page.text
