"""The retina and the plant, in front of any env that shows frames."""

from saccade_gym.wrappers.foveated.wrappers import Foveated, VectorFoveated

__all__ = ["Foveated", "VectorFoveated"]
