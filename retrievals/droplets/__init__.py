"""Cloud droplets: their number, effective radius and spectra."""


def __getattr__(name: str) -> object:
    """Scripts import the formula of `number` from here, where it was first offered."""
    if name != "number_from_reflectivity":
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    from retrievals.droplets.number import number_from_reflectivity

    return number_from_reflectivity
