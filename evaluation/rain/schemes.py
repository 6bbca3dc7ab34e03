"""Which rain scheme the offline column runs, and the set of runs that `whatif` compares."""

from dataclasses import dataclass, replace

from retrievals.setting import Options, setting

# The Met Office's prescribed droplet numbers (m-3).
SEA_DROPLETS = 1.5e8
LAND_DROPLETS = 6e8

_SCHEMES = {
    "met-office": "Met Office",
    "ecmwf": "ECMWF",
    "arpege-stand-in": "Stand-in for ARPÈGE (Kessler)",
    "two-moment": "Two-moment",
}
_SIZE_DISTRIBUTIONS = {
    "marshall-palmer": "Marshall-Palmer",
    "thompson": "Thompson",
    "paper": "O'Connor N0(D0)",
    "site": "site's N0(D0)",
}


@dataclass(frozen=True, kw_only=True)
class RainOptions(Options):
    """Settings of the offline rain column. A scheme ignores those that name only others."""

    scheme: str = setting(
        "met-office", "Rain scheme that the offline column runs", choices=tuple(_SCHEMES)
    )
    conversion_factor: float = setting(
        1.0, "Multiplies autoconversion and accretion in every scheme", low=0, high=1000
    )
    evaporation_factor: float = setting(
        1.0, "Multiplies the evaporation of rain in every scheme", low=0, high=1000
    )
    size_distribution: str = setting(
        "marshall-palmer", "Drop sizes of the met-office scheme", choices=tuple(_SIZE_DISTRIBUTIONS)
    )
    site_prefactor: float | None = setting(
        None, "a in LWF = a D0^b (SI units), for the site's size distribution", low=1e-12, high=1e40
    )
    site_exponent: float | None = setting(
        None, "b in LWF = a D0^b, for the site's size distribution", low=0.1, high=10
    )
    droplet_concentration: float = setting(
        SEA_DROPLETS,
        "Cloud droplets (m-3) in the met-office and two-moment schemes; 1.5e8 sea, 6e8 land",
        low=1e6,
        high=5e9,
    )
    time_step: float = setting(
        1200.0,
        "Least time (s) in which the met-office and two-moment schemes may drain a cloud",
        low=1,
        high=7200,
    )
    humidity_threshold: float = setting(
        0.8, "Relative humidity below which the ecmwf scheme evaporates rain", low=0, high=1
    )
    conversion_threshold: float = setting(
        5e-4, "Cloud water (kg m-3) above which the arpege-stand-in scheme rains", low=0, high=5e-3
    )
    activation: bool = setting(
        False, "Take the two-moment scheme's droplets from ccn_concentration and updraught"
    )
    ccn_concentration: float = setting(
        1e8, "All condensation nuclei (m-3), for activation", low=1e6, high=1e11
    )
    ccn_spectrum: str = setting(
        "maritime", "Shape of the activation spectrum", choices=("maritime", "continental")
    )
    updraught: float = setting(
        0.4, "Vertical wind at cloud base (m s-1), for activation", low=0.01, high=10
    )


def describe(options: RainOptions) -> str:
    """A short label for figures."""
    parts = [_SCHEMES[options.scheme]]
    droplets = f"{options.droplet_concentration / 1e6:.0f} cm-3"
    if options.scheme == "met-office":
        parts += [_SIZE_DISTRIBUTIONS[options.size_distribution], droplets]
    elif options.scheme == "two-moment":
        nuclei = f"activated from {options.ccn_concentration / 1e6:.0f} CCN cm-3"
        parts.append(nuclei if options.activation else droplets)
    factors = {"conversion": options.conversion_factor, "evaporation": options.evaporation_factor}
    parts += [f"{process} times {factor:g}" for process, factor in factors.items() if factor != 1]
    return ", ".join(parts)


def experiments(base: RainOptions, *, with_site_fit: bool) -> dict[str, RainOptions]:
    """The runs of `cloudeval whatif` by name. What a run does not vary, it takes from `base`."""
    plain = replace(
        base, scheme="met-office", size_distribution="marshall-palmer", activation=False
    )
    runs = {"met-office": plain}
    for surface, number in (("sea", SEA_DROPLETS), ("land", LAND_DROPLETS)):
        if number != base.droplet_concentration:
            runs[f"met-office-{surface}"] = replace(plain, droplet_concentration=number)
    for sizes in ("thompson", "paper", "site") if with_site_fit else ("thompson", "paper"):
        runs[f"met-office-{sizes}"] = replace(plain, size_distribution=sizes)
    for scheme in ("ecmwf", "arpege-stand-in", "two-moment"):
        runs[scheme] = replace(plain, scheme=scheme)
    runs["two-moment-activated"] = replace(plain, scheme="two-moment", activation=True)
    return runs
