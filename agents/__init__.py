"""Hand-built models and learners, all with Stable-Baselines3's `predict`."""

from saccade_gym.agents.policy import Agent, Memory, Policy, Senses
from saccade_gym.agents.registry import AGENTS, make_agent

__all__ = ["AGENTS", "Agent", "Memory", "Policy", "Senses", "make_agent"]
