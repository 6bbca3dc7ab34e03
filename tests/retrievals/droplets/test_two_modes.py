import numpy as np
import pytest
from numpy.testing import assert_allclose

from retrievals.droplets import two_modes as wood
from retrievals.droplets.radius import effective_radius

RADIUS = np.geomspace(1e-9, 3e-3, 20_000)


def moment(density, order):
    return np.trapezoid(density * RADIUS**order, RADIUS)


def test_k_of_the_small_mode():
    k = wood.small_mode_k_from_shape([0.55, 0.75, 1.5, 2.35])
    assert_allclose(k, [0.598, 0.673, 0.810, 0.871], atol=5e-4)
    assert_allclose(wood.small_mode_shape([0.598, 0.810, 1.0]), [0.55, 1.5, np.nan], rtol=5e-3)
    assert_allclose(wood.small_mode_k(10.61e-6), 0.8235, atol=1e-4)
    assert np.isnan(wood.small_mode_k([0.0, np.nan])).all()
    assert np.isnan(wood.small_mode_k_from_shape([0.0, np.nan])).all()


@pytest.mark.parametrize(
    "density",
    [wood.small_mode(RADIUS, 1e8, 10e-6, 1.5), wood.large_mode(RADIUS, 1e8, 10e-6)],
    ids=["small", "large"],
)
def test_each_mode_has_the_number_and_volume_radius_that_it_was_given(density):
    assert_allclose(moment(density, 0), 1e8, rtol=1e-3)
    assert_allclose(np.cbrt(moment(density, 3) / 1e8), 10e-6, rtol=1e-4)


def test_k_with_drizzle():
    assert_allclose(wood.combined_k(1.0, wood.small_mode_k_from_shape(1.5)), 0.2897, atol=1e-4)
    assert_allclose(wood.combined_k(0.0, 0.8), 0.8)
    assert_allclose(wood.number_ratio(1.0, 0.2), 0.008)


def test_drizzle_enlarges_the_effective_radius():
    assert_allclose(wood.drizzle_radius_factor([0.0, 1.0], 0.7), [1.0, 1.397], atol=5e-4)
    assert np.isnan(wood.drizzle_radius_factor(-0.1, 0.7))


def test_air_is_polluted_above_150_droplets_per_cm3():
    assert_allclose(wood.martin_k([150e6, 151e6, np.nan]), [0.80, 0.67, np.nan])


def test_the_corrected_radius_matches_a_drizzling_spectrum_where_martin_falls_short():
    # A shape of 1.64 has the k that the fit gives at 10.61 µm.
    both = wood.small_mode(RADIUS, 1e8, 10.61e-6, 1.64) + wood.large_mode(RADIUS, 8e5, 53.05e-6)
    truth = moment(both, 3) / moment(both, 2)
    assert_allclose(wood.wood_effective_radius(1e-3, 1e8, 1.0), truth, rtol=3e-3)
    assert effective_radius(1e-3, 1e8, k=0.8) < 0.75 * truth


def test_half_the_light_is_reflected_at_an_optical_depth_of_13():
    assert_allclose(wood.cloud_albedo([0.0, 40 / 3, -1.0]), [0.0, 0.5, np.nan])
