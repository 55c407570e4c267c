"""The linear model of each leg, from which a step downhill is planned."""

from typing import NamedTuple

import numpy as np

from models.mechanics.integrate import Array
from models.optimal.legs.chain import Chain, halved
from models.optimal.legs.leg import STATE, Legs

_SHORTEST, _MOST_LEGS, _HALVINGS = 0.2, 1000, 3
_NEARLY_FOCAL = 0.15
"""Where the last costate follows the first by less than this, Γ is too large to trust."""


class Linearised(NamedTuple):
    """Along legs. Their reach Γ is the change of the last state with minus the last costate."""

    jacobians: Array
    roots: Array
    """Γ's eigenvectors, times the square roots of the eigenvalues' sizes."""
    signs: Array
    """Of the eigenvalues. They are positive unless the leg passes a focal point."""
    metric: Array
    """Added to the change of the last costate with the first, it damps a step by |Γ|."""


def linearised(legs: Legs, chain: Chain) -> tuple[Chain, Linearised] | None:
    """A leg that nears a focal point hides a way downhill, so it is cut in two first."""
    halvings = 0
    while (model := _model(legs, chain)) is not None:
        least = np.linalg.svd(model.jacobians[:, STATE:, STATE:], compute_uv=False)[:, -1]
        is_long = ((model.signs < 0).any(axis=1) | (least < _NEARLY_FOCAL)) & (
            chain.sweeps > _SHORTEST
        )
        if halvings == _HALVINGS or not is_long.any() or len(is_long) >= _MOST_LEGS:
            return chain, model
        chain, halvings = halved(legs, chain, is_long), halvings + 1
    return None


def _model(legs: Legs, chain: Chain) -> Linearised | None:
    jacobians = legs.transitions(chain.nodes, chain.sweeps, chain.flown.ends)
    if jacobians is None or not np.isfinite(jacobians).all():
        return None
    b, d = jacobians[:, :STATE, STATE:], jacobians[:, STATE:, STATE:]
    reach = -b @ np.linalg.pinv(d)
    values, vectors = np.linalg.eigh((reach + reach.swapaxes(1, 2)) / 2)
    # Γ is symmetric, so its asymmetry measures the error of the finite differences.
    error = np.abs(reach - reach.swapaxes(1, 2)).max(axis=(1, 2))
    noise = 3 * error + 1e-5 * np.abs(values).max(axis=1) + 1e-5
    signs = np.where(values < -noise[:, None], -1.0, 1.0)
    metric = (vectors * signs[:, None]) @ vectors.swapaxes(1, 2) @ d
    return Linearised(jacobians, vectors * np.sqrt(np.abs(values))[:, None], signs, metric)
