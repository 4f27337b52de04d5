"""Groh and Sparks (1992): two circuits that turn a head-centred sound into an eye-centred one."""

from saccade_gym.agents.groh.dendrite import DendriteCircuit
from saccade_gym.agents.groh.grid import Grid
from saccade_gym.agents.groh.subtraction import SubtractionCircuit

__all__ = ["DendriteCircuit", "Grid", "SubtractionCircuit"]
