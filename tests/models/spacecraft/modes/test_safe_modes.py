"""Safe modes follow Imken and others (JPL, 2018), and stop the engine for as long as they last."""

import numba
import numpy as np
import pytest
from scipy import stats

from models.compiler.records import dtype_of
from models.mission.sequence import fly
from models.spacecraft.modes import Off
from models.spacecraft.modes.safe_modes import SafeModes, safe_mode_at

DAY = 86400


@numba.njit
def _draw_next(records):
    for record in records:
        safe_mode_at(record, record.end_s)


def spans_days(seeds, count):
    """The starts and the ends of each case's first safe modes, as (safe mode, case)."""
    records, spans = np.zeros(len(seeds), dtype_of(SafeModes)), []
    records["seed"] = seeds
    for _ in range(count):
        _draw_next(records)
        spans.append([records["start_s"] / DAY, records["end_s"] / DAY])
    return np.moveaxis(spans, 1, 0)


def test_the_times_fit_the_published_model():
    starts, ends = spans_days(np.random.default_rng(2025).integers(2**32, size=10_000), 2)
    for days, share in ((42, 0.206), (200, 0.59)):
        assert stats.binomtest(int(np.sum(starts[0] < days)), 10_000, share).pvalue > 0.01
    wait, recovery = stats.weibull_min(0.867, 0, 0.624 * 365.25), stats.weibull_min(1.144, 0, 2.459)
    assert stats.kstest((ends - starts).ravel(), recovery.cdf).pvalue > 0.01
    assert stats.kstest(starts[1] - ends[0], wait.cdf).pvalue > 0.01
    assert stats.spearmanr(starts[0], ends[0] - starts[0]).pvalue > 0.01


def test_a_flight_has_all_that_fall_within_it(batch, coasting, in_orbit):
    changes = {"max_days": 200, "guidance.period_s": 600, "safe_modes.model": "imken"}
    cases = batch(coasting | in_orbit(4000, i=10) | changes, cases=96)
    results, (starts, ends) = fly(cases).results, spans_days(cases.noise_seed, 12)
    assert results["safe_mode_count"].max() >= 3
    assert list(results["safe_mode_count"]) == list(np.sum(starts < 200, axis=0))
    lasted = np.minimum(ends, 200) - np.minimum(starts, 200)
    assert results["safe_mode_days"] == pytest.approx(lasted.sum(axis=0))


def test_the_engine_is_off_for_the_recovery_and_the_delay(batch):
    changes = {"max_days": 15, "safe_modes": {"model": "imken", "delay_days": 2}}
    cases = batch(changes, cases=48, times_s=DAY * np.arange(15))
    flights, (starts, ends) = fly(cases), spans_days(cases.noise_seed, 1)
    days, has_one = flights.results["safe_mode_days"], flights.results["safe_mode_count"] == 1
    assert has_one.any()
    assert days[has_one] == pytest.approx((np.minimum(ends + 2, 15) - starts)[0, has_one])
    assert flights.results["propellant_kg"] == pytest.approx(7.3545 / 30e3 * DAY * (15 - days))
    is_safe = (np.arange(15) >= starts.T) & (np.arange(15) < ends.T + 2)
    assert np.array_equal(
        flights.history["engine_off_reason"][has_one] == Off.SAFE_MODE, is_safe[has_one]
    )
