"""heyoka's side of the comparisons. Runs in the peers' environment and imports none of Perilune.

    python heyoka_shot.py REQUEST.json

The request holds a coast or a shot, and the ways in which to integrate it. The answer, on
standard output, holds the final state and the time taken for each. The equations are written
here from the paper, and heyoka differentiates the Hamiltonian itself.
"""

import json
import sys
import time
from pathlib import Path
from typing import Any

import heyoka as hy
import numpy as np

Expressions = list[Any]
SEGMENT_START = 24
"""heyoka's parameters: 24 coefficients of the Earth's and Sun's cubics, then when they start."""


def dot(a: Expressions, b: Expressions) -> Any:
    return hy.sum([u * v for u, v in zip(a, b, strict=True)])


def third_body_pull(position: Expressions, request: dict[str, Any]) -> Expressions:
    fraction = (hy.time - hy.par[SEGMENT_START]) * (1.0 / request["segment"])
    pulls = []
    for index, gm in enumerate(request["gm"]):
        body = []
        for axis in range(3):
            c = [hy.par[12 * index + 3 * power + axis] for power in range(4)]
            body.append(c[0] + fraction * (c[1] + fraction * (c[2] + fraction * c[3])))
        offset = [b - r for b, r in zip(body, position, strict=True)]
        near, far = (gm * hy.sum([u**2 for u in vector]) ** -1.5 for vector in (offset, body))
        pulls.append([near * d - far * b for d, b in zip(offset, body, strict=True)])
    return [earth + sun for earth, sun in zip(*pulls, strict=True)]


def coast_equations(request: dict[str, Any]) -> list[tuple[Any, Any]]:
    position, velocity = hy.make_vars("x", "y", "z"), hy.make_vars("vx", "vy", "vz")
    moon = dot(position, position) ** -1.5
    pull = third_body_pull(position, request)
    acceleration = [a - moon * r for a, r in zip(pull, position, strict=True)]
    return list(zip([*position, *velocity], [*velocity, *acceleration], strict=True))


def shot_equations(request: dict[str, Any]) -> list[tuple[Any, Any]]:
    x = p, l, m, n, s, q = hy.make_vars(*"plmnsq")
    costate = lp, ll, lm, ln, ls, lq = hy.make_vars(*(f"lambda_{name}" for name in "plmnsq"))
    sin, cos = hy.sin(q), hy.cos(q)
    eta, size = 1.0 + l * cos + m * sin, 1.0 + n**2 + s**2
    lever, height = hy.sqrt(p) / eta, n * sin - s * cos
    h_r = hy.sqrt(p) * (ll * sin - lm * cos)
    h_t = lever * (2.0 * p * lp + (l + cos * (1.0 + eta)) * ll + (m + sin * (1.0 + eta)) * lm)
    h_h = lever * (height * (lq + l * lm - m * ll) + 0.5 * size * (cos * ln + sin * ls))

    k = 2.0 / size
    f, g = [1.0 - k * s**2, k * n * s, -k * s], [k * n * s, 1.0 - k * n**2, k * n]
    radial = [cos * a + sin * b for a, b in zip(f, g, strict=True)]
    transverse = [cos * b - sin * a for a, b in zip(f, g, strict=True)]
    normal = [k * s, -k * n, k - 1.0]
    pull = third_body_pull([p / eta * u for u in radial], request)

    thrust = request["thrust"] / (1.0 - request["mass_flow"] * hy.time)
    hamiltonian = (
        lq * eta**2 * p**-1.5
        + dot([h_r, h_t, h_h], [dot(axis, pull) for axis in (radial, transverse, normal)])
        - thrust * hy.sqrt(h_r**2 + h_t**2 + h_h**2)
    )
    gradient = hy.diff_tensors([hamiltonian], diff_args=[*x, *costate]).gradient
    rates = [*gradient[6:], *(-slope for slope in gradient[:6])]
    return list(zip([*x, *costate], rates, strict=True))


def integrate(integrator: Any, start: Any, rows: Any, ends: list[Any]) -> int:
    """One call for each cubic of the ephemeris, since a Taylor step cannot cross a joint.

    Returns the number of steps, if the integrator takes one state at a time.
    """
    state, parameters = integrator.state, integrator.pars
    state[:] = start
    if state.ndim == 1:
        integrator.time = state.dtype.type(0)
    else:
        integrator.set_time(0.0)
    steps = 0
    for row, end in zip(rows, ends, strict=True):
        parameters[:] = row
        outcome = integrator.propagate_until(end)
        steps += outcome[3] if state.ndim == 1 else 0
    return steps


def measure(equations: Any, request: dict[str, Any], way: dict[str, Any]) -> dict[str, Any]:
    number = np.longdouble if way.get("extended") else np.float64
    start = np.array(request["start"], number)
    cubics = np.reshape(request["cubics"], (-1, SEGMENT_START))
    starts = request["first_start"] + request["segment"] * np.arange(len(cubics), dtype=number)
    used = (starts + request["segment"] > 0) & (starts < request["duration"])
    rows = np.column_stack([cubics, starts])[used]
    ends = list(np.minimum(starts[used] + request["segment"], request["duration"]))
    options = {"tol": number(way["tolerance"]), "compact_mode": way["compact"], "fp_type": number}
    options["fast_math"] = not way.get("extended")
    width = hy.recommended_simd_size() if way.get("batch") else 1
    if way.get("batch"):
        start, rows = (np.repeat(array[..., None], width, axis=-1) for array in (start, rows))
    build = hy.taylor_adaptive_batch if way.get("batch") else hy.taylor_adaptive
    integrator = build(equations, start, **options)
    times = []
    for _ in range(request.get("repeats", 1)):
        began = time.process_time()
        steps = integrate(integrator, start, rows, ends)
        times.append(time.process_time() - began)
    final = np.reshape(integrator.state, (len(start), -1))[:, 0].astype(float)
    return {
        "final": final.tolist(),
        "seconds": min(times) / width,
        "steps": steps,
        "calls": len(ends),
        "width": width,
    }


def main() -> None:
    request = json.loads(Path(sys.argv[1]).read_text())
    equations = (coast_equations if len(request["start"]) == 6 else shot_equations)(request)
    answers = [measure(equations, request, way) for way in request["ways"]]
    print(json.dumps({"version": hy.__version__, "answers": answers}))


if __name__ == "__main__":
    main()
