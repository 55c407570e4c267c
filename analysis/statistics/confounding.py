"""Keep an idle input from taking credit for the effect of another that it is related to.

Two dimensions of a Sobol sequence can be far from independent over a few hundred points, and the
columns of a table can be anything. So the response is explained one term at a time, best first
(forward selection), and each input is judged on what the terms before it left over. A term is a
curve in one input, or the interaction of two.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Array = NDArray[np.float64]

_DEGREE = 6
_CASES_PER_DEGREE = 12
_MOST_INTERACTIONS = 8


def residuals_by_input(
    response: Array,
    inputs: Mapping[str, NDArray[Any]],
    is_significant: Callable[[str, Array], bool],
) -> dict[str, Array]:
    """For each input, the part of the response that no better explanation has taken.

    An input is a column, or a column for each component. The search ends when no input that is
    still to be judged `is_significant` in what is left.
    """
    degree = int(np.clip(len(response) // _CASES_PER_DEGREE, 2, _DEGREE))
    levels = {name: _levels(values) for name, values in inputs.items()}
    curves = {name: _curves(level, degree) for name, level in levels.items()}
    residual, judged, interactions = response, {}, 0
    fitted = [np.ones((len(response), 1))]
    while any(is_significant(name, residual) for name in inputs if name not in judged):
        terms: dict[str | None, Array] = {
            name: np.hstack([curves[name], _step(levels[name], residual)])
            for name in inputs
            if name not in judged
        }
        if interactions < _MOST_INTERACTIONS:
            terms[None] = _interaction(list(levels.values()), residual)
        best = max(terms, key=lambda name: _merit(terms[name], residual))
        if best is None:
            interactions += 1
        else:
            judged[best] = residual
        fitted.append(terms[best])
        residual = response - _fit(np.hstack(fitted), response)
    return dict.fromkeys(inputs, residual) | judged


def ranks_of(values: NDArray[Any]) -> Array:
    """From 1, along the first axis. Ties share their mean rank."""
    return np.ascontiguousarray(pd.DataFrame(values).rank(na_option="bottom")).reshape(values.shape)


def _levels(values: NDArray[Any]) -> Array:
    """Ranks from −1 to 1: (case, component)."""
    return (2 * ranks_of(values.reshape(len(values), -1)) - 1) / len(values) - 1


def _curves(levels: Array, degree: int) -> Array:
    """Legendre polynomials of each component, scaled to a mean square of 1."""
    degree = max(2, degree // levels.shape[1])
    polynomials = np.polynomial.legendre.legvander(levels, degree)[..., 1:]
    return (polynomials * np.sqrt(2 * np.arange(1, degree + 1) + 1)).reshape(len(levels), -1)


def _step(levels: Array, response: Array) -> Array:
    """The threshold that best parts the response, which no polynomial would follow."""
    order = np.argsort(levels[:, 0], kind="stable")
    ordered, below = levels[order, 0], np.arange(1, len(order))
    sums = np.cumsum(response[order] - response.mean())[:-1]
    gains = sums**2 / (below * (len(order) - below)) * (np.diff(ordered) > 0)
    return (levels[:, :1] > ordered[gains.argmax()]).astype(float)


def _interaction(levels: list[Array], response: Array) -> Array:
    """The products of the slopes and bends of the two components that together explain most."""
    curves = _curves(np.hstack(levels), 2)
    count = curves.shape[1] // 2
    products = (curves.T * response) @ curves
    gains = np.triu((products**2).reshape(count, 2, count, 2).sum(axis=(1, 3)), 1)
    first, second = (curves[:, 2 * k : 2 * k + 2] for k in divmod(int(gains.argmax()), count))
    return (first[:, :, None] * second[:, None, :]).reshape(len(curves), 4)


def _fit(basis: Array, response: Array) -> Array:
    return basis @ np.linalg.lstsq(basis.T @ basis, basis.T @ response, rcond=1e-10)[0]


def _merit(basis: Array, response: Array) -> float:
    """The sum of squares explained, less what as many idle columns would explain."""
    explained = _fit(basis - basis.mean(axis=0), response)
    return float(explained @ explained - basis.shape[1] * response.var())
