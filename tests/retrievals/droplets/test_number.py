import numpy as np
import pytest
from made_profiles import (
    HEIGHT,
    add_cloud,
    add_echo,
    clear_sky,
    gates,
    notes,
    retrieve,
    simulated,
    without,
)
from numpy.testing import assert_allclose

from retrievals.droplets.number import number_from_reflectivity
from retrievals.status import DropletStatus as Status


def adiabatic_cloud(drizzle_at_base=0.0):
    """100 droplets cm-3 and 0.09 kg m-2 from 900 to 1200 m: 0.6 g m-3 and -12.8 dBZ at the top."""
    data = clear_sky()
    add_cloud(data)
    level = (HEIGHT[gates(900, 1200)] - 900) / 300
    echo = 0.02626 * level**2 + drizzle_at_base * (1 - level) ** 1.5
    data["Z"][:, gates(900, 1200)] = 10 * np.log10(echo)
    data["beta"][:, gates(900, 930)] = 3.5e-4
    data["width"] = np.full_like(data["Z"], 0.2)
    data["lwp"][:] = 0.09
    return data


def test_a_million_drops_of_100_microns_give_0_dbz():
    lwc = 1e6 * 1000 * np.pi / 6 * 1e-12
    assert_allclose(number_from_reflectivity(lwc, 0.0, k6=1.0), 1e6)


def test_a_cloud_without_drizzle():
    found = retrieve(adiabatic_cloud())
    assert found["droplet_status"] == Status.RETRIEVED
    assert_allclose(found["droplet_concentration"], 1e8, rtol=0.01)
    # By hand: a volume radius of 11.27 µm, for which k = 0.831; then 9 LWP / (5 rho r).
    assert_allclose(found["effective_radius"], 11.99e-6, rtol=0.01)
    assert_allclose(found["optical_depth"], 13.51, rtol=0.01)
    assert found["drizzle_water_ratio"] == 0
    assert found["effective_radius_error"] < found["droplet_concentration_error"] / 3


def test_drizzle_is_taken_out_of_the_echo():
    found = retrieve(adiabatic_cloud(drizzle_at_base=0.2))
    assert found["droplet_status"] == Status.RETRIEVED_WITH_DRIZZLE_REMOVED
    assert_allclose(found["droplet_concentration"], 1e8, rtol=0.05)


def test_a_partly_filled_top_gate_does_not_deepen_the_cloud():
    data = adiabatic_cloud()
    add_echo(data, 1200, 1230, -30)
    assert_allclose(retrieve(data)["droplet_concentration"], 1e8, rtol=0.05)


def wide_spectrum():
    data = adiabatic_cloud()
    data["width"][:] = 0.7
    return data


def two_layers():
    data = adiabatic_cloud()
    add_echo(data, 1500, 1710, -25)
    return data


@pytest.mark.parametrize(
    ("data", "status"),
    [
        (adiabatic_cloud(drizzle_at_base=2.0), Status.DRIZZLE_DOMINATES),
        (wide_spectrum(), Status.DRIZZLE_DOMINATES),
        (two_layers(), Status.SEVERAL_LIQUID_LAYERS),
        (without(adiabatic_cloud(), "lwp"), Status.NO_USABLE_LWP),
        (adiabatic_cloud() | {"lwp": np.array([0.4])}, Status.IMPLAUSIBLE),
        (clear_sky(), Status.NO_WARM_CLOUD),
    ],
)
def test_no_number_is_given_where_it_cannot_be_trusted(data, status):
    found = retrieve(data)
    assert found["droplet_status"] == status
    for name in ("droplet_concentration", "effective_radius", "optical_depth_error"):
        assert np.isnan(found[name])


def test_the_users_number_fills_in_but_does_not_overrule():
    found = retrieve(wide_spectrum(), droplet_concentration=8e8)
    assert found["droplet_status"] == Status.NUMBER_FROM_SETTING
    # Eight times the droplets: a volume radius of 5.636 µm, for which k = 0.6806.
    assert_allclose(found["effective_radius"], 6.407e-6, rtol=0.01)
    assert retrieve(adiabatic_cloud(), droplet_concentration=8e8)["droplet_concentration"] < 2e8
    assert np.isnan(retrieve(clear_sky(), droplet_concentration=8e8)["droplet_concentration"])


def test_number_from_aerosol_only_within_its_range():
    found = retrieve(wide_spectrum(), aerosol_concentration=2.8e8)
    assert found["droplet_status"] == Status.NUMBER_FROM_AEROSOL
    assert_allclose(found["droplet_concentration"], 184.78e6, rtol=1e-4)
    assert np.isnan(retrieve(wide_spectrum(), aerosol_concentration=9e8)["droplet_concentration"])
    assert "change air_mass" in notes(wide_spectrum(), aerosol_concentration=9e8)


def test_drizzle_water_thins_the_cloud_optically():
    dry, wet = wide_spectrum(), wide_spectrum()
    add_echo(wet, 600, 900, 0)
    wet["beta"][:, gates(600, 900)] = 4e-5
    dry, wet = (retrieve(data, droplet_concentration=1e8) for data in (dry, wet))
    assert wet["drizzle_water_ratio"] > 0.05
    assert wet["effective_radius"] > dry["effective_radius"]
    assert wet["optical_depth"] < 0.98 * dry["optical_depth"]


def test_number_follows_the_truth_from_clean_to_polluted_days():
    days = [simulated(droplet_concentration=number) for number in (7e7, 1.1e8, 3e8)]
    found = np.concatenate([retrieve(day.categorize)["droplet_concentration"] for day in days])
    true = np.concatenate([day.truth["droplet_concentration"] for day in days])
    given = np.isfinite(found)
    assert given.mean() > 0.5
    assert 1 / 1.3 < np.median(found[given] / true[given]) < 1.3
    assert np.corrcoef(np.log(found[given]), np.log(true[given]))[0, 1] > 0.6
