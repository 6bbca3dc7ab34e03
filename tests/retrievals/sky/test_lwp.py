import numpy as np
from made_profiles import add_cloud, clear_sky, retrieve, rms, simulated
from numpy.testing import assert_allclose

from retrievals.simulation import Regime
from retrievals.sky.lwp import clear_sky_offset, screen_lwp

SECONDS = np.arange(600) * 30.0


def test_the_offset_is_interpolated_between_clear_spells_and_held_beyond():
    clear = (abs(SECONDS - 3000) <= 600) | (abs(SECONDS - 15000) <= 600)
    lwp = np.where(clear, np.where(SECONDS < 9000, 0.01, -0.03), 0.2)
    offset = clear_sky_offset(SECONDS, lwp, clear, duration=600)
    assert_allclose(offset[[0, 300, 599]], [0.01, -0.01, -0.03])


def test_short_gaps_and_a_wet_radome_set_no_zero():
    gap, long_spell = abs(SECONDS - 3000) < 200, abs(SECONDS - 15000) < 900
    lwp = np.where(long_spell, 0.4, 0.02)
    assert np.isnan(clear_sky_offset(SECONDS, lwp, gap | long_spell, duration=600)).all()


def test_zeroing_removes_the_radiometers_bias():
    day = simulated(lwp_offset=0.03, spells=((Regime.CLEAR, 2, 3), (Regime.CLEAR, 9, 10)))
    found = retrieve(day.categorize)
    assert rms(day.categorize["lwp"] - day.truth["lwp"]) > 0.028
    assert abs(np.mean(found["lwp"] - day.truth["lwp"])) < 0.003
    assert_allclose(found["lwp"] + found["lwp_offset"], day.categorize["lwp"], atol=1e-6)
    assert found["lwp"].min() < 0


def test_a_lidar_outage_does_not_zero_the_cloud_away():
    data = clear_sky(100)
    add_cloud(data, rows=slice(0, 10))
    data["beta"][10:] = np.nan
    data["lwp"][:] = 0.05
    assert_allclose(retrieve(data)["lwp"], 0.05)


def test_a_few_implausible_values_are_dropped():
    lwp, (note,) = screen_lwp(np.array([0.1, -0.01, 7.0, np.nan]))
    assert_allclose(lwp, [0.1, -0.01, np.nan, np.nan])
    assert "1 profiles" in note


def test_grams_under_the_label_of_kilograms_are_all_dropped():
    lwp, (note,) = screen_lwp(np.array([50.0, 48.0, 2.0]))
    assert np.isnan(lwp).all()
    assert "unit" in note
