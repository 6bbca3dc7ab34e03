from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from retrievals.simulation import Faults, Scene, simulate_day
from retrievals.simulation.disturbances import water_film
from retrievals.simulation.microwave import dielectric_factor, extinction_cross_section
from retrievals.simulation.scene import draw_weather

HEAVY = {"cloud_depth": 600.0, "droplet_concentration": 5e7}
LIGHT = {"cloud_depth": 200.0, "droplet_concentration": 6e8}


@cache
def day(faults=None, **scene):
    usual = {"seed": 3, "profiles": 60, "top_height": 1800.0, "cloud_base": 750.0, "spells": ()}
    scene = Scene(**usual | HEAVY | scene, faults=faults or Faults())
    return simulate_day(np.datetime64("2020-06-01"), scene)


def both(name, faults, **scene):
    return day(faults, **scene).categorize[name], day(**scene).categorize[name]


def added(name, faults, **scene):
    return np.subtract(*both(name, faults, **scene))


def lidar_gain(faults, **scene):
    return np.nanmedian(np.divide(*both("beta", faults, **scene))[:, :20], axis=0)


def test_calibration_errors():
    assert_allclose(added("Z", Faults(radar_offset=-2.5))[:, :20], -2.5, atol=1e-4)
    assert_allclose(lidar_gain(Faults(lidar_factor=1.4)), 1.4, rtol=1e-5)
    assert_allclose(
        np.nanmean(added("v", Faults(velocity_bias=0.1))),
        0.1 * draw_weather(Scene(seed=3, profiles=60)).wind.mean() / 8,
        rtol=0.02,
    )


def test_water_on_the_instruments_gathers_runs_off_and_dries():
    # By hand: a third of 1e-5 kg m-2 s-1 for 900 s is 3 µm.
    assert_allclose(water_film(np.full(400, 1e-5), 900.0)[-1], 3e-6, rtol=0.02)
    film = water_film(np.repeat([1e-3, 0], [20, 20]), 600.0)
    assert_allclose(film[[19, 39]], [30e-6, 30e-6 / np.e])


@pytest.mark.parametrize(("frequency", "loss"), [(94e9, 5.0), (35e9, 1.862)])
def test_soaked_instruments(frequency, loss):
    wet, radar = (
        Faults(wet_radome=5.0, wet_window=2.0, wet_radiometer=0.6),
        {"radar_frequency": frequency, "cloud_depth": 900.0, "cloud_base": 500.0},
    )
    assert_allclose(day(wet, **radar).truth["radome_loss"][-1], loss, rtol=1e-3)
    assert_allclose(added("Z", wet, **radar)[-1, :20], -loss, rtol=1e-3)
    assert_allclose(np.divide(*both("beta", wet, **radar))[-1, :10], 0.631, rtol=1e-3)
    assert_allclose(added("lwp", wet, **radar)[-1], 0.6)


def test_overlap_and_vapour():
    assert_allclose(lidar_gain(Faults(overlap_loss=0.3))[[0, 5]], [0.7, 0.91], rtol=1e-5)
    vapour = Faults(vapour_absorption=0.15)
    # Some 11 g m-3 over 630 m make 7 kg m-2.
    assert_allclose(lidar_gain(vapour)[16], 0.85, atol=0.015)
    assert_allclose(lidar_gain(vapour, lidar_wavelength=1064e-9), 1)


def test_multiple_scattering_sets_the_integral_of_opaque_cloud():
    beta = day(Faults(multiple_scattering=0.9), aerosol_factor=0.1, **LIGHT).categorize["beta"]
    assert_allclose(np.median(np.nansum(beta, axis=1)) * 30, 1 / (2 * 0.9 * 18.8), rtol=0.03)


def test_a_long_dwell_moves_variance_from_v_sigma_to_width():
    # Variance goes as time to the 2/3, and the beam adds about a second: (31 / 11)^(2/3) - 1 = 1.
    long = day(Faults(dwell=10.0), **LIGHT).categorize
    assert_allclose(np.nanmedian(long["v_sigma"] / long["width"]), 1, rtol=0.07)


def test_shear_broadens_the_spectrum():
    sheared, calm = both("width", Faults(shear=0.02))
    assert_allclose(np.nanmedian(sheared**2 - calm**2), 0.6**2 / 12, rtol=0.02)


