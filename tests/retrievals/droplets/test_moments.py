import numpy as np
import pytest
from numpy.testing import assert_allclose

from retrievals.droplets import two_modes as wood
from retrievals.droplets.moments import Spectra, droplet_schemes, fit_k, merge, moments
from retrievals.droplets.radius import k_from_dispersion

FINE = np.concatenate([np.arange(0, 30e-6, 0.02e-6), np.geomspace(30e-6, 3e-3, 1500)])


def binned(density, edges=FINE):
    middle = (edges[1:] + edges[:-1]) / 2
    return Spectra(edges[:-1], edges[1:], np.atleast_2d(density(middle) * np.diff(edges)))


def in_microns(edges, *number):
    edges = np.array(edges) * 1e-6
    return Spectra(edges[:-1], edges[1:], np.array(number, dtype=float))


def test_moments_of_two_sizes_by_hand():
    # 27 droplets of 10 µm hold as much water as one drop of 30 µm.
    found = moments(in_microns([0, 20, 40], [27e6, 1e6]))
    expected = {
        "number": 28e6,
        "lwc": 2.2619e-4,
        "volume_radius": 12.447e-6,
        "effective_radius": 15e-6,
        "dispersion": 0.34641,
        "skewness": 5.0037,
        "k": 4 / 7,
        "small_number": 27e6,
        "small_volume_radius": 10e-6,
        "small_k": 1,
        "large_volume_radius": 30e-6,
        "phi": 1,
    }
    assert {name: values[0] for name, values in found.items()} == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("alpha", "k"), [(0.55, 0.598), (0.75, 0.673), (1.5, 0.810), (2.35, 0.871)]
)
def test_k_of_a_finely_binned_small_mode(alpha, k):
    found = moments(binned(lambda r: wood.small_mode(r, 1e8, 8e-6, alpha)))
    assert_allclose(found["k"], k, atol=5e-4)
    assert_allclose(found["k"], k_from_dispersion(found["dispersion"], found["skewness"]))


def test_k_of_a_finely_binned_exponential():
    found = moments(binned(lambda r: wood.large_mode(r, 1e5, 60e-6)))
    assert_allclose([found["k"], found["dispersion"], found["skewness"]], [[2 / 9], [1], [2]], 1e-3)


def test_k_of_both_modes_together():
    def both(radius):
        return wood.small_mode(radius, 1e8, 10e-6, 1.5) + wood.large_mode(radius, 8e5, 50e-6)

    found = moments(binned(both))
    assert_allclose(found["k"], 0.2897, atol=2e-4)
    # The exponential holds 0.65 % of its water below 20 µm.
    assert_allclose(found["phi"], 0.9935 / 1.0065, rtol=1e-3)
    radius = droplet_schemes(found, air_mass=None, fitted_k=0.5, numbers={})
    assert_allclose(radius["wood"], found["effective_radius"], rtol=0.02)
    assert radius["martin"] < 0.75 * found["effective_radius"]


def test_empty_is_zero_and_missing_is_missing():
    found = moments(in_microns([0, 20, 40], [0, 0], [1e8, np.nan], [1e8, 0]))
    assert_allclose(found["number"], [0, np.nan, 1e8])
    assert_allclose(found["effective_radius"], [np.nan, np.nan, 10e-6])
    assert_allclose(found["phi"], [np.nan, np.nan, 0])
    assert np.isnan(found["skewness"]).all()


@pytest.mark.parametrize("edges", [[1, 10, 20], [12.5, 37.5, 62.5]], ids=["cloud", "drizzle"])
def test_one_probe_that_sees_one_mode_gives_no_phi(edges):
    assert np.isnan(moments(in_microns(edges, [1e6, 1e6]))["phi"]).all()


def test_merging_averages_the_overlap_and_keeps_the_rest():
    merged = merge(in_microns([0, 10, 20], [100, 40]), in_microns([15, 25, 45], [20, 6]))
    assert_allclose(merged.lower * 1e6, [0, 10, 15, 20, 25])
    assert_allclose(merged.number, [[100, 20, 15, 10, 6]])


def test_merging_leaves_a_gap_empty_whichever_probe_comes_first():
    merged = merge(in_microns([30, 40], [5]), in_microns([0, 10], [100]))
    assert_allclose([merged.lower * 1e6, merged.number[0]], [[0, 30], [100, 5]])


def test_the_fit_recovers_a_planted_k_within_its_error():
    random = np.random.default_rng(1)
    radius = random.uniform(5e-6, 14e-6, (400, 50))
    k = random.normal(0.75, 0.05, radius.shape)
    fits = np.array([fit_k(*pair) for pair in zip(radius * np.cbrt(k), k, strict=True)])
    assert 0.88 < np.mean(np.abs(fits[:, 0] - 0.75) < 2 * fits[:, 1]) < 0.99
    assert_allclose(fit_k(np.array([1e-5, np.nan]), np.array([0.7, 0.5])), [0.7, np.nan])


def test_air_mass_follows_droplet_number_unless_it_is_given():
    measured = moments(in_microns([5, 15], [1e8], [2e8]))
    for air_mass, k in (None, [0.8, 0.67]), ("continental", [0.67, 0.67]):
        radius = droplet_schemes(measured, air_mass=air_mass, fitted_k=1, numbers={})
        assert_allclose(radius["martin"], 10e-6 / np.cbrt(k))


def test_a_few_drizzling_spectra_do_not_carry_the_fit():
    radius = np.array([10e-6] * 20 + [40e-6] * 2)
    k = np.concatenate([np.linspace(0.78, 0.82, 20), [0.1, 0.2]])
    assert_allclose(fit_k(radius, k)[0], 0.8, atol=0.005)
