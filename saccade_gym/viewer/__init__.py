"""`saccade-gym play` and `saccade-gym watch`: one window, and the screens that take turns in it."""

import saccade_gym.render  # noqa: F401 - It must be the first to import pygame, to hide its banner.
