import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from evaluation.rain import activation, rates
from retrievals.droplets.two_modes import small_mode
from retrievals.physics.air import air_density, relative_humidity, saturation_specific_humidity
from retrievals.physics.fall_speed import fall_speed


def test_tripoli_cotton_thresholds_over_sea_and_land():
    assert_allclose(rates.tripoli_cotton_threshold([1.5e8, 6e8]), [0.2155e-3, 0.862e-3], rtol=1e-3)


def test_tripoli_cotton_has_the_published_coefficient_and_powers():
    # 3268 in SI units is the coefficient that CloudMicrophysics.jl takes from Wood (2005).
    rate = rates.tripoli_cotton_autoconversion([1e-3, 8e-3, 1e-3], [1e6, 1e6, 8e6], time_step=1)
    assert_allclose(rate, 3268e-9 * np.array([1, 128, 0.5]), rtol=2e-3)


def test_tripoli_cotton_is_off_below_the_threshold_and_never_drains_past_it():
    rate = rates.tripoli_cotton_autoconversion([0.21e-3, 0.2255e-3], 1.5e8, time_step=1200)
    assert_allclose(rate * 1200, [0, 0.01e-3], rtol=2e-3)


def test_sundqvist():
    assert_allclose(rates.sundqvist_conversion(3e-4), 1.896e-8, rtol=1e-3)
    # A flux of 1e-4 doubles the rate constant and halves the critical water.
    assert_allclose(rates.sundqvist_conversion(1.5e-4, 1e-4), 1.896e-8, rtol=1e-3)


def test_kessler():
    assert_allclose(rates.kessler_autoconversion([0.49e-3, 0.6e-3]), [0, 1e-7])
    assert_allclose(rates.kessler_evaporation(5.09e-3, [0, -1e-4, 1e-3]), [0, 0, 5.44e-7])


def test_khairoutdinov_kogan():
    assert_allclose(rates.khairoutdinov_kogan_autoconversion(5e-4, 1e8), 2.493e-9, rtol=1e-3)
    assert_allclose(rates.khairoutdinov_kogan_accretion(5e-4, 1e-5), 1.905e-8, rtol=1e-3)
    assert_allclose(rates.drizzle_number_speed([100e-6, 20e-6]), [0.6, np.nan])
    assert_allclose(rates.drizzle_mass_speed([100e-6, 20e-6]), [1.0, np.nan])


def test_droplet_settling_is_the_sum_over_the_spectrum():
    # Wood's small mode with a shape of 2 is the generalised gamma law with alpha 3 and nu 2.
    radius = np.linspace(0, 15e-6, 3000)
    water = small_mode(radius, 1e8, 5e-6, 2.0) * rates.drop_mass(radius)
    lwc = np.trapezoid(water, radius)
    flux = np.trapezoid(water * fall_speed(2 * radius, 9e4, 283.0), radius)
    assert_allclose(rates.droplet_settling_flux([lwc, 0], 1e8, 283.0), [flux, 0], rtol=3e-3)


def test_growth_coefficient():
    # By hand at 1000 hPa and 10 °C: heat gives 6.951e6 and vapour 4.712e6 m s kg-1.
    assert_allclose(rates.growth_coefficient(1e5, 283.15), 8.574e-11, rtol=1e-3)


def test_nuclei_activate_until_there_are_none_left():
    active = activation.active_nuclei([0, 4e-4, 0.1], 1e8, spectrum="maritime")
    assert_allclose(active[[0, 2]], [0, 1e8], rtol=1e-3)
    assert 0 < active[1] < 0.5e8


def parcel_droplets(nuclei, updraught, spectrum, pressure=9.5e4, temperature=283.0):
    """Lift a saturated parcel, growing each class of nuclei from when it activates."""
    edges = np.geomspace(1e-5, 2e-2, 150)
    number = np.diff(activation.active_nuclei(edges, nuclei, spectrum=spectrum))
    vapour = saturation_specific_humidity(pressure, temperature)
    density = air_density(pressure, temperature)
    growth = rates.growth_coefficient(pressure, temperature)

    def supersaturation(time, squares):
        liquid = number @ rates.drop_mass(np.sqrt(np.maximum(squares, 0))) / density
        rise = updraught * time
        warmth = temperature + (2.5e6 * liquid - 9.81 * rise) / 1005
        return relative_humidity(pressure - density * 9.81 * rise, warmth, vapour - liquid) - 1

    def grow(time, squares):
        excess = supersaturation(time, squares)
        return 2 * growth * excess * ((excess > edges[1:]) | (squares > 0))

    run = solve_ivp(grow, (0, 60), 0 * number, method="RK23", max_step=0.25, atol=1)
    peak = supersaturation(run.t, run.y).max()
    return peak, activation.active_nuclei(peak, nuclei, spectrum=spectrum)


@pytest.mark.parametrize(("nuclei", "spectrum"), [(1e8, "maritime"), (1e9, "continental")])
def test_activation_agrees_with_a_rising_parcel(nuclei, spectrum):
    peak, droplets = parcel_droplets(nuclei, 0.4, spectrum)
    conditions = nuclei, 0.4, 9.5e4, 283.0
    assert 1 < activation.peak_supersaturation(*conditions, spectrum=spectrum) / peak < 1.25
    found = activation.activated_droplets(*conditions, spectrum=spectrum)
    assert 1 <= found / droplets < 1.2
