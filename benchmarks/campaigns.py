"""Campaigns that several benchmarks fly. The first two spell out what older commits need."""

YEAR = {"uniform": ["2029-01-01T00:00:00Z", "2030-01-01T00:00:00Z"]}
_SPACECRAFT = {"mass_kg": 1000, "thrust_n": 0.06, "specific_impulse_s": 1800}

WEAK_ENGINE = {
    "seed": 2029,
    "model": "point-mass",
    "max_days": 900,
    "spacecraft": _SPACECRAFT,
    "departure": {"epoch": YEAR},
    "target": {
        "altitude_km": 100,
        "inclination_deg": 90,
        "equator": "true",
        "semimajor_axis_tolerance_km": 2,
        "eccentricity_tolerance": 0.003,
        "inclination_tolerance_deg": 0.1,
    },
    "environment": {"gravity_degree": 20, "eclipses": True},
    "guidance": {"law": "predictive"},
}
"""A descent from the Gateway, of about 310 days."""

DANURI = {
    "epoch": "2023-01-17T00:00:00Z",
    "position_km": [-286.1926443, -398.3833131, 1764.7978218],
    "velocity_km_s": [-1.1078987, 1.2045385, 0.0823626],
}
"""A state of KARI's orbiter at 100 km, from JPL Horizons."""

MONTH = WEAK_ENGINE | {
    "max_days": 30,
    "departure": {"state": DANURI},
    "target": WEAK_ENGINE["target"] | {"altitude_km": 500},
    "environment": {"gravity_degree": 60, "eclipses": True},
    "outage": {"start_days": 0, "duration_days": 31},
}
"""A month at 100 km, as a transfer whose engine never starts."""

STAY = {
    "seed": 2029,
    "spacecraft": _SPACECRAFT,
    "departure": {
        "epoch": YEAR,
        "elements": {"altitude_km": 100, "raan_deg": {"uniform": [0, 360]}},
    },
    "environment": {"gravity_degree": 60},
    "phases": [{"name": "stay", "days": 30}],
}
"""The same as a mission, from any node and date. It also finds its least clearance."""
