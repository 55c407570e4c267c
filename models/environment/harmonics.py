"""Spherical-harmonic gravity by Pines's method, which has no singularity at the poles.

With the direction cosines (s, t, u) and ρ = 1 / r, the potential beyond the point mass is
ρ Σ ρⁿ A(n, m; u) Re[(C - iS)(s + it)ᵐ], where A is the m-th derivative of Legendre's polynomial,
fully normalised. Body-fixed axes, canonical units.

Each degree has a reach: the radius beyond which it and all higher ones are too weak to be summed.
"""

import numpy as np

from models.compiler.jit import HAS_FEW_REGISTERS, kernel, routine
from models.compiler.maths import Real, anywhere, where
from models.compiler.records import scratch
from models.mechanics.constants import ACCELERATION_UNIT_M_S2
from models.mechanics.integrate import Array
from models.mechanics.vectors import Vec3, add_scaled, norm, scale

Sums = tuple[Real, Real, Real, Real, Real, Real]

_RISE, _C, _S, _RADIAL_C, _RADIAL_S, _POLAR_C, _POLAR_S, _REACH = range(8)
NEGLIGIBLE_M_S2 = 1e-10
"""The tide in the Moon's body or the Earth's flattening, which are not modelled, give more."""


def _reaches(cosine: Array, sine: Array, negligible_m_s2: float) -> Array:
    """By degree, from the root mean square of its acceleration over a sphere."""
    n = np.arange(len(cosine))
    at_surface = np.sqrt((n + 1) * (2 * n + 1) * (cosine**2 + sine**2).sum(axis=1))
    reach = (at_surface * ACCELERATION_UNIT_M_S2 / negligible_m_s2) ** (1 / (n + 2))
    return np.maximum.accumulate(reach[::-1])[::-1]


def term_table(cosine: Array, sine: Array, negligible_m_s2: float = 1e-300) -> Array:
    """One row per term, in the order in which they are summed, from coefficients [n, m].

    A row holds the recursion that leads on from its term, its factors in each sum, and the reach
    of its degree. The derivative of a term with respect to u is a multiple of the next order's A,
    so it is summed there.
    """
    m, n = np.triu_indices(len(cosine))
    onward = (n + 1.0 - m) * (n + 1.0 + m)
    rise = np.sqrt((2 * n + 1) * (2 * n + 3) / onward)
    fall = np.sqrt((2 * n + 3) * (n - m) * (n + m) / (onward * np.abs(2 * n - 1)))
    # The recursion starts each order from 1; the factors carry A(m, m).
    orders = np.arange(1, len(cosine))
    steps = np.sqrt((2 * orders + 1) / np.where(orders == 1, 1, 2 * orders))
    sectoral = np.cumprod([1.0, *steps])[m]
    polar = np.where(m > 0, np.sqrt((n - m + 1) * (n + m) / np.where(m == 1, 2, 1)), 0.0)
    c, s = cosine[n, m], sine[n, m]
    factors = [m * c, m * s, (n + m + 1) * c, (n + m + 1) * s]
    factors += [polar * cosine[n, m - 1], polar * sine[n, m - 1]]
    # They also carry a scale for each term, with which the recursion's second factor is 1.
    size = sectoral.copy()
    for row in np.flatnonzero(n - m >= 2):
        size[row] = size[row - 2] * fall[row - 1]
    rise *= size / np.roll(size, -1)
    reach = _reaches(cosine, sine, negligible_m_s2)[n]
    return np.column_stack([rise, *(size * factor for factor in factors), reach])


@kernel
def _with_term(sums: Sums, terms: Array, row: np.uint64, legendre: Real) -> Sums:
    return (
        sums[0] + terms[row, _C] * legendre,
        sums[1] + terms[row, _S] * legendre,
        sums[2] + terms[row, _RADIAL_C] * legendre,
        sums[3] + terms[row, _RADIAL_S] * legendre,
        sums[4] + terms[row, _POLAR_C] * legendre,
        sums[5] + terms[row, _POLAR_S] * legendre,
    )


@routine
def harmonic_acceleration(position: Vec3, terms: Array, degree: int) -> Vec3:
    radius, needed = norm(position), degree
    while needed > 0 and not anywhere(radius < terms[needed, _REACH]):
        needed -= 1
    rho = 1.0 / radius
    direction = scale(rho, position)
    s, t, u = direction
    powers, column, power = scratch(radius, needed + 1), scratch(radius, needed + 1), rho * rho
    for n in range(needed + 1):
        powers[n], power = where(radius < terms[n, _REACH], power, 0.0), power * rho
    along_s = along_t = along_u = radial = 0.0
    real, imaginary, previous_real, previous_imaginary = 1.0, 0.0, 0.0, 0.0
    row = np.uint64(0)  # Unsigned, so no index is checked for wrapping.
    for order in range(needed + 1):
        legendre, below, count = 1.0, 0.0, np.uint64(needed + 1 - order)
        sums: Sums = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
        for k in range(count):
            term = powers[np.uint64(order) + k] * legendre
            if HAS_FEW_REGISTERS:  # They cannot hold the sums beside the recursion.
                column[k] = term
            else:
                sums = _with_term(sums, terms, row + k, term)
            legendre, below = terms[row + k, _RISE] * u * legendre - below, legendre
        if HAS_FEW_REGISTERS:
            for k in range(count):
                sums = _with_term(sums, terms, row + k, column[k])
        sum_c, sum_s, radial_c, radial_s, polar_c, polar_s = sums
        along_s += sum_c * previous_real + sum_s * previous_imaginary
        along_t += sum_s * previous_real - sum_c * previous_imaginary
        along_u += polar_c * previous_real + polar_s * previous_imaginary
        radial += radial_c * real + radial_s * imaginary
        previous_real, previous_imaginary = real, imaginary
        real, imaginary = s * real - t * imaginary, s * imaginary + t * real
        row += np.uint64(degree + 1 - order)
    return add_scaled((along_s, along_t, along_u), -(radial + u * along_u), direction)
