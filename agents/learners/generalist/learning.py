"""The training loop. Both tracks raise the probability of places, and differ only in which.

With a teacher, they are the teacher's goals for the states that the network itself gets into, which
is DAgger (Ross, Gordon and Bagnell 2011). Without one, they are the places that the network drew,
weighted by how much better than expected they turned out, which is an advantage actor-critic.
"""

import math
from collections.abc import Iterator
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import torch
from torch import Tensor

from saccade_gym.agents.learners.generalist.acting import STEP_MS, choose, log_density, move_to
from saccade_gym.agents.learners.generalist.curriculum import LEVELS
from saccade_gym.agents.learners.generalist.detector import SCORES_DEG, take_pictures
from saccade_gym.agents.learners.generalist.fixed.features import bend_of
from saccade_gym.agents.learners.generalist.network import LEARNED, Network, Output, new_memory
from saccade_gym.agents.learners.generalist.settings import GeneralistSettings
from saccade_gym.agents.learners.trainable import DIVERGED
from saccade_gym.agents.noise import training_seed
from saccade_gym.agents.policy import Senses
from saccade_gym.agents.teacher import Teacher
from saccade_gym.engine.motor_map import EYE_RANGE_DEG, to_saccade_deg
from saccade_gym.errors import SaccadeGymError
from saccade_gym.scenes import Scene, load_scene
from saccade_gym.tasks import SUITE, make_vec
from saccade_gym.wrappers import VectorObserveContext

if TYPE_CHECKING:
    from saccade_gym.agents.learners.generalist.policy import Generalist

STAGE_UPDATES = 36  # Then the curriculum deals the rows out again.
WARM_UP_UPDATES = 30
NEAR_DEG = 0.5  # The detector is to peak about this near to a goal.


class Record(NamedTuple):
    """What happened at one step, or at several. Places are complex, and from the head."""

    eye_deg: np.ndarray
    is_lit: np.ndarray
    pictures: np.ndarray  # Only of the rows that are lit
    chosen_deg: np.ndarray
    commanded_deg: np.ndarray
    moved_deg: np.ndarray
    rewards: np.ndarray
    ended: np.ndarray
    goals_deg: np.ndarray  # These two are the teacher's, or NaN.
    drift: np.ndarray


def learn(agent: "Generalist", until: int) -> Iterator[int]:
    """Learn up to step `until`, and yield the count after each update.

    A stage follows from the seed and the steps so far, so a checkpoint resumes exactly.
    """
    rows = agent.settings.n_envs
    while agent.steps < until:
        rng = np.random.default_rng([agent.seed, agent.steps])
        tasks, levels = agent.curriculum.deal(rows, rng)
        stage = Stage(agent, tasks, levels, rng)
        for _ in range(STAGE_UPDATES):
            length = min(agent.settings.n_steps, math.ceil((until - agent.steps) / rows))
            if length < 1:
                break
            output, record = stage.play(length)
            update(agent, output, record)
            agent.steps += rows * length
            agent.saccades_made += int((np.abs(record.moved_deg) > 0.2).sum())
            yield agent.steps
        agent.curriculum.note(tasks, levels, stage.counts)


def update(agent: "Generalist", output: Output, record: Record) -> None:
    """Take one step of the optimiser. The learning rate warms up, holds, and then falls."""
    network, settings, count = agent.network, agent.settings, len(record.rewards)
    if settings.teacher:
        losses = teacher_losses(network, output, record)
    else:
        losses = reward_losses(network, output, record, settings)
    losses["motor"] = motor_loss(network, output, record)
    (torch.stack(list(losses.values())).sum() / count).backward()
    if not torch.nn.utils.clip_grad_norm_(network.parameters(), 1).isfinite():
        raise SaccadeGymError(DIVERGED)
    warmth = (agent.steps / count + 1) / WARM_UP_UPDATES
    left = max(1.6 * (1 - agent.steps / settings.steps), 0.02)
    agent.optimiser.step(settings.learning_rate * min(warmth, 1, left))
    agent.losses = {f"train/{name}": loss.item() / count for name, loss in losses.items()}


