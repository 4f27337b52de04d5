"""The network: from a view's tokens and its memory, to a probability over places to look at."""

from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from saccade_gym.agents.learners.generalist.detector import PROPOSALS, Detector, Pictures
from saccade_gym.agents.learners.generalist.fixed import features, recent, tokens
from saccade_gym.agents.learners.generalist.fixed.features import BODY, SLOT_FEATURES, WHEN, WHERE
from saccade_gym.agents.learners.generalist.fixed.recent import LINK_FEATURES, SLOTS
from saccade_gym.agents.learners.generalist.fixed.tokens import GLIMPSE, MEASURES, Tokens
from saccade_gym.agents.policy import Senses
from saccade_gym.tasks import SUITE

CORE, TOKEN, HIDDEN, LINK, POOLED = 128, 48, 96, 32, 64  # The layers' widths
# A slot holds a token's state, how it looks, and an offset from it to aim at.
STATE, LOOK, AIM = 32, 8, 2
TURNS = 3  # Aims that are not tokens: the view's middle, turned by one to three quarters

Memory = dict[str, Any]  # Arrays. Those under `LEARNED` are tensors while it learns.
LEARNED = ("hidden", "cell", "tally", "slots")


class Output(NamedTuple):
    logits: Tensor  # Of each aim: the slots, then the turns
    aims_deg: Tensor  # (row, aim, xy), from the head
    motor: Tensor  # A complex factor for the saccade, which undoes a bend in the eye's movement
    tallied: Tensor  # What this step added to the tally
    value: Tensor


def new_memory(count: int) -> Memory:
    shapes = {"hidden": [CORE], "cell": [CORE], "tally": [2], "slots": [SLOTS, STATE + LOOK + AIM]}
    memory = {name: np.zeros((count, *shape), np.float32) for name, shape in shapes.items()}
    memory |= {"step": np.zeros(count), "eye_deg": np.zeros(count, complex)}
    return memory | recent.new_context(count)


