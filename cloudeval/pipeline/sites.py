"""Telling which files belong to one site."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from cloudeval.errors import InputError
from cloudeval.pipeline.catalogue import Input
from cloudeval.pipeline.findings import Findings
from evaluation.geography import distance_between

# Instruments of one site stand within this distance (m) of each other.
_SITE_RADIUS = 5e3


def slug(name: str) -> str:
    """A name in lower-case ASCII, fit for a file name."""
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return re.sub(r"[^a-z0-9]+", "-", letters.lower()).strip("-")


@dataclass
class Site:
    """Files of one place."""

    inputs: list[Input] = field(default_factory=list)
    positions: set[tuple[float, float]] = field(default_factory=set)
    names: Counter[str] = field(default_factory=Counter)
    days: set[str] = field(default_factory=set)

    @property
    def name(self) -> str:
        return self.names.most_common(1)[0][0] if self.names else ""

    def add(self, item: Input) -> None:
        self.inputs.append(item)
        self.days.update(item.info.days)
        if position := item.position:
            self.positions.add(position)
        if item.info.site:
            self.names[item.info.site] += 1

    def distance_to(self, item: Input) -> float:
        """Distance (m) from the nearest of its positions; NaN if either has none."""
        position = item.position
        if position is None or not self.positions:
            return math.nan
        return min(float(distance_between(*position, *known)) for known in self.positions)

    def is_far_from(self, item: Input, limit: float) -> bool:
        """Whether a file is beyond `limit` (m). A coarse grid's box may reach farther."""
        return self.distance_to(item) > max(limit, item.info.column_reach)

    def shares_name_with(self, item: Input) -> bool:
        return slug(item.info.site) in map(slug, self.names)


def group_by_site(
    inputs: Sequence[Input], findings: Findings, radius: float = _SITE_RADIUS
) -> list[Site]:
    """Files by site, going by position and then by name."""
    sites: list[Site] = []
    for item in sorted(inputs, key=lambda item: (not item.position, not item.info.site)):
        site = _site_of(item, sites, findings, radius)
        if site is None:
            sites.append(site := Site())
        site.add(item)
    return sites


def _site_of(item: Input, sites: list[Site], findings: Findings, radius: float) -> Site | None:
    for site in sites:
        if site.distance_to(item) >= 0 and not site.is_far_from(item, radius):
            if item.info.site and site.names and not site.shares_name_with(item):
                findings.warn(
                    f"Files from '{item.info.site}' and '{site.name}' have one position, "
                    "and are taken as one site."
                )
            return site
    for site in filter(lambda site: site.shares_name_with(item), sites):
        if math.isnan(site.distance_to(item)):
            return site
        if not site.days >= set(item.info.days):
            findings.warn(f"'{site.name}' moves from day to day, and is taken as one moving site.")
            return site
    if item.position or item.info.site:
        return None
    anonymous = next((site for site in sites if not site.names and not site.positions), None)
    if anonymous is None and len(sites) == 1:
        findings.warn(
            f"Files that name no site or position are taken to be from '{sites[0].name}'."
        )
        return sites[0]
    return anonymous


def only_site(sites: Sequence[Site]) -> Site:
    """The one site, which is empty if there are no files."""
    if len(sites) > 1:
        examples = "; ".join(f"{site.name or 'unnamed'} ({site.inputs[0].path})" for site in sites)
        raise InputError(
            f"The files are from {len(sites)} different sites, which cannot be pooled: "
            f"{examples}. Give one site at a time."
        )
    return sites[0] if sites else Site()
