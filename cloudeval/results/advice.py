"""What a modeller can take from a tuned scheme, in words."""

import math

from cloudeval.results.layout import OWN_FLUX
from cloudeval.results.summary_types import Estimate, TunedScheme
from cloudeval.results.verdicts import figure
from evaluation.tuning.fit import Fit, Limit

_UNKNOWN = (Limit.FLAT, Limit.GAUGE_ONLY, Limit.NO_GROUND)


def factors_of(entry: TunedScheme) -> dict[str, tuple[Estimate, str]]:
    """Each process's factor, and how well it is fixed."""
    return {
        "conversion": (entry["conversion_factor"], entry["limits"]["conversion_factor"]),
        "evaporation": (entry["evaporation_factor"], entry["limits"]["evaporation_factor"]),
    }


def factor_words(factor: Estimate, limit: str) -> str:
    """A factor with its interval, or with why it has none."""
    estimate, lower, upper = (f"{float(f'{value:.2g}'):g}" for value in factor)
    if limit in _UNKNOWN:
        return f"not fixed: {limit}"
    if limit in (Limit.EDGE, Limit.FEW_DAYS):
        return f"{estimate} ({limit})"
    if limit == Limit.ONE_SIDED:
        return (
            f"{estimate} (at most {upper})"
            if factor.lower == 0
            else f"{estimate} (at least {lower})"
        )
    return f"{estimate} ({lower} to {upper})"


def cautions(fit: Fit, reference: str, *, estimated_base: bool) -> list[str]:
    """What limits every scheme's fit to one model."""
    found = []
    if reference == OWN_FLUX:
        found.append(
            "There are no observations, so the fit is to the model's own flux: it says which "
            "scheme mimics the model, not which is right."
        )
    if Limit.GAUGE_ONLY in fit.limits:
        found.append("A gauge cannot see light drizzle, so only cloud base is fitted.")
    elif len(fit.places) == 1:
        place = "cloud base" if "cloud_base" in fit.places else "the ground"
        found.append(f"Only at {place} is there flux to compare, which cannot fix two factors.")
    if math.isnan(fit.distances[0, 1]):
        found.append(f"Samples on only {fit.days} day(s) are too few for intervals.")
    if math.isnan(fit.distances[-1, 0]):
        found.append("No days could be held out, so the rank goes by the days that were fitted.")
    if estimated_base:
        found.append("The observed cloud base is estimated, without a lidar.")
    return found


def advice(model: str, run: str, entry: TunedScheme) -> str:
    """What to change in an offline scheme, as far as the data bear it out."""
    subject = f"the offline {run} scheme on the cloud of {model}"
    if entry["withheld"]:
        return f"There is no advice on {subject}. {entry['withheld']}"
    untuned, unseen = (entry["distance"][stage].estimate for stage in ("untuned", "unseen"))
    target, factors = entry["reference"], factors_of(entry)
    known = {process: found for process, found in factors.items() if found[1] not in _UNKNOWN}
    if not known:
        return f"The data fix neither factor of {subject}."
    if unseen >= untuned:
        return (
            f"Leave {subject} as it is: on days that the fit did not see, tuning brings it no "
            f"nearer to {target} ({figure(unseen)} decades, against {figure(untuned)})."
        )
    changes = " and ".join(f"{name} by {factor_words(*found)}" for name, found in known.items())
    sure = any(factor.lower > 1 or factor.upper < 1 for factor, _ in factors.values())
    outcome = "this is untested on other days"
    if not math.isnan(unseen):
        outcome = (
            f"on days that the fit did not see, that takes its distance from {target} from "
            f"{figure(untuned)} to {figure(unseen)} decades"
        )
    sentences = [f"In {subject}, multiply {changes}; {outcome}."]
    sentences += [
        f"The data cannot fix {process} ({limit}), for which {factor.estimate:.2g} is taken."
        for process, (factor, limit) in factors.items()
        if process not in known
    ]
    return " ".join(sentences + ["The data do not yet rule out factors of 1."] * (not sure))
