"""Agents by name."""

import inspect
from collections.abc import Callable
from pkgutil import resolve_name
from typing import Any, NamedTuple

from saccade_gym.agents.policy import Agent, require_own_actions
from saccade_gym.errors import SaccadeGymError, suggest


class Entry(NamedTuple):
    factory: str  # "module:name" under this package, called as name(env, seed, **parameters)
    summary: str


AGENTS = {
    "random": Entry("references:Random", "Uniform random actions"),
    "oracle": Entry("references:Oracle", "Reads the env's state; limited only by motor noise"),
    "centroid": Entry("references:Centroid", "Looks at the retina's centre of mass"),
    "dnf": Entry("dnf.policy:FieldPolicy", "Dynamic neural field (Taouali, Rougier, Alexandre)"),
    "dev": Entry("dev.policy:DevPolicy", "Evaluation and decision network (Dev 1974)"),
    "robinson-1": Entry("robinson.policy:Robinson1", "Sampled-data controller (Robinson 1973)"),
    "robinson-2": Entry("robinson.policy:Robinson2", "Rise to threshold, with pursuit"),
    "robinson-3": Entry("robinson.policy:Robinson3", "Parallel decisions, random threshold"),
    "robinson-4": Entry("robinson.policy:Robinson4", "Retinotopic channels"),
    "som": Entry("som.policy:trained_burdess", "Corrective-saccade map, population readout"),
    "som-ritter": Entry("som.policy:trained_ritter", "Corrective-saccade map, winner readout"),
    "groh-subtraction": Entry("groh.policy:SubtractionPolicy", "Auditory vector subtraction"),
    "groh-dendrite": Entry("groh.policy:DendritePolicy", "Auditory dendrite model"),
    "colliculus": Entry("colliculus.policy:Colliculus", "The five papers as one pathway"),
    "ppo": Entry("learners.shipped:ppo", "PPO from Stable-Baselines3, trained on each task"),
    "sac": Entry("learners.shipped:sac", "SAC from Stable-Baselines3, trained on Foveate"),
}


def agent_name(name: str) -> str:
    """The listed spelling of a built-in agent's name."""
    listed = str(name).strip().lower()
    if listed not in AGENTS:
        raise SaccadeGymError(f"There is no agent '{name}'. {suggest(listed, AGENTS)}")
    return listed


def make_agent(name: str, env: Any, seed: int = 0, **parameters: Any) -> Agent:
    """Build a named agent for `env`. Agents that learn come trained."""
    name = agent_name(name)
    factory: Callable[..., Agent] = resolve_name(f"saccade_gym.agents.{AGENTS[name].factory}")
    accepted = list(inspect.signature(factory).parameters.values())[2:]
    if all(parameter.kind is not parameter.VAR_KEYWORD for parameter in accepted):
        names = [parameter.name for parameter in accepted]
        for unknown in sorted(set(parameters) - set(names)):
            raise SaccadeGymError(
                f"Agent '{name}' has no parameter '{unknown}'. {suggest(unknown, names)}"
            )
    require_own_actions(env)
    return factory(env, seed, **parameters)
