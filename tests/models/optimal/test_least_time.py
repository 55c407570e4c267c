"""The search for least time, against Edelbaum's spiral."""

import math

from models.optimal.least_time import search_from

GM_KM3_S2 = 4902.8


def test_a_spiral_rises_to_where_the_engine_is_a_sixteenth_of_gravity(to_polar_circle):
    first, last = (math.sqrt(GM_KM3_S2 / radius_km) for radius_km in (2000, 10000))
    problem = to_polar_circle("2026-03-01", [2000, 0, 0, 0, 0, first], 10000, 45, 30)
    found = search_from(problem, seed=0, starts=1, start=0)
    assert found.residual < 1e-8
    mass_ratio = problem.mass_ratio(found.end.time)
    # Edelbaum's spiral is never eccentric. So strong an engine must pay to end on a circle.
    assert 1 < -30 * math.log(mass_ratio) / (first - last) < 1.05
