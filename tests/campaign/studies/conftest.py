import pytest


@pytest.fixture(scope="session")
def descent():
    """A point mass that lowers a polar orbit by 20 km, in about five hours of flight."""
    radius_km = 1857.4
    return {
        "model": "point-mass",
        "cases": 24,
        "max_days": 1,
        "departure": {
            "state": {
                "epoch": "2025-05-25T14:06:08Z",
                "frame": "MCI",
                "position_km": [radius_km, 0, 0],
                "velocity_km_s": [0, 0, (4902.8 / radius_km) ** 0.5],
            }
        },
        "target": {
            "semimajor_axis_tolerance_km": 1,
            "eccentricity_tolerance": 0.005,
            "inclination_tolerance_deg": 0.1,
        },
        "guidance": {"law": "q-law"},
        "errors": {"thrust_factor": {"normal": [1, 0.03]}},
        "history": {"cases": 0},
    }
