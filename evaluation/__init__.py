"""Model columns, the warm-cloud filter, matching, statistics and rain schemes."""

from importlib.util import find_spec

if (_spec := find_spec("retrievals")) and _spec.submodule_search_locations is None:
    raise ImportError(f"{_spec.origin} hides cloudeval's package 'retrievals'. Rename that file.")

from retrievals.library import publish

TYPE_CHECKING = False
if TYPE_CHECKING:
    from evaluation.laws.scaling import (
        ace2_flux,
        adiabatic_depth,
        dycoms_flux,
        epic_flux,
        geoffroy_flux,
    )
    from evaluation.laws.size_distributions import (
        exponential_flux,
        marshall_palmer_d0,
        marshall_palmer_flux,
        paper_flux,
    )
    from evaluation.rain.rates import (
        khairoutdinov_kogan_accretion,
        khairoutdinov_kogan_autoconversion,
        sundqvist_conversion,
        tripoli_cotton_threshold,
    )

__all__ = [
    "ace2_flux",
    "adiabatic_depth",
    "dycoms_flux",
    "epic_flux",
    "exponential_flux",
    "geoffroy_flux",
    "khairoutdinov_kogan_accretion",
    "khairoutdinov_kogan_autoconversion",
    "marshall_palmer_d0",
    "marshall_palmer_flux",
    "paper_flux",
    "sundqvist_conversion",
    "tripoli_cotton_threshold",
]

publish(
    __name__,
    formulas=("laws.size_distributions", "laws.scaling", "rain.rates"),
    moved={
        "size_distributions": "laws.size_distributions",
        "scaling_laws": "laws.scaling",
        "derived_flux": "models.derived_flux",
        "windows": "matching.windows",
    },
)
