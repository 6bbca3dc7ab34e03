import numpy as np
import pytest
from made_profiles import add_echo, drizzling, simulated
from numpy.testing import assert_allclose

from retrievals.options import RetrievalOptions
from retrievals.profiles import retrieve_profiles
from retrievals.simulation import Faults
from retrievals.sky.corrections import Corrections, wetness


def retrieve(data, **corrections):
    return retrieve_profiles(data, RetrievalOptions(), Corrections(**corrections)).fields


def test_a_film_builds_up_and_dries_with_the_drying_time():
    seconds = np.arange(0, 86400, 30.0)
    found = wetness(seconds, np.where(seconds < 43200, 1e-4, 0), 600)
    assert_allclose(found[[1439, 1459]], 1 - np.exp([-1, -1 / np.e]), rtol=1e-6)
    assert found[-1] < 1e-9


def test_the_radomes_loss_is_put_back_and_recorded():
    data = drizzling(3) | {"rain_flux": np.full(3, 1e-2)}
    found = retrieve(data, radome_loss=5.0)
    assert_allclose(found["radome_loss"], 5)
    assert found["wet_instruments"].all()
    # -10 dBZ by the Z law, and 5 dB more.
    assert_allclose(found["lwf_cloud_base_paper"], 1.8988e-6, rtol=1e-4)
    assert_allclose(found["lwf_cloud_base"], 1.8988e-6 * 10**0.345, rtol=1e-4)


@pytest.mark.parametrize("film", [0.0, 0.6])
def test_a_wet_radiometer_does_not_raise_the_mean_and_a_dry_one_is_not_lowered(film):
    day = simulated(faults=Faults(wet_radiometer=film), lwp_offset=0.0, drizzle_factor=3.0)
    found, truth = retrieve(day.categorize, dry_radiometer=True), day.truth["lwp"].mean()
    assert (found["lwp_uncorrected"].mean() > 1.3 * truth) == bool(film)
    assert_allclose(found["lwp"].mean(), truth, rtol=0.07)


def test_loss_in_drizzle_is_put_back_unless_the_file_has_done_so():
    def echo_flux(bits):
        data = drizzling(dbz=15.0)
        data["quality_bits"][:] = bits
        return retrieve(data | {"v": np.full_like(data["v"], -2.5)})["lwf_doppler"][0, 24]

    # The Z law gives 1e-4 kg m-2 s-1; at 1 m s-1 over 450 m that is 0.045 kg m-2, and 0.38 dB.
    assert_allclose(10 * np.log10(echo_flux(64) / echo_flux(0)), 0.38, atol=0.06)
    assert echo_flux(64 + 128) == echo_flux(0)


@pytest.mark.parametrize(("rain", "seen"), [(3e-4, True), (3e-3, False)])
def test_a_downpour_hides_the_top_of_its_cloud(rain, seen):
    found = retrieve(drizzling() | {"rain_flux": np.array([rain])})
    assert np.isfinite(found["cloud_top_height"]) == seen


def test_a_sensor_that_stays_silent_under_rain_does_not_make_everything_dry():
    data = drizzling(30) | {"rain_flux": np.zeros(30)}
    add_echo(data, 150, 900, 12.0)
    assert retrieve(data)["wet_instruments"].all()
