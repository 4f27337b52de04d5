"""Training runs that can be stopped, resumed and repeated exactly."""

from saccade_gym.training.api import train, train_seeds

__all__ = ["train", "train_seeds"]
