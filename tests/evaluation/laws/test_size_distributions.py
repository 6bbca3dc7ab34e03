import numpy as np
from numpy.testing import assert_allclose

from evaluation.laws import size_distributions as laws


def test_marshall_palmer_is_the_papers_equation_6():
    assert_allclose(laws.marshall_palmer_flux([200e-6, 1.0]), [2.94e-7, 5.52e10], rtol=2e-3)


def test_met_office_d0_from_flux():
    d0 = laws.marshall_palmer_d0([2.94e-7, 0.0, -1e-8, np.nan])
    assert_allclose(d0, [200e-6, np.nan, np.nan, np.nan], rtol=1e-3)


def test_the_papers_fit_crosses_marshall_palmer_at_587_microns():
    assert_allclose(laws.paper_flux(200e-6), 3.04e-6, rtol=1e-3)
    assert_allclose(laws.paper_flux(587e-6), laws.marshall_palmer_flux(587e-6), rtol=3e-3)


def test_the_intercept_that_the_papers_fit_implies():
    assert_allclose(laws.implied_intercept(5.37e3, 2.5), (0.778, -2.17), rtol=2e-3)
    linear = laws.implied_intercept(5.37e3, 2.5, speed_coefficient=4000, speed_exponent=1)
    assert_allclose(linear, (0.0711, -2.5), rtol=2e-3)


def test_thompson_runs_from_1250_times_marshall_palmer_down_to_it():
    d0 = np.array([30e-6, 2e-3])
    assert_allclose(laws.thompson_flux(d0) / laws.marshall_palmer_flux(d0), [1250, 1], rtol=1e-3)


def test_thompson_at_its_midpoint():
    # By hand: 0.12 g m-3 with N0 = 5.004e9 has a slope of 19025 m-1, so D0 = 192.9 µm.
    ratio = laws.thompson_flux(192.9e-6) / laws.marshall_palmer_flux(192.9e-6)
    assert_allclose(ratio, 5.004e9 / 8e6, rtol=2e-3)
    assert np.isnan(laws.thompson_flux(np.nan))


def test_constant_number_flux_passes_through_its_anchor():
    assert_allclose(laws.constant_number_flux(3e-4, through=(3e-4, 1e-5)), 1e-5)


def test_constant_number_flux_grows_as_the_cube_of_size_in_the_stokes_regime():
    assert_allclose(laws.constant_number_flux([2e-6], through=(1e-6, 1.0)), [8.0], rtol=1e-3)