class Stage:
    """A batch of envs, each with a task and a level, and the network's memory of their episodes."""

    def __init__(
        self, agent: "Generalist", tasks: np.ndarray, levels: np.ndarray, rng: np.random.Generator
    ) -> None:
        scenes, count = list(map(_scene, tasks, levels)), len(tasks)
        envs = make_vec(scenes, count, dt_ms=STEP_MS, autoreset_mode="SameStep")
        self.network, self.rng, self.envs = agent.network, rng, VectorObserveContext(envs)
        self.teacher = Teacher(envs) if agent.settings.teacher else None
        self.observation, _ = self.envs.reset(seed=training_seed(rng))
        self.memory = new_memory(count)
        self.counts, self._returns = np.zeros((3, count)), np.zeros(count)
        self._trials = np.array([scene.trials for scene in scenes])

    def play(self, length: int) -> tuple[Output, Record]:
        """Play some steps, and keep the graph. The results list one step's rows after another's."""
        for name in LEARNED:
            self.memory[name] = self.network.tensor(self.memory[name]).detach()
        outputs, records = zip(*(self._step() for _ in range(length)), strict=True)
        output = Output(*map(torch.cat, zip(*outputs, strict=True)))
        return output, Record(*map(np.concatenate, zip(*records, strict=True)))

    def _step(self) -> tuple[Output, Record]:
        seen, senses = self.observation, Senses(self.observation)
        pictures = take_pictures(senses)
        output = self.network(senses, pictures, seen, self.memory)
        chosen_deg = choose(output, None if self.teacher else self.rng)
        actions = move_to(chosen_deg, output, senses, self.memory)
        unknown = np.full((senses.count, 2), np.nan)
        goals_deg, drift = self.teacher.label() if self.teacher else (unknown, unknown)

        width = seen["last_action"].shape[1]
        self.observation, rewards, terminated, truncated, infos = self.envs.step(actions[:, :width])
        ended = terminated | truncated
        self._end_episodes(rewards, ended)
        eye_deg, eyes = senses.eye_deg @ (1, 1j), self.observation["eye"].copy()
        for row in np.flatnonzero(ended):  # These rows have already started again.
            eyes[row] = infos["final_obs"][row]["eye"]
        moved_deg = EYE_RANGE_DEG * eyes[:, :2] @ (1, 1j) - eye_deg
        commanded_deg = to_saccade_deg(actions[:, :2]) @ (1, 1j)
        moves = chosen_deg, commanded_deg, moved_deg
        results = rewards, ended, goals_deg @ (1, 1j), drift
        return output, Record(eye_deg, *pictures, *moves, *results)

    def _end_episodes(self, rewards: np.ndarray, ended: np.ndarray) -> None:
        """Count the trials for the curriculum, and wipe the memory of the rows that have ended."""
        self._returns += rewards
        wins = np.floor(self._returns + 1e-3).clip(0)  # A trial that is won pays 1 in all.
        self.counts += [ended * wins, ended * self._trials, np.ones(len(ended))]
        self._returns[ended] = 0
        goes_on = self.network.tensor(~ended[:, None])
        for name, values in new_memory(ended.sum()).items():
            if name not in LEARNED:
                self.memory[name][ended] = values
            elif name != "slots":  # Their ages mark those as empty.
                self.memory[name] = self.memory[name] * goes_on


@cache
def _scene(task: int, level: int) -> Scene:
    return load_scene(SUITE[task], level=LEVELS[level])


def teacher_losses(network: Network, output: Output, record: Record) -> dict[str, Tensor]:
    """Look at each of the teacher's goals, and tally the drift that the teacher reports."""
    is_goal, drifts = ~np.isnan(record.goals_deg), ~np.isnan(record.drift[:, 0])
    steps, goals_deg = is_goal.nonzero()[0], record.goals_deg[is_goal]
    densities = log_density(output.logits[steps], output.aims_deg[steps], network.pairs(goals_deg))
    return {
        "places": -densities @ network.tensor(1 / is_goal.sum(axis=1)[steps]),
        "detector": detector_loss(network, record, record.goals_deg[:, 0]),
        "tally": 2 * _distance(output.tallied[drifts], network.tensor(record.drift[drifts])).sum(),
    }


def reward_losses(
    network: Network, output: Output, record: Record, settings: GeneralistSettings
) -> dict[str, Tensor]:
    """Look more where that paid better than expected, and learn what to expect."""
    values, rewards, ended = (
        array.reshape(-1, settings.n_envs)
        for array in (output.value.detach().cpu().numpy(), record.rewards, record.ended)
    )
    advantages, later = np.zeros(values.shape), np.zeros(settings.n_envs)
    for step in reversed(range(len(values))):  # Generalised advantage estimation
        discount = settings.gamma * ~ended[step]
        is_last = step + 1 == len(values)  # With no next value, only a reward there is news.
        next_values = values[step] / (settings.gamma or 1) if is_last else values[step + 1]
        surprise = rewards[step] + discount * next_values - values[step]
        advantages[step] = later = surprise + discount * settings.gae_lambda * later
    # A command that the env ignored, because it held the eye, gets no credit and no blame.
    counts = ~((np.abs(record.commanded_deg) > 0.3) & (np.abs(record.moved_deg) < 0.1))
    densities = log_density(output.logits, output.aims_deg, network.pairs(record.chosen_deg))
    log_shares = output.logits.log_softmax(1)
    rewarded_deg = np.where(record.rewards > 0, record.chosen_deg, np.nan)
    return {
        "places": -densities @ network.tensor(advantages.ravel() * counts),
        "value": (output.value - network.tensor((advantages + values).ravel())).square().sum() / 2,
        "entropy": settings.ent_coef
        * (log_shares.exp() * log_shares).sum(1)
        @ network.tensor(counts),
        "detector": detector_loss(network, record, rewarded_deg),
    }


def detector_loss(network: Network, record: Record, goals_deg: np.ndarray) -> Tensor:
    """Have the detector peak at the goal, in the lit views that have one within its reach."""
    misses_deg = np.abs((goals_deg - record.eye_deg)[record.is_lit, None] - SCORES_DEG)
    in_reach = misses_deg.min(axis=1) < NEAR_DEG
    scores = network.detector.scores(network.tensor(record.pictures[in_reach]))
    nearness = network.tensor(-np.square(misses_deg[in_reach] / NEAR_DEG).clip(max=30))
    return -(scores.log_softmax(1) + nearness).logsumexp(1).sum()


def motor_loss(network: Network, output: Output, record: Record) -> Tensor:
    """Have the motor factor undo whatever bent the saccade. The eye's own position shows that."""
    bends = bend_of(record.commanded_deg, record.moved_deg)
    # An eye that is exactly at the centre was put there by the env.
    is_own = (bends != 0) & (np.abs(record.eye_deg + record.moved_deg) > 1e-3)
    misses = _distance(output.motor, network.pairs(np.where(is_own, bends, 1)))
    return misses @ network.tensor(np.where(is_own, 2, 0.3))  # With no evidence, assume no bend.


def _distance(vectors: Tensor, targets: Tensor) -> Tensor:
    return ((vectors - targets).square().sum(1) + 0.05**2).sqrt()
