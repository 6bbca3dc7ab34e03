"""Simulated days of radar, lidar and radiometer data, with the truth behind them."""

from retrievals.simulation.day import SimulatedDay, simulate_day
from retrievals.simulation.faults import IMPERFECT, Faults
from retrievals.simulation.scene import Regime, Scene
