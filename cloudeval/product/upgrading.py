"""Products of format 1 given the variables that later steps need."""

import numpy as np

from cloudeval.records.record import Record
from cloudeval.records.variables import put_product
from retrievals.sky.boundaries import BaseSource
from retrievals.status import FluxSource


def upgraded(product: Record) -> Record:
    """The product, with the paper's Z law as its best flux if it holds no other."""
    if "lwf_cloud_base_best" in product:
        return product
    product, absent = product.take("time", slice(None)), np.full(len(product["time"]), np.nan)
    flux = product.get("lwf_cloud_base", absent)
    source = np.select([flux > 0, flux == 0], [FluxSource.PAPER_Z_LAW, FluxSource.NO_DRIZZLE])
    has_base = np.isfinite(product.get("cloud_base_height", absent))
    for name, values in {
        "lwf_cloud_base_best": flux,
        "lwf_cloud_base_paper": flux,
        "lwf_cloud_base_best_source": source,
        "cloud_base_source": has_base * BaseSource.LIDAR,
        "lwp_uncorrected": product.get("lwp", absent),
    }.items():
        put_product(product, name, values)
    return product
