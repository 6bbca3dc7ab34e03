"""Compute the Mie scattering of water drops that ships in retrievals/physics/scattering.npz.

Needs the `tables` extra (miepython), and a few minutes:

    python scripts/make_scattering_tables.py [--extend]
"""

import argparse
import os
from pathlib import Path

import numpy as np

from retrievals.arrays import Array
from retrievals.physics.water import SPEED_OF_LIGHT, water_permittivity

TEMPERATURE = 280.0
DIAMETER_EDGES = np.geomspace(4e-6, 6e-3, 201)
RADAR_FREQUENCIES = (24e9, 35e9, 94e9)
# Interpolated to each wavelength (m).
REFRACTIVE_INDEX = {
    # Hale and Querry (1973), Appl. Opt., 12, 555-563.
    532e-9: 1.334 - 1.5e-9j,
    855e-9: 1.329 - 3.1e-7j,
    905e-9: 1.328 - 5.6e-7j,
    910e-9: 1.328 - 6.6e-7j,
    1064e-9: 1.326 - 3.5e-6j,
    # Segelstein (1981), as miepython ships it: Hale and Querry step over the band at 1.45 µm.
    # Absorption more than halves across the range of Doppler lidars, so one entry will not do.
    1500e-9: 1.3121 - 2.25e-4j,
    1525e-9: 1.3115 - 1.68e-4j,
    1545e-9: 1.3110 - 1.40e-4j,
    1565e-9: 1.3105 - 1.19e-4j,
    1595e-9: 1.3098 - 9.6e-5j,
}
# Optical backscatter swings tenfold between neighbouring sizes, so each bin needs many.
SIZES_PER_LIDAR_BIN = 800
SIZES_PER_RADAR_BIN = 8


def sample_diameters(per_bin: int) -> Array:
    """Diameters (bin, sample), jittered so that they cannot keep step with the Mie ripple."""
    jitter = np.random.default_rng(0).random((DIAMETER_EDGES.size - 1, per_bin))
    position = (np.arange(per_bin) + jitter) / per_bin
    return DIAMETER_EDGES[:-1, None] + position * np.diff(DIAMETER_EDGES)[:, None]


def efficiencies(index: complex, size_parameter: Array) -> tuple[Array, Array]:
    """Extinction and radar-convention backscatter efficiencies of spheres."""
    os.environ.setdefault("MIEPYTHON_USE_JIT", "1")
    import miepython

    extinction, _, backscatter, _ = miepython.efficiencies_mx(index, size_parameter.ravel())
    return extinction.reshape(size_parameter.shape), backscatter.reshape(size_parameter.shape)


def radar_table(frequency: float) -> Array:
    """Per bin: backscatter over its Rayleigh value."""
    permittivity = water_permittivity(frequency, TEMPERATURE)
    size = np.pi * sample_diameters(SIZES_PER_RADAR_BIN) * frequency / SPEED_OF_LIGHT
    _, backscatter = efficiencies(permittivity**0.5, size)
    rayleigh = 4 * size**4 * abs((permittivity - 1) / (permittivity + 2)) ** 2
    return (backscatter / rayleigh).mean(axis=1)


def lidar_table(wavelength: float) -> tuple[Array, Array]:
    """Per bin: extinction efficiency, and backscatter efficiency per steradian."""
    size = np.pi * sample_diameters(SIZES_PER_LIDAR_BIN) / wavelength
    extinction, backscatter = efficiencies(REFRACTIVE_INDEX[wavelength], size)
    return extinction.mean(axis=1), backscatter.mean(axis=1) / (4 * np.pi)


def main() -> None:
    shipped = Path(__file__).resolve().parents[1] / "retrievals" / "physics" / "scattering.npz"
    parser = argparse.ArgumentParser(description="Compute the Mie scattering of water drops.")
    parser.add_argument("-o", "--output", type=Path, default=shipped)
    parser.add_argument(
        "--extend", action="store_true", help="keep what is shipped, and add new wavelengths"
    )
    arguments = parser.parse_args()

    if arguments.extend:
        with np.load(shipped) as file:
            table = dict(file)
        rows = zip(table["lidar_extinction"], table["lidar_backscatter"], strict=True)
        kept = dict(zip(table["lidar_wavelength"], rows, strict=True))
    else:
        kept = {}
        table = {
            "diameter_edges": DIAMETER_EDGES,
            "radar_frequency": RADAR_FREQUENCIES,
            "radar_mie_ratio": [radar_table(frequency) for frequency in RADAR_FREQUENCIES],
        }
    lidar = np.array([kept.get(length) or lidar_table(length) for length in REFRACTIVE_INDEX])
    table["lidar_wavelength"] = list(REFRACTIVE_INDEX)
    table["lidar_extinction"], table["lidar_backscatter"] = lidar[:, 0], lidar[:, 1]
    np.savez(arguments.output, **table)
    print(arguments.output)


if __name__ == "__main__":
    main()
