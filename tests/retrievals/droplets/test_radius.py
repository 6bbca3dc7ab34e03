import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from retrievals.droplets import radius as martin


def test_effective_radius_of_maritime_stratocumulus():
    assert_allclose(martin.effective_radius(3e-4, 1e8, k=0.8), 9.638e-6, rtol=1e-4)


def test_no_cloud_has_no_radius():
    lwc, number = [0.0, np.nan, 3e-4, -1e-4], [1e8, 1e8, 0.0, -1e8]
    assert np.isnan(martin.effective_radius(lwc, number, k=0.8)).all()


def test_a_data_array_keeps_its_coordinates_and_k_may_vary():
    lwc = xr.DataArray([3e-4, 3e-4], coords={"height": [500, 600]})
    radius = martin.effective_radius(lwc, 1e8, k=np.array([0.8, 0.1]))
    assert_allclose(radius.sel(height=[500, 600]), [9.638e-6, 2 * 9.638e-6], rtol=1e-4)


@pytest.mark.parametrize(
    ("air_mass", "aerosol", "droplets", "error"),
    [
        ("maritime", [36, 280], [38.48, 184.78], 19),
        ("continental", [375, 1500], [155.57, 351.6], 68),
    ],
)
def test_droplets_from_aerosol_only_within_the_fitted_range(air_mass, aerosol, droplets, error):
    ends = np.array(aerosol) * 1e6
    number = martin.droplet_number_from_aerosol(ends, air_mass=air_mass)
    assert_allclose(number / 1e6, droplets, rtol=1e-4)
    beyond = martin.droplet_number_from_aerosol(ends * [0.99, 1.01], air_mass=air_mass)
    assert np.isnan(beyond).all()
    assert martin.AIR_MASSES[air_mass].number_error == error * 1e6


def test_an_unknown_air_mass_lists_the_known():
    with pytest.raises(ValueError, match="'maritime' or 'continental'"):
        martin.droplet_number_from_aerosol(1e8, air_mass="polar")


def test_droplets_are_the_nuclei_active_at_035_percent():
    percent = np.array([1.0, 0.1, 0.5, 0.2])
    twomey = 2e8 * np.sqrt(percent)
    assert_allclose(martin.droplet_number_from_ccn(percent / 100, twomey), 1.1832e8, rtol=1e-4)
    assert np.isnan(martin.droplet_number_from_ccn([0.005, 0.01], [1e8, 2e8]))
    assert np.isnan(martin.droplet_number_from_ccn([0.001, 0.01], [np.nan, np.nan]))


def test_k_from_dispersion():
    assert_allclose(martin.k_from_dispersion([0.24, 0.33, 0.43]), [0.860, 0.775, 0.688], atol=5e-4)


def test_an_exponential_spectrum_has_dispersion_one_skewness_two_and_k_two_ninths():
    assert_allclose(martin.k_from_dispersion(1.0, 2.0), 2 / 9)


def test_the_schemes_that_the_paper_compares():
    assert_allclose(martin.fouquart_radius(3e-4), 7.3e-6)
    assert_allclose(martin.moeng_curry_number(3e-4), 233e6)
    assert_allclose(martin.moeng_curry_radius(3e-4), 9.16e-6, rtol=1e-3)
    assert_allclose(martin.bower_choularton_radius(3e-4, air_mass="maritime"), 7.816e-6, rtol=1e-4)
    assert np.isnan(martin.moeng_curry_radius([0.0, 3e-3])).all()


def test_optical_depth_of_uniform_and_adiabatic_cloud():
    assert_allclose(martin.uniform_optical_depth(0.1, 10e-6), 15.0)
    assert_allclose(martin.adiabatic_optical_depth(0.1, 10e-6), 18.0)
    assert np.isnan(martin.adiabatic_optical_depth([-0.01, 0.1], [10e-6, 0.0])).all()


def test_adiabatic_optical_depth_is_the_sum_over_thin_layers():
    lwc = 2e-6 * (np.arange(3000) + 0.5) * 0.1
    radius = martin.effective_radius(lwc, 1e8, k=0.8)
    layers = martin.uniform_optical_depth(lwc * 0.1, radius).sum()
    assert_allclose(martin.adiabatic_optical_depth(0.09, radius[-1]), layers, rtol=1e-3)
