"""The built-in agents by name, and the parameters that are written in brackets after a name."""

import re
import tomllib
from collections.abc import Mapping
from pkgutil import resolve_name
from typing import Any, NamedTuple

from saccade_gym.agents.policy import Agent, require_own_actions
from saccade_gym.errors import SaccadeGymError, suggest
from saccade_gym.validation import FieldError, StrictModel, lower_case_keys

_QUOTED = r""""(?:\\.|[^"\\])*"|'[^']*'"""
_BARE_VALUE = r"(?<![\w.+-])([^\W\d][\w-]*)(?![\w-]|\s*[=.])"  # Neither a key nor part of a number


class Entry(NamedTuple):
    factory: str  # "module:name" under this package, called as name(env, seed, **parameters)
    summary: str
    parameters: str = "parameters:NoParameters"  # Their record, which needs no torch
    task: str = "Foveate"  # One that it is made for, which `watch` shows
    slowed_to: float | None = None  # If its decisions take time: the speed at which that shows
    look_for: str = ""  # One sentence, which `watch` shows after the summary


_CONTROLS = {
    "random": Entry("references:Random", "Uniform random actions"),
    "blind": Entry("blind.policy:Blind", "Has no senses, and follows the best fixed plan"),
    "shortcut": Entry(
        "shortcut.policy:Shortcut",
        "The best known play that lacks the faculty under test",
        task="Crowd",
    ),
    "centroid": Entry("references:Centroid", "Looks at the centre of mass of the light"),
    "peak": Entry(
        "peak:Peak",
        "Looks at once at the most salient spot",
        "parts.input_stage:InputParameters",
        task="Explore",
        look_for="It takes the brightest place of its input at once, with no competition.",
    ),
    "later": Entry(
        "later:Later",
        "A delay, then a random rise to threshold: the null model",
        "later:LaterParameters",
        task="Gap",
        slowed_to=0.25,
        look_for="The signal rises at a new rate in each trial, so the latency varies.",
    ),
    "expert": Entry(
        "expert.policy:Expert", "Plays each suite task by a script, from observations", task="Crowd"
    ),
    "oracle": Entry("references:Oracle", "Reads the goal from the env's state"),
}
_PAPERS = {
    "dnf": Entry(
        "dnf.policy:FieldPolicy",
        "Dynamic neural field (Taouali, Rougier, Alexandre)",
        "dnf.policy:DnfParameters",
        task="Explore",
        slowed_to=0.25,
        look_for="Several discs drive the field, but only one bump of activity survives.",
    ),
    "dev": Entry(
        "dev.policy:DevPolicy",
        "Evaluation and decision network (Dev 1974)",
        "dev.parameters:DevParameters",
        task="Select",
        slowed_to=0.1,
        look_for="Two places race. The first to reach the threshold gets the saccade.",
    ),
    "robinson-1": Entry(
        "robinson.policy:Robinson1",
        "Sampled-data controller (Robinson 1973)",
        "robinson.parameters:ModelIParameters",
        task="DoubleStep",
        slowed_to=0.25,
        look_for="It samples the error, waits, and then goes to where the spot was.",
    ),
    "robinson-2": Entry(
        "robinson.policy:Robinson2",
        "Rise to threshold, with pursuit (Robinson 1973)",
        "robinson.parameters:ModelIIParameters",
        task="Ramp",
        slowed_to=0.25,
        look_for="Pursuit matches the spot's speed, and a saccade removes the remaining error.",
    ),
    "robinson-3": Entry(
        "robinson.policy:Robinson3",
        "Parallel decisions, random threshold (Robinson 1973)",
        "robinson.parameters:ModelIIIParameters",
        task="DoubleStep",
        slowed_to=0.25,
        look_for="The spot's second jump starts a second decision beside the first.",
    ),
    "robinson-4": Entry(
        "robinson.policy:Robinson4",
        "A channel for each place on the retina (Robinson 1973)",
        "robinson.parameters:ModelIVParameters",
        task="DoubleStep",
        slowed_to=0.25,
        look_for="The spot's place is held on a map until higher centres release it.",
    ),
    "som": Entry(
        "som.policy:burdess",
        "A map that learns from its corrections (Burdess)",
        "som.parameters:MapAgentParameters",
        look_for="Each corrective saccade teaches the units whose first saccade missed.",
    ),
    "som-ritter": Entry(
        "som.policy:ritter",
        "A map that learns from corrections, one winner (Ritter)",
        "som.parameters:MapAgentParameters",
        look_for="Each corrective saccade teaches the unit whose first saccade missed.",
    ),
    "groh-subtraction": Entry(
        "groh.policy:SubtractionPolicy",
        "Hears only: subtracts the eye's position (Groh, Sparks)",
        "groh.policy:SubtractionParameters",
        task="Auditory",
        look_for="The saccade is the sound's place minus the eye's position.",
    ),
    "groh-dendrite": Entry(
        "groh.policy:DendritePolicy",
        "Hears only: a dendrite for each eye position (Groh, Sparks)",
        "groh.policy:ListenerParameters",
        task="Auditory",
        look_for="The eye's position selects a dendrite, which remaps the sound's place.",
    ),
}
_JOINED = {
    "colliculus": Entry(
        "colliculus.policy:Colliculus",
        "The five papers' models, joined into one pathway",
        "colliculus.parameters:ColliculusParameters",
        task="AudioVisual",
        slowed_to=0.25,
        look_for="The sound favours one disc, and that disc wins the competition.",
    ),
    "primate": Entry(
        "primate.policy:Primate",
        "A model of the colliculus that is tuned to act like people",
        "primate.parameters:PrimateParameters",
        task="Gap",
        slowed_to=0.25,
        look_for="If the fixation point goes off early, the build-up wins sooner.",
    ),
}
_LEARNERS = {
    "ppo": Entry(
        "learners.shipped:ppo",
        "PPO from Stable-Baselines3, trained on each task",
        "learners.shipped:ShippedParameters",
        task="Search",
        look_for="It learnt from reward alone. See where it looks before it finds the goal.",
    ),
    "sac": Entry(
        "learners.shipped:sac",
        "SAC from Stable-Baselines3, trained on Foveate",
        "learners.shipped:ShippedParameters",
    ),
    "priority": Entry(
        "learners.shipped:priority",
        "A learned priority map with memory, from sparse reward",
        "learners.shipped:ShippedParameters",
        task="Forage",
        look_for="The eye goes to the peak of the map, and memory reshapes that map.",
    ),
    "generalist": Entry(
        "learners.shipped:generalist",
        "One network for the whole suite, taught by the oracle",
        "learners.shipped:GeneralistParameters",
        task="Recall",
        look_for="It keeps each flash in mind, and the number picks one of them out.",
    ),
    "reflex": Entry(
        "learners.shipped:reflex",
        "The priority learner's network, with no memory",
        "learners.shipped:ShippedParameters",
        task="Select",
        look_for="Its map depends only on the present view, so it forgets where it has been.",
    ),
}
GROUPS = {
    "Controls": _CONTROLS,
    "The papers' models": _PAPERS,
    "Joined models": _JOINED,
    "Learners": _LEARNERS,
}
AGENTS = _CONTROLS | _PAPERS | _JOINED | _LEARNERS  # Each built-in agent's entry, by name


