import numpy as np
from made_profiles import MIDNIGHT, simulated
from numpy.testing import assert_allclose, assert_array_equal

from retrievals.physics.scattering import drop_scattering
from retrievals.simulation import Scene, simulate_day
from retrievals.simulation.drops import Shaft
from retrievals.simulation.scene import draw_weather


def shaft():
    weather = draw_weather(Scene(seed=3, profiles=200, cloud_depth=400.0, spells=()))
    return Shaft(weather, drop_scattering(35e9, 905e-9))


def test_flux_starts_as_set_and_only_evaporates():
    drops = shaft()
    flux = drops.below_base(np.arange(0.0, 1500.0, 50.0)).lwf
    assert_allclose(flux[:, -1], drops.weather.base_flux, rtol=1e-6)
    assert (np.diff(flux, axis=1) >= 0).all()
    assert (flux[:, 0] < 0.9 * flux[:, -1]).all()


def test_the_drops_counted_at_the_ground_carry_the_flux_that_gets_there():
    day, drops = simulated(first_gate=0.0), shaft()
    assert (drops.at_ground().sum(axis=1) < drops.number_flux.sum(axis=1)).all()
    seen = np.isfinite(day.truth["lwf"][:, 0])
    assert seen.sum() > 100
    assert_allclose(day.truth["lwf_surface"][seen], day.truth["lwf"][seen, 0], rtol=0.03)


def test_evaporation_distance_of_a_small_drop():
    # By hand, for a Stokes drop: r^4 = 4 G (1 - RH) z / k, with G = 1e-10 m2 s-1
    # and k = 1.19e8 m-1 s-1, so a radius of 25 µm lasts for (1 - RH) z = 0.116 m.
    drops = shaft()
    assert_allclose(np.interp(50e-6, drops.scattering.edges, drops.endurance), 0.116, rtol=0.15)


def test_opaque_cloud_integrates_to_the_known_backscatter():
    # 1 / (2 * 0.7 * 18.8 sr), which is how ceilometers are calibrated.
    day = simulated(droplet_concentration=6e8, aerosol_factor=0.1)
    assert_allclose(np.median(np.nansum(day.categorize["beta"], axis=1)) * 30, 0.038, rtol=0.03)


def test_altitude_only_lifts_the_scene():
    low, high = (simulate_day(MIDNIGHT, Scene(profiles=50, altitude=z)) for z in (0.0, 700.0))
    lifted = {"height", "model_height", "altitude", "cloud_base_height", "cloud_top_height"}
    for name, values in (low.categorize | low.truth).items():
        expected = values + 700 if name in lifted else values
        assert_array_equal((high.categorize | high.truth)[name], expected)