def test_water_at_radar_frequencies():
    # Lhermitte's |K|² is 0.69 at 94 GHz and 0.88 at 35 GHz, both at 0 °C.
    assert_allclose([dielectric_factor(f, 273.15) for f in (94e9, 35e9)], [0.69, 0.88], atol=0.015)
    # Cloud at 10 °C takes about 4.2 dB km-1 for each g m-3 at 94 GHz.
    small, large = extinction_cross_section(np.array([2e-5, 2e-2]), 94e9, 283.15)
    assert_allclose(4343 * small * 1e-3 / (1e3 * np.pi / 6 * 2e-5**3), 4.2, rtol=0.03)
    # A large sphere takes a little over twice its shadow.
    assert 2 < large / (np.pi * 1e-2**2) < 2.4


def test_warm_drops_are_brighter_and_drizzle_dims_the_gates_beyond_it():
    assert_allclose(added("Z", Faults(dielectric_error=1.0))[:, 15], 0.5, atol=0.1)
    loss = -added("Z", Faults(drizzle_attenuation=1.0))[:, :20]
    assert (np.diff(loss, axis=1) > 0).all()
    # Rain of 1 mm h-1 takes about 1 dB km-1 each way at 94 GHz, here over 720 m.
    rate = day().truth["lwf_cloud_base"].mean() * 3600
    assert 0.7 < loss[:, -1].mean() / (2 * 0.72 * rate) < 1.6


def test_a_lidar_one_gate_too_high():
    moved, sound = both("beta", Faults(lidar_gate_offset=1))
    assert_array_equal(moved[:, 1:], sound[:, :-1])


def test_aerosol_swells_towards_the_base():
    gain = lidar_gain(Faults(aerosol_swelling=0.5), **LIGHT)
    assert gain[15] > 1.15 * gain[0]


def test_noise_and_insects_come_by_day():
    scene = {"profiles": 1440, "top_height": 900.0, "gate_spacing": 60.0, **LIGHT}
    faults = Faults(daylight_noise=1e-7, insects=0.1)
    noise = added("beta", faults, **scene)[:, 5]
    assert_allclose(np.nanstd(noise[-200:]), 1e-7 * 0.45**2, rtol=0.15)
    assert np.nanstd(noise[:200]) < 0.4 * np.nanstd(noise[-200:])
    insects = day(faults, **scene).truth["insects"]
    assert not insects[:960].any()
    assert_allclose(insects[960:].mean(), 0.1, rtol=0.15)
    flagged = day(faults, **scene).categorize["category_bits"] & 32 > 0
    assert insects[flagged].all()
    assert 0.7 < flagged[:, :5].sum() / insects[:, :5].sum() < 0.95


def test_eddies_average_out_over_hours():
    air = added("v", Faults(eddies=0.4), profiles=1440, top_height=700.0, gate_spacing=250.0)[:, 2]
    assert_allclose(np.nanstd(air), 0.4, rtol=0.3)
    assert abs(np.nanmean(air)) < 0.02


def test_false_droplets_need_heavy_drizzle():
    fooled = Faults(false_droplets=1.0)
    assert (day(fooled).categorize["category_bits"][:, :16] & 1).any(axis=1).mean() > 0.7
    assert not added("category_bits", fooled, **LIGHT).any()


def test_scud_lowers_the_base_and_the_flux_there():
    truth, deck = day(Faults(scud=0.25)).truth, day().truth
    scud = truth["cloud_base_height"] < deck["cloud_base_height"] - 100
    assert scud.mean() == 0.25
    assert (truth["lwf_cloud_base"] < deck["lwf_cloud_base"])[scud].all()
    assert (np.nanmax(day(Faults(scud=0.25)).categorize["beta"][scud, :19], axis=1) > 1e-4).any()


def test_weather_persists():
    def day_to_day(persistence):
        scenes = (Scene(seed=seed, profiles=1, persistence=persistence) for seed in range(150))
        wind = np.log([draw_weather(scene).wind[0] for scene in scenes])
        return np.corrcoef(wind[1:], wind[:-1])[0, 1]

    # exp(-1 / 3), times the 0.8 of the variance that is not within the day.
    assert_allclose([day_to_day(0.0), day_to_day(3.0)], [0, 0.57], atol=0.2)


def test_impossible_sizes_are_refused():
    with pytest.raises(ValueError, match="a profile lasts 30 s"):
        Faults(dwell=60.0)
    with pytest.raises(ValueError, match="share from 0 to 1"):
        Faults(scud=15.0)
