"""The colliculus as a dynamic neural field, after Taouali, Rougier and Alexandre."""

from saccade_gym.agents.dnf.decoders import DECODERS, decode
from saccade_gym.agents.dnf.field import FieldParameters, NeuralField
from saccade_gym.agents.dnf.sheet import Sheet

__all__ = ["DECODERS", "FieldParameters", "NeuralField", "Sheet", "decode"]