class Network(nn.Module):
    """The small constant factors in it only set how fast each part learns at first."""

    def __init__(self) -> None:
        super().__init__()
        self.detector, self.tasks = Detector(), nn.Embedding(len(SUITE), CORE)
        # Each token
        self.appearance = nn.Sequential(
            nn.Linear(GLIMPSE + MEASURES, HIDDEN), nn.SiLU(), nn.Linear(HIDDEN, TOKEN)
        )
        self.situation = nn.Linear(MEASURES + WHERE + WHEN, TOKEN)
        self.look = nn.Linear(MEASURES + TOKEN, LOOK, bias=False)
        self.top_down = nn.Linear(CORE, TOKEN + HIDDEN)
        self.link_query = nn.Linear(TOKEN, LINK)
        self.link = nn.Linear(LINK_FEATURES + 1 + STATE, LINK)
        self.link_logit = nn.Linear(LINK, 1)
        self.token_in = nn.Linear(TOKEN + STATE + 2 * LINK + 5, HIDDEN)
        self.token_out = nn.Linear(HIDDEN + TOKEN, 2 * STATE + POOLED)
        self.token_gates = nn.Linear(HIDDEN, 5)
        # Each row
        self.core_in = nn.Linear(POOLED + 2 + BODY + WHEN, CORE)
        self.core = nn.LSTMCell(CORE, CORE)
        self.decision = nn.Linear(2 * CORE + 2, CORE)
        self.query = nn.Linear(CORE, STATE + SLOT_FEATURES + TURNS)
        self.vectors = nn.Linear(CORE, 4)
        self.tally, self.value = nn.Linear(CORE, 4), nn.Linear(CORE, 1)
        with torch.no_grad():
            self.tasks.weight *= 0.5
            self.core.bias_hh[CORE : 2 * CORE] = 2  # It starts out forgetting slowly,
            self.query.bias[STATE] = 1  # looking at what is in sight,
            for layer in (self.vectors, self.token_gates):  # and aiming straight at it.
                layer.weight *= 0.1
                layer.bias.zero_()

    def forward(
        self, senses: Senses, pictures: Pictures, context: dict[str, np.ndarray], memory: Memory
    ) -> Output:
        """Take one step, and update the memory in place.

        `context` holds each row's `task`, `last_action` and `last_reward`.
        """
        eye_deg, when = senses.eye_deg @ (1, 1j), features.when(memory["step"])
        hidden, cell, tally, slots = (self.tensor(memory[name]) for name in LEARNED)
        task = self.tasks(self._indices(context["task"]))
        memory["ages"] += 1

        # 1. Cut the view into tokens, and give each a state by attending to earlier ones.
        seen = self._tokens(senses, pictures, eye_deg)
        rows, where = self._indices(seen.rows), features.where(seen.places_deg, eye_deg[seen.rows])
        top_down = self.top_down(hidden + task).index_select(0, rows)
        situations = np.hstack([where, when[seen.rows]])
        slots, to_pool = self._read_and_write(seen, situations, top_down, slots, memory)

        # 2. The core takes in the sum of the tokens, and the state of the body.
        counts = np.bincount(seen.rows, minlength=senses.count)
        pooled = to_pool.new_zeros(senses.count, POOLED + 2).index_add(0, rows, to_pool)
        pooled = pooled * self.tensor(np.maximum(counts, 1)[:, None] ** -0.5)
        body = self.tensor(np.hstack([features.of_body(senses, context, memory, counts), when]))
        inputs = self.core_in(torch.cat([pooled, body], 1))
        inputs = functional.silu(functional.layer_norm(inputs, [CORE]) + task)
        hidden, cell = self.core(inputs, (hidden, cell))
        decision = self.decision(torch.cat([hidden, inputs, 2 * (tally / 2).tanh()], 1))
        decision = functional.silu(decision)
        more, less = self.tally(decision).sigmoid().chunk(2, 1)
        tallied = more - less  # Unlike the LSTM's cells, the tally never fades.

        # 3. It chooses where to look, and how to correct the saccade.
        logits = self._logits(decision, slots, memory)
        lead, motor = self.vectors(decision).chunk(2, 1)
        aims_deg = self._aims_deg(lead, slots, memory)
        memory.update(hidden=hidden, cell=cell, tally=tally + tallied, slots=slots, eye_deg=eye_deg)
        memory["step"] += 1
        motor = motor / 2 + self.tensor([1, 0])
        return Output(logits, aims_deg, motor, tallied, self.value(decision)[:, 0])

    def _tokens(self, senses: Senses, pictures: Pictures, eye_deg: np.ndarray) -> Tokens:
        proposals_deg, shares = np.full((senses.count, PROPOSALS), np.nan, complex), np.zeros(0)
        if pictures.is_lit.any():
            proposals_deg[pictures.is_lit], shares = self.detector.propose(
                self.tensor(pictures.light)
            )
        sounds_deg = np.where(senses.loudness[:, 0], senses.sound_deg[:, 0] @ (1, 1j), np.nan)
        retina = np.ascontiguousarray(senses.retina)
        seen = tokens.find_tokens(retina, eye_deg, sounds_deg, proposals_deg)
        is_proposal = seen.looks[:, GLIMPSE + tokens.IS_PROPOSAL] == 1
        seen.looks[is_proposal, GLIMPSE] = shares.ravel().clip(min=-10) + 4  # In place of its light
        return seen

    def _read_and_write(
        self, seen: Tokens, situations: np.ndarray, top_down: Tensor, slots: Tensor, memory: Memory
    ) -> tuple[Tensor, Tensor]:
        """Return the slots with the new tokens in them, and what each token tells the core."""
        context = memory["places_deg"], memory["velocities_deg"], memory["ages"]
        linked, link_features = recent.link(seen.rows, seen.places_deg, *context)
        looks, links = self.tensor(seen.looks), self.tensor(link_features)
        appearance, measures = self.appearance(looks), looks[:, GLIMPSE:]
        look = self.look(torch.cat([2 * measures, appearance / 2], 1))
        token = self.situation(torch.cat([measures, self.tensor(situations)], 1))
        token = token + appearance + top_down[:, :TOKEN]

        # Compare it with its peers in this view, and attend to the earlier tokens near it.
        unlike_peers = _unlikeness(look, _pick(look, seen.peers))
        states, earlier_looks, _ = _pick(slots.flatten(0, 1), linked).split([STATE, LOOK, AIM], 2)
        edges = self.link(torch.cat([links, _unlikeness(look, earlier_looks), states], 2))
        is_link, velocities, guess = links[..., :1], links[..., 1:3], links[..., 3:4]
        edges = (edges + self.link_query(token)[:, None]).relu() * is_link
        attention = (2 * self.link_logit(edges) + guess + 1e3 * is_link).softmax(1) * is_link
        read = (attention * torch.cat([states, edges, velocities], 2)).sum(1)
        earlier, velocity = read[:, :STATE], read[:, -2:]

        # Work out its state, which may keep what it read, and how loudly it speaks to the core.
        group = self.pairs(seen.to_group_deg)
        comparisons = [unlike_peers.amin(1), unlike_peers.mean(1), group.norm(dim=1, keepdim=True)]
        hidden = self.token_in(torch.cat([token, read, edges.mean(1), *comparisons], 1))
        hidden = functional.silu(hidden + top_down[:, TOKEN:])
        outputs = self.token_out(torch.cat([hidden, appearance], 1))
        new, keep, told = outputs.split([STATE, STATE, POOLED], 1)
        state = torch.lerp(new, earlier, (2 * keep - 1).sigmoid())
        offset, to_group, loud, moving = self.token_gates(hidden).split([2, 1, 1, 1], 1)
        loud, moving = (3 * loud).sigmoid(), (3 * moving).sigmoid()
        contents = torch.cat([state, look, offset / 2 + to_group * group], 1)

        taken = recent.take_slots(memory, seen.rows, seen.places_deg)
        memory["velocities_deg"].flat[taken] = _plain(velocity) @ (1, 1j)
        attended = np.bincount(linked.ravel(), _plain(attention).ravel(), memory["ages"].size)
        attended[taken] = _plain(loud)[:, 0]
        memory["attended"] = attended.reshape(memory["ages"].shape)  # Only to be shown
        slots = slots.flatten(0, 1).index_copy(0, self._indices(taken), contents).view_as(slots)
        return slots, 2 * torch.cat([told * loud, velocity * moving], 1)

    def _logits(self, decision: Tensor, slots: Tensor, memory: Memory) -> Tensor:
        """Score each token in the context against a query, and then the turns."""
        keys = torch.cat([slots[..., :STATE], self.tensor(features.of_slots(memory))], 2)
        query, turn_logits = self.query(decision).split([STATE + SLOT_FEATURES, TURNS], 1)
        logits = 2 * (keys * query[:, None]).sum(2) - self.tensor(1e3 * np.isinf(memory["ages"]))
        return torch.cat([logits, 2 * turn_logits - 1], 1)

    def _aims_deg(self, lead: Tensor, slots: Tensor, memory: Memory) -> Tensor:
        """Aim at each token, with its offset and a lead along and across its velocity."""
        places_deg, is_new = memory["places_deg"], memory["ages"] == 0
        aims_deg = self.pairs(places_deg) + slots[..., -AIM:]
        along, across = (self.pairs(turn * memory["velocities_deg"]) for turn in (2, 2j))
        aims_deg = aims_deg + lead[:, :1, None] * along + lead[:, 1:, None] * across
        middle_deg = (places_deg * is_new).sum(1) / np.maximum(is_new.sum(1), 1)
        turned_deg = middle_deg[:, None] * 1j ** np.arange(1, TURNS + 1)
        return torch.cat([aims_deg, self.pairs(turned_deg)], 1)

    def _indices(self, values: np.ndarray) -> Tensor:
        return torch.as_tensor(values, device=self.device)

    def pairs(self, vectors: np.ndarray) -> Tensor:
        """Complex numbers as a tensor of (x, y) pairs."""
        return torch.view_as_real(torch.tensor(vectors.astype(np.complex64))).to(self.device)

    def tensor(self, values: Any) -> Tensor:
        return torch.as_tensor(values, dtype=torch.float32, device=self.device)

    @property
    def device(self) -> torch.device:
        return self.value.weight.device


def _pick(values: Tensor, indices: np.ndarray) -> Tensor:
    """`values[indices]`, with a much quicker gradient."""
    flat = torch.as_tensor(indices.ravel(), device=values.device)
    return values.index_select(0, flat).view(*indices.shape, values.shape[1])


def _plain(values: Tensor) -> np.ndarray:
    return values.detach().cpu().numpy()


def _unlikeness(look: Tensor, others: Tensor) -> Tensor:
    return ((others - look[:, None]).square().sum(2, keepdim=True) + 0.01).log()
