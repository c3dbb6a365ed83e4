"""Words for what a problem uses, by which results are grouped."""

import nlpmiom
from nlpmiom.model.tables.target import TOLERANCES, is_deorbit, is_exact_orbit


def features(problem: nlpmiom.Problem) -> list[str]:
    """Return the problem's body, and a word for each feature that it has."""
    forces, limits, target = problem.forces, problem.limits, problem.target
    deorbit = is_deorbit(problem.body, target)
    kinds = {
        "rendezvous": target.rendezvous and target.phase_deg is None,
        "phase": target.phase_deg is not None,
        "orbit": not target.rendezvous and is_exact_orbit(problem.body, target),
        "deorbit": deorbit,
        "sun-synchronous": target.sun_synchronous,
        "local-time": target.node_local_time,
        "frozen": target.frozen,
        "longitude": target.longitude_deg is not None,
    }
    present = {
        **kinds,
        "elements": not any(kinds.values()),
        "tolerances": any(getattr(target, key) for key in TOLERANCES),
        "j2": problem.body.gravity == "j2" and not forces,
        "field": forces and forces.gravity_degree,
        "drag": forces and forces.drag,
        "sun-and-moon": forces and forces.sun_and_moon,
        "sunlight": forces and forces.radiation_pressure,
        "finite": problem.spacecraft and problem.spacecraft.steering,
        "cap": limits.max_burn_km_s or limits.max_firing_s,
        "least-burn": limits.min_burn_km_s,
        "margin": limits.window_margin_s,
        "bookings": problem.contact,
        "stored": limits.max_command_age_s,
        "sigma": limits.max_position_sigma_km or limits.max_velocity_sigma_km_s,
        "relay": problem.relay,
        "sector": problem.sector,
        "weights": problem.cost.max_impulse or problem.cost.uncertainty,
    }
    return [problem.body.name, *(word for word, there in present.items() if there)]