def parse_agent(text: str) -> tuple[str, dict[str, Any]]:
    """A built-in agent's listed name, and the parameters in any brackets after it."""
    written, bracket, rest = str(text).strip().partition("(")
    name = written.strip().lower()
    if name not in AGENTS:
        raise SaccadeGymError(f"There is no agent '{written}'. {suggest(name, AGENTS)}")
    return name, lower_case_keys(read_brackets(bracket + rest))


def checked_parameters(name: str, given: Mapping[str, Any]) -> StrictModel:
    """A listed agent's record of parameters, with defaults for those that are not given."""
    record: type[StrictModel] = resolve_name(f"saccade_gym.agents.{AGENTS[name].parameters}")
    for key in given:
        if key not in record.model_fields:
            hint = suggest(key, record().model_dump())
            raise SaccadeGymError(f"Agent '{name}' has no parameter '{key}'. {hint}")
        if record.model_fields[key].exclude:
            raise SaccadeGymError(f"Agent '{name}' takes '{key}' from the env. Set it there.")
    try:
        return record(**given)
    except FieldError as error:
        raise SaccadeGymError(f"Agent '{name}': {error}") from None


def make_agent(name: str, env: Any, seed: int = 0, **parameters: Any) -> Agent:
    """Build a built-in agent for `env`. An agent that learns comes already trained.

    `name` is a key of `AGENTS`, and `seed` fixes the agent's noise. Give parameters as keywords,
    or in brackets, as in "dev(threshold=10)". If one is given in both ways, the keyword is used.
    """
    name, given = parse_agent(name)
    record = checked_parameters(name, given | lower_case_keys(parameters))
    require_own_actions(env)
    factory = resolve_name(f"saccade_gym.agents.{AGENTS[name].factory}")
    values = {key: value for key, value in record if not type(record).model_fields[key].exclude}
    agent: Agent = factory(env, seed, **values)
    return agent


def read_brackets(text: str) -> dict[str, Any]:
    """Read parameters such as `(threshold=10, case=a)`. They are TOML, but a bare word is text."""
    inside = re.sub(f"{_QUOTED}|{_BARE_VALUE}", _as_toml, text[1:-1].rstrip(", "))
    try:
        if not text or text.endswith(")"):
            return dict(tomllib.loads(f"given = {{{inside}}}")["given"])
    except (ValueError, RecursionError):
        pass
    raise SaccadeGymError(
        f"Cannot read the parameters {text:.80}. Give each once, in closed brackets, with a TOML "
        "value, as in (threshold=10, erase=false, hypothesis_deg=[5, 0])."
    )


def split_agents(text: str) -> list[str]:
    """Split a list of agents at the commas that lie outside brackets and quotes."""
    agents, depth = [""], 0
    # A quote opens only where a value can, so that a name may hold an apostrophe.
    for token in re.findall(rf"(?<!\w)(?:{_QUOTED})|.", text, re.DOTALL):
        depth = max(depth + (token in "([{") - (token in ")]}"), 0)
        if token == "," and not depth:
            agents.append("")
        else:
            agents[-1] += token
    return [agent.strip() for agent in agents if agent.strip()]


def _as_toml(match: re.Match[str]) -> str:
    word = match[1]
    if word is None:
        return match[0]
    return word.lower() if word.lower() in ("true", "false", "inf", "nan") else f'"{word}"'
