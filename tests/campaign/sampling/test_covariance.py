"""The dispersion of the departure state."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation


@pytest.mark.parametrize("frame", ["LVLH", "J2000", "MCI"])
def test_departure_states_have_the_given_covariance(batch_of, frame):
    covariance = np.diag([100.0, 4, 25, 1e-8, 4e-8, 0])
    covariance[0, 4] = covariance[4, 0] = -1.5e-3
    centre = batch_of().state[0]
    states = batch_of(
        {"departure.covariance": {"frame": frame, "matrix": covariance.tolist()}}, cases=4000
    ).state
    radial, normal = centre[:3], np.cross(centre[:3], centre[3:])
    lvlh = np.array(
        [axis / np.linalg.norm(axis) for axis in (radial, np.cross(normal, radial), normal)]
    )
    axes = {
        "LVLH": lvlh,
        "J2000": Rotation.from_euler("x", 23.4, degrees=True).as_matrix(),
        "MCI": np.eye(3),
    }[frame]
    errors = ((states - centre).reshape(-1, 2, 3) @ axes.T).reshape(-1, 6)
    sigmas = np.sqrt(np.diag(covariance)) + 1e-12
    assert np.abs((np.cov(errors.T) - covariance) / np.outer(sigmas, sigmas)).max() < 0.08
