"""One spectrum in every layout: 27 droplets cm-3 of 10 µm radius and one drop of 30 µm."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from cloudeval.errors import DataWarning, InputError
from cloudeval.results.droplet_schemes import analyse_spectra

LONG = "radius_lower [um],radius_upper [um],N [cm-3]\n5,15,27\n15,25,0\n25,35,1\n"


def analyse(tmp_path, content, **options):
    if isinstance(content, str):
        (path := tmp_path / "probe.csv").write_text(content, encoding="utf-8")
    else:
        content.to_netcdf(path := tmp_path / "probe.nc")
    return analyse_spectra([path], **options)


def assert_is_the_spectrum(result, times=(1,)):
    assert_allclose(result["number"], 28e6 * np.array(times), rtol=1e-4)
    assert_allclose(result["effective_radius"], 15e-6, rtol=1e-4)
    assert_allclose(result["phi"], 1, rtol=1e-4)


@pytest.mark.parametrize(
    "text",
    [
        LONG,
        "radius_lower_um,radius_upper_um,concentration_per_cm3\n25,35,1\n5,15,27\n15,25,0\n",
        "r_min_m,r_max_m,n_m-3\n5e-6,15e-6,27e6\n15e-6,25e-6,0\n25e-6,35e-6,1e6\n",
        "Dmin (µm);Dmax (µm);Conc (#/cc)\n10,0;30,0;27,0\n30,0;50,0;0\n50,0;70,0;1,0\n",
        "bin,d_lo [mm],d_hi [mm],N [1/L]\n1,.01,.03,27000\n2,.03,.05,0\n3,.05,.07,1000\n",
        "lower [um],upper [um],dN/dD [cm-3 um-1]\n10,30,1.35\n30,50,0\n50,70,0.05\n",
        "r_lo [um],r_hi [um],N(D) (1/(cm3 um))\n5,15,1.35\n15,25,0\n25,35,0.05\n",
        "d_lo [um],d_hi [um],n(r) [cm^-3 um^-1]\n10,30,2.7\n30,50,0\n50,70,0.1\n",
        "r_lo [um],r_hi [um],conc [m-4]\n5,15,2.7e12\n15,25,0\n25,35,1e11\n",
        "d_lo [um],d_hi [um],dN/dlogD [cm-3]\n10,30,56.589\n30,50,0\n50,70,6.8433\n",
        "r_lo [um],r_hi [um],dNdlnr [cm-3]\n5,15,24.576\n15,25,0\n25,35,2.9720\n",
        "From 10 to 70\nd_min\td_max\tN\num\tum\tcm-3\n10\t30\t27\n30\t50\t0\n50\t70\t1\n",
        "r_lo_um,r_hi_um,r_mid_um,conc_cm3,conc_error_cm3\n5,15,10,27,3\n15,25,20,0,1\n25,35,30,1,1\n",
        "radius 5-15 um [cm-3],radius 15-25 um [cm-3],radius 25-35 um [cm-3]\n27,0,1\n",
        "id,d_10_30_um,d_30_50_um,d_50_70_um\n,cm-3,cm-3,cm-3\na,27,0,1\n",
        "dN/dD 10-30 um (cm-3 um-1);dN/dD 30-50 um (cm-3 um-1);dN/dD 50-70 um (cm-3 um-1)\n"
        "1,35;0;0,05\n",
    ],
)
def test_text_layouts(tmp_path, text):
    assert_is_the_spectrum(analyse(tmp_path, text))


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("r_lo_um,r_hi_um,top [cm-3],base [cm-3]\n5,15,27,54\n15,25,0,0\n25,35,1,2\n", "top base"),
        (
            "leg,r_lo_um,r_hi_um,N [cm-3]\nb,5,15,27\na,5,15,54\nb,15,25,0\na,15,25,0\n"
            "a,25,35,2\nb,25,35,1\n",
            "b a",
        ),
        (
            "time,height [m],r 5-15 um [cm-3],r 15-25 um [cm-3],r 25-35 um [cm-3]\n"
            "10:00,500,27,0,1\n10:01,520,54,0,2\n",
            "10:00 10:01",
        ),
    ],
)
def test_several_spectra_keep_their_names(tmp_path, text, labels):
    result = analyse(tmp_path, text)
    assert_is_the_spectrum(result, times=(1, 2))
    assert result["label"].values.tolist() == labels.split()


@pytest.mark.parametrize(
    "text", ["lower,upper,n\n10,30,27\n30,50,0\n50,70,1\n", "10-30,30-50,50-70\n27,0,1\n"]
)
def test_what_a_file_leaves_out_is_asked_for_and_never_guessed(tmp_path, text):
    options = {}
    for name, value in ("size", "diameter"), ("size_units", "um"), ("concentration_units", "cm-3"):
        with pytest.raises(InputError, match=f"probe.csv.*--{name.replace('_', '-')}"):
            analyse(tmp_path, text, **options)
        options[name] = value
    assert_is_the_spectrum(analyse(tmp_path, text, **options))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (LONG, {"size": "diameter"}, "both radius and diameter"),
        (LONG.replace("N [", "dN/dr ["), {}, "do not fit its name"),
        (LONG.replace("cm-3", "g m-3"), {}, "no concentration"),
        (LONG.replace(",27", ",-27"), {}, "negative"),
        (LONG.replace(",27", ",27e6"), {}, "Check the units"),
        (LONG.replace("[um]", "[m]"), {}, "no sound edges"),
        (LONG.replace("15,25", "12,25"), {}, "overlaps"),
        (LONG.replace("15,25", ",25"), {}, "line 3.*no bin edge"),
        (LONG + "5,15,3\n", {}, "line 5.*repeats a bin"),
        (LONG.replace("27", "0").replace(",1\n", ",0\n"), {}, "no complete spectrum"),
        ("a,b\n1,2\n", {}, "found no drop spectra"),
    ],
)
def test_faulty_tables_are_refused(tmp_path, text, options, message):
    with pytest.raises(InputError, match=f"probe.csv.*{message}"):
        analyse(tmp_path, text, **options)


def test_a_missing_value_is_not_zero(tmp_path):
    text = "r_lo_um,r_hi_um,a [cm-3],b [cm-3]\n5,15,27,27\n15,25,0,0\n25,35,1,-999\n"
    with pytest.warns(DataWarning, match="missing values"):
        assert_allclose(analyse(tmp_path, text)["number"], [28e6, np.nan])


def test_a_gap_between_bins_is_reported(tmp_path):
    with pytest.warns(DataWarning, match="15 to 25 µm"):
        assert_is_the_spectrum(analyse(tmp_path, LONG.replace("15,25,0\n", "")))


def in_units(dims, values, units, **attrs):
    return dims, np.array(values, dtype=float), {"units": units, **attrs}


COUNTS = in_units(("time", "bin"), [[27, 0, 1], [54, 0, 2]], "cm-3")
NETCDF = {
    "edges": {"n": COUNTS, "diameter_edges": in_units("edge", [10, 30, 50, 70], "um")},
    "falling edges": {
        "n": in_units(("time", "bin"), [[1, 0, 27], [2, 0, 54]], "cm-3"),
        "bin_edges": in_units("edge", [35, 25, 15, 5], "micrometers", long_name="Drop radius"),
    },
    "pair": {
        "n": COUNTS,
        "r_min": in_units("bin", [5e-6, 15e-6, 25e-6], "m"),
        "r_max": in_units("bin", [15, 25, 35], "um"),
    },
    "bounds": {
        "dNdD": in_units(("diameter", "time"), [[1.35e9, 2.7e9], [0, 0], [5e7, 1e8]], "m-3 mm-1"),
        "diameter": in_units("diameter", [20, 40, 60], "um", bounds="limits"),
        "limits": (("diameter", "nv"), [[10.0, 30], [30, 50], [50, 70]]),
    },
}


@pytest.mark.parametrize("variables", NETCDF.values(), ids=NETCDF)
def test_netcdf_layouts(tmp_path, variables):
    times = np.array(["2020-01-01T10:00", "2020-01-01T10:01"], "datetime64[ns]")
    result = analyse(tmp_path, xr.Dataset(variables, coords={"time": times}))
    assert_is_the_spectrum(result, times=(1, 2))
    assert result["label"].values[1] == "2020-01-01T10:01:00"


def test_netcdf_with_two_concentrations_needs_a_choice(tmp_path):
    dataset = xr.Dataset(NETCDF["edges"] | {"raw": in_units("bin", [81, 0, 3], "cm-3")})
    with pytest.raises(InputError, match=r"'n', 'raw'.*--variable"):
        analyse(tmp_path, dataset)
    assert_is_the_spectrum(analyse(tmp_path, dataset, variable="raw"), times=(3,))
    with pytest.raises(InputError, match="no bin edges"):
        analyse(tmp_path, dataset.drop_vars("diameter_edges"))


def test_simulated_files_stay_labelled(tmp_path):
    assert not analyse(tmp_path, LONG).attrs["simulated"]
    assert analyse(tmp_path, "# Simulated cloud\n" + LONG).attrs["simulated"]
    assert analyse(tmp_path, xr.Dataset(NETCDF["pair"], attrs={"simulated": 1})).attrs["simulated"]


def test_a_disdrometer_gives_moments_but_nothing_that_needs_droplets(tmp_path):
    counts = "\t".join(["39"] + ["0"] * 19)
    header = "\t".join(["YYYY/MM/DD", "hh:mm:ss", *(f"n{size}" for size in range(1, 21))])
    rows = [f"2004/01/08\t07:0{minute}:00\t{counts}" for minute in range(3)]
    result = analyse(tmp_path, "\n".join([header, *rows, ""]))
    # The first class is 0.359 mm and falls at 1.435 m s-1 on 50 cm2.
    assert_allclose(result["number"], 39 / (0.005 * 60 * 1.435), rtol=0.01)
    assert_allclose(result["effective_radius"], 179.5e-6, rtol=1e-3)
    assert result[["phi", "small_k", "optical_depth"]].to_array().isnull().all()
    assert "martin" not in result["scheme_name"]


def test_a_real_disdrometer_and_a_file_of_another_kind(data):
    result = analyse_spectra([data / "disdrometer" / "bby-040108-0709.txt"])
    assert result.sizes["spectrum"] == 60
    assert (result["effective_radius"] >= result["volume_radius"] * 0.999999).all()
    with pytest.raises(InputError, match="a model file holds no drop spectra"):
        analyse_spectra([data / "model" / "20211120_munich_ecmwf.nc"])
