import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from retrievals.physics import air
from retrievals.physics.fall_speed import fall_speed


@pytest.mark.parametrize(("diameter", "speed"), [(0.5e-3, 2.06), (1e-3, 4.03), (2e-3, 6.49)])
def test_fall_speed_matches_gunn_and_kinzer(diameter, speed):
    assert_allclose(fall_speed(diameter), speed, rtol=0.025)


def test_drops_fall_faster_in_thin_air():
    assert fall_speed(1e-3, 70000.0, 275.0) > 1.1 * fall_speed(1e-3)


def test_formulas_keep_the_kind_of_their_input():
    sizes = xr.DataArray([0.0, np.nan, 1e-3], dims="size", coords={"size": [1, 2, 3]})
    speeds = fall_speed(sizes)
    assert speeds.coords.equals(sizes.coords)
    assert_allclose(speeds, [0, np.nan, 4.03], rtol=0.01)
    assert isinstance(fall_speed(1e-3), float)
    assert np.isnan(fall_speed(np.ma.masked_all(1))).all()


def test_standard_atmosphere():
    assert_allclose(air.air_density(101325, 288.15), 1.225, rtol=1e-3)
    assert_allclose(air.air_viscosity(288.15), 1.789e-5, rtol=1e-3)


def test_saturated_air():
    assert_allclose(air.saturation_vapour_pressure(293.15), 2339, rtol=2e-3)
    humidity = air.saturation_specific_humidity(1e5, 293.15)
    assert_allclose(humidity, 0.01467, rtol=3e-3)
    assert_allclose(air.relative_humidity(1e5, 293.15, humidity), 1)
