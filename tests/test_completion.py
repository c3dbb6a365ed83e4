"""A plan that did not come from `solve` gets the same warnings as one that did."""

from handmade_plans import ANTIPODES, hohmann
from network_samples import EPOCH, HOME, period

from nlpmiom.verification.advice.completion import completed


def test_an_unbooked_station_is_warned_of_once():
    plan = hohmann(
        observers=("Berlin", "Suva"),
        epoch=EPOCH,
        body=ANTIPODES["body"],
        station=[*ANTIPODES["station"], HOME],
        contact=[period(-60, 60, "Berlin"), period(18000, 20000, "Suva")],
    )
    warning = "only booked time counts, and there is no contact with Home"
    assert warning not in plan.warnings
    once = completed(plan, ["the file is old"])
    assert once.warnings[0] == "the file is old"
    assert once.warnings.count(warning) == 1
    assert completed(once, ["the file is old"]) == once
