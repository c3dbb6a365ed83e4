"""What the paper's weight w_V buys in accuracy, and what that accuracy costs if asked for."""

import math

import nlpmiom

tables = nlpmiom.load("problems/navigation-mars.toml").to_dict()


def solve(weight, sigma_km):
    limits = tables["limits"] | {"max_position_sigma_km": sigma_km}
    problem = nlpmiom.Problem(**tables | {"limits": limits, "cost": {"uncertainty": weight}})
    plan = nlpmiom.solve(problem)
    worst_km = max(math.hypot(*burn.knowledge.position_sigma_km) for burn in plan.burns)
    return worst_km, plan.cost.effort_km_s


print("      by weight                 by limit")
print("w_V   worst sigma   impulse     worst sigma   impulse")
for weight in (0, 2, 5, 10):
    weighted = solve(weight, None)
    direct = solve(0, 1.005 * weighted[0])  # the search aims just inside a limit
    cells = (f"{1000 * sigma_km:9.1f} m {km_s:7.3f} km/s" for sigma_km, km_s in (weighted, direct))
    print(f"{weight:3}  ", *cells)
