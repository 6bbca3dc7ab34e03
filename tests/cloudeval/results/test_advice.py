import math

from cloudeval.results.advice import advice
from cloudeval.results.summary_types import Estimate


def said(evaporation=(2.0, 1.5, 3.0), limit="fixed", unseen=0.5, withheld=""):
    entry = {
        "conversion_factor": Estimate(0.8, 0.5, 1.3),
        "evaporation_factor": Estimate(*evaporation),
        "limits": {"conversion_factor": "fixed", "evaporation_factor": limit},
        "reference": "the observations",
        "distance": {"untuned": Estimate(1.0, 0.8, 1.2), "unseen": Estimate(unseen, 0.3, 1.5)},
        "withheld": withheld,
    }
    return advice("alpha", "ecmwf", entry)


def test_advice_names_the_offline_scheme_and_both_factors():
    assert said().startswith(
        "In the offline ecmwf scheme on the cloud of alpha, multiply conversion by "
        "0.8 (0.5 to 1.3) and evaporation by 2 (1.5 to 3);"
    )
    assert said().endswith("from 1.00 to 0.50 decades.")


def test_an_open_interval_gives_its_one_bound():
    assert "2 (at least 1.5)" in said((2.0, 1.5, math.inf), "bounded on one side")
    assert "2 (at most 3)" in said((2.0, 0.0, 3.0), "bounded on one side")


def test_a_factor_that_is_not_fixed_is_not_advised():
    text = said((1.0, math.nan, math.nan), "gauge only")
    assert "evaporation by" not in text
    assert "cannot fix evaporation (gauge only)" in text
    assert "do not yet rule out factors of 1" in text


def test_no_change_is_advised_that_fails_on_other_days_or_rests_on_a_faulty_instrument():
    assert said(unseen=1.1).startswith("Leave the offline ecmwf scheme")
    assert "multiply" not in said(withheld="The radar probably reads low.")
