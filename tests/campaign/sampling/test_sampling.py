import numpy as np
import pytest
from scipy import stats
from scipy.spatial.transform import Rotation

from campaign import load_settings
from campaign.sampling.plan import Plan
from campaign.sampling.streams import Streams
from campaign.store.layout import input_arrays

METHODS = ["random", "sobol", "latin-hypercube"]
START, DURATION, THRUST = "outage.start_days", "outage.duration_days", "spacecraft.thrust_n"
# Seeds are fixed, so a correct sampler that passes once always does.
SIGNIFICANCE = 1e-3


def plan(**changes):
    return Plan(load_settings("paper", changes))


def assert_same_inputs(first, second, names=None):
    first, second = input_arrays(first), input_arrays(second)
    for name in names or first:
        np.testing.assert_array_equal(first[name], second[name], err_msg=name)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("dispersion", "law"),
    [
        ({"uniform": [6, 8]}, stats.uniform(6, 2)),
        ({"normal": [7, 0.2]}, stats.norm(7, 0.2)),
        ({"normal": [7, 1], "bounds": [6.5, 9]}, stats.truncnorm(-0.5, 2, 7, 1)),
    ],
)
def test_draws_follow_scipys_distributions(method, dispersion, law):
    drawn = plan(cases=1000, sampling=method, **{THRUST: dispersion}).cases().varied[THRUST]
    assert stats.kstest(drawn, law.cdf).pvalue > SIGNIFICANCE


def test_choices_are_equally_likely():
    drawn = plan(cases=1500, **{THRUST: {"choice": [5, 6, 9]}}).cases().varied[THRUST]
    values, counts = np.unique(drawn, return_counts=True)
    assert values.tolist() == [5, 6, 9]
    assert stats.chisquare(counts).pvalue > SIGNIFICANCE


@pytest.mark.parametrize(
    ("initial", "angle_cdf"),
    [
        ("random-eigenaxis", lambda angle: angle / np.pi),
        ("uniform", lambda angle: (angle - np.sin(angle)) / np.pi),
    ],
)
def test_attitudes_have_their_distribution_of_angle_and_an_even_axis(initial, angle_cdf):
    quaternions = plan(cases=2000, **{"attitude.initial": initial}).cases().quaternion
    np.testing.assert_allclose(np.linalg.norm(quaternions, axis=1), 1, atol=1e-15)
    vectors = Rotation.from_quat(quaternions, scalar_first=True).as_rotvec()
    angles = np.linalg.norm(vectors, axis=1)
    assert stats.kstest(angles, angle_cdf).pvalue > SIGNIFICANCE
    for component in (vectors / angles[:, None]).T:
        assert stats.kstest(component, stats.uniform(-1, 2).cdf).pvalue > SIGNIFICANCE


@pytest.mark.parametrize("method", METHODS)
def test_streams_are_uncorrelated(method):
    cases = plan(cases=1024, sampling=method).cases()
    columns = [cases.varied[START], cases.varied[DURATION], cases.quaternion[:, 0]]
    correlation = np.corrcoef([*columns, cases.epoch.astype(float)])
    assert np.abs(correlation - np.eye(4)).max() < 4 / np.sqrt(1024)


@pytest.mark.parametrize("method", METHODS)
def test_adding_a_dispersion_changes_no_other(method):
    more = plan(sampling=method, **{THRUST: {"uniform": [7, 8]}})
    assert_same_inputs(plan(sampling=method).cases(), more.cases())


@pytest.mark.parametrize("method", METHODS)
def test_a_case_does_not_depend_on_which_others_are_asked_for(method):
    whole = plan(sampling=method)
    assert_same_inputs(whole.cases(37, 41), whole.cases()[37:41])


@pytest.mark.parametrize("method", ["random", "sobol"])
def test_more_cases_change_no_old_one(method):
    sweep = {THRUST: {"sweep": [7, 8]}}
    few, many = (plan(cases=count, sampling=method, **sweep).cases() for count in (10, 50))
    assert_same_inputs(few, many[:20])


def test_another_seed_changes_every_draw():
    first, second = plan(seed=1).cases(), plan(seed=2).cases()
    assert not np.isin(first.varied[START], second.varied[START]).any()


def test_a_latin_hypercube_has_one_case_in_each_stratum():
    drawn = plan(cases=90, sampling="latin-hypercube").cases().varied[START]
    assert sorted(((drawn - 7) / 3 * 90).astype(int)) == list(range(90))


def test_sobol_points_are_far_more_even_than_random_ones():
    def discrepancy(method):
        varied = plan(cases=256, sampling=method).cases().varied
        unit = np.column_stack([(varied[START] - 7) / 3, (varied[DURATION] - 1) / 4])
        return stats.qmc.discrepancy(unit)

    assert discrepancy("sobol") < discrepancy("random") / 20


def sobol_streams(count, names, seed=2025):
    streams = Streams(seed, np.arange(count), "sobol", count, names)
    return np.column_stack([streams.uniform(name) for name in names])


@pytest.mark.parametrize("count", [32, 256, 1024])
def test_any_sobol_stream_has_one_case_in_each_stratum(count):
    drawn = sobol_streams(count, ["a.setting.of.the.future"])[:, 0]
    assert sorted((drawn * count).astype(int)) == list(range(count))
    np.testing.assert_array_equal(
        drawn, sobol_streams(5000, ["a.setting.of.the.future"])[:count, 0]
    )


@pytest.mark.parametrize("count", [100, 256, 1000])
def test_pairs_of_sobol_streams_are_no_more_dependent_than_chance(count):
    def p_values(drawn):
        quarters = np.eye(4)[(4 * drawn).astype(int)]
        tables = np.einsum("nia,njb->ijab", quarters, quarters, optimize=True)
        tables = tables[np.triu_indices(drawn.shape[1], 1)]
        expected = tables.sum(1, keepdims=True) * tables.sum(2, keepdims=True) / count
        return stats.chi2.sf(((tables - expected) ** 2 / expected).sum((1, 2)), 9)

    keys = list(load_settings({}).scalars())[:60]
    found = p_values(sobol_streams(count, keys))
    assert (found < 0.01).mean() < 0.02
    assert found.min() > SIGNIFICANCE / len(found)
    if count < 1000:  # The test can tell: it finds the dependent pairs of a plain sequence.
        plain = stats.qmc.Sobol(len(keys), rng=2025).random(1024)[:count]
        assert p_values(plain).min() < 1e-12


def test_a_grid_flies_the_same_samples_at_every_point():
    mass = "spacecraft.mass_kg"
    grid = plan(cases=5, **{THRUST: {"sweep": [6, 7, 8]}, mass: {"sweep": [1e4, 2e4]}}).cases()
    assert len(grid) == 30
    shared = ["sample", "departure_epoch", "initial_quaternion", "outage_start_days"]
    for thrust in (6, 7, 8):
        for kilograms in (1e4, 2e4):
            point = grid[(grid.varied[THRUST] == thrust) & (grid.varied[mass] == kilograms)]
            assert_same_inputs(point, plan(cases=5).cases(), shared)


def test_with_nothing_dispersed_there_is_one_case():
    assert Plan(load_settings({})).total == 1


def test_a_study_can_ask_which_of_its_rows_are_in_range():
    wide = plan(**{THRUST: {"normal": [7, 1]}})
    draws = wide.draws(np.arange(3))
    draws.uniforms[:, wide.dimensions.index(THRUST)] = stats.norm.cdf([-8, 0, 8])
    assert wide.allows(draws).tolist() == [False, True, True]
