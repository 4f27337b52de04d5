"""The priority map's layers, and the policy that they make for sb3-contrib's RecurrentPPO."""

import math
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from sb3_contrib.common.recurrent.policies import RecurrentActorCriticPolicy
from sb3_contrib.common.recurrent.type_aliases import RNNStates
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from torch import Tensor, nn

from saccade_gym.agents.learners.priority import canvas, view
from saccade_gym.errors import SaccadeGymError

FEATURES, HIDDEN, SUMMARY = 16, 16, 64
PLACE_TERMS, HEAD_HARMONICS = 6, 4
INPUT_GAIN = 4 / canvas.FULL
# Adam moves every weight at about one speed, so these set what is learnt first.
SCORE_GAIN, CONTEXT_GAIN, HEAD_GAIN = 2.0, 0.25, 2.0
NEAREST = 2 / view.PLACE_DEG  # Within this of straight ahead, a direction counts for little.
FAINTEST = 1e-3 * 4**2

Seen = Any  # The tensors of a `PriorityView`'s observation, by name
State = Any  # The LSTM's hidden and cell values, each shaped (1, sequence, size)

MOTOR_SIZES = [1, 4, 2, 2]  # Go, quarter turns, aim and pursuit
STRAIGHT_LOGIT, GO_LOGIT, REALTIME_GO_LOGIT = 3.0, 2.0, -2.0  # At first
AIM_GAIN = 0.5


class SiteFeatures(BaseFeaturesExtractor):
    """One convolution over the sites, and a summary of the view for the recurrent state."""

    neighbours: Tensor
    padded: Tensor
    directions: Tensor
    shown: Tensor

    def __init__(self, observation_space: spaces.Dict, remembers: bool) -> None:
        super().__init__(observation_space, SUMMARY)
        rings, wedges, self.channels = observation_space["maps"].shape or ()
        self.sites = sites = canvas.Sites(2 * rings, 2 * wedges)
        self.remembers = remembers
        shown = np.full(self.channels, INPUT_GAIN)
        shown[canvas.REMEMBERED] *= remembers
        angle = sites.angle_rad
        directions = np.column_stack([np.ones_like(angle), np.cos(angle), np.sin(angle)])
        _constants(self, neighbours=sites.neighbours, padded=sites.padded.ravel())
        _constants(self, directions=directions, shown=shown)
        self.convolution = nn.Linear(9 * self.channels, FEATURES)
        self.fovea = nn.Linear(canvas.GLIMPSE_DEG.size, SUMMARY, bias=False)
        self.gist = nn.Linear(2 * 3 * FEATURES, SUMMARY, bias=False)
        self.body = nn.Linear(view.PRESENT_SIZE + view.PAST_SIZE, SUMMARY)

    def forward(self, seen: dict[str, Tensor]) -> Tensor:
        maps, gist = seen["maps"], seen["gist"].long()
        features = self.features(self.patches(maps, gist.flatten(1))).unflatten(1, (2, -1))
        pooled = self.directions[gist].mT @ features / canvas.GIST_SITES
        fovea = seen["glimpse"].float() / canvas.FULL
        summary = self.gist(pooled.flatten(1)) + self.fovea(fovea) + self.body(self.signals(seen))
        return nn.functional.elu(summary)

    def signals(self, seen: dict[str, Tensor]) -> Tensor:
        return torch.cat([seen["present"], seen["past"] * self.remembers], dim=1)

    def patches(self, maps: Tensor, sites: Tensor) -> Tensor:
        """The channels about each of `sites`, shaped (batch, site, 9, channel)."""
        return self._read(maps, self.neighbours[sites].flatten(1)).unflatten(1, (-1, 9))

    def features(self, patches: Tensor) -> Tensor:
        return self.convolution(patches.flatten(2)).relu_()

    def everywhere(self, maps: Tensor) -> tuple[Tensor, Tensor]:
        """The channels and the features of every site, each shaped (batch, site, -1)."""
        padded = self._read(maps, self.padded[None]).unflatten(1, (self.sites.rings + 2, -1))
        kernel = self.convolution.weight.view(FEATURES, 3, 3, -1).permute(0, 3, 1, 2)
        features = nn.functional.conv2d(padded.permute(0, 3, 1, 2), kernel, self.convolution.bias)
        features = features.relu_().permute(0, 2, 3, 1)
        return padded[:, 1:-1, 1:-1].flatten(1, 2), features.flatten(1, 2)

    def _read(self, maps: Tensor, sites: Tensor) -> Tensor:
        rows = sites + self.sites.count * torch.arange(len(maps), device=maps.device)[:, None]
        values = maps.reshape(-1, self.channels).index_select(0, rows.flatten())
        return values.float().mul_(self.shown).view(len(maps), -1, self.channels)


class SiteScorer(nn.Module):
    """Scores sites. The context sets what to look for, which channels draw the eye, and where."""

    places: Tensor
    centres: Tensor
    steps: Tensor

    def __init__(self, sites: canvas.Sites, channels: int, context_size: int) -> None:
        super().__init__()
        angle, radius = sites.angle_rad, 4 * (sites.radius - 0.5)
        terms = [np.cos(angle), np.sin(angle), np.cos(2 * angle), np.sin(2 * angle), radius]
        places = np.column_stack([*terms, np.exp(-((5 * sites.radius) ** 2)) * 2])
        centres = np.column_stack([sites.x_deg.ravel(), sites.y_deg.ravel()]) / view.PLACE_DEG
        steps = np.indices((3, 3)).reshape(2, 9).T - 1.0
        _constants(self, places=places, centres=centres, steps=steps)
        self.wedges = sites.wedges
        self.hidden = nn.Linear(FEATURES, HIDDEN, bias=False)
        self.sizes = [HIDDEN, HIDDEN, channels, PLACE_TERMS, 1 + 2 * HEAD_HARMONICS]
        self.tuning = _zeroed(nn.Linear(context_size, sum(self.sizes)))
        # At first the eye is drawn to whatever is or was there, so exploration looks at things.
        draw = torch.full((channels,), -8.0)
        draw[canvas.LIGHT] = draw[canvas.CHANNELS :] = -1.4
        draw[[canvas.TRANSIENT, canvas.SOUND, canvas.HEARD]] = -1.0
        draw[[canvas.LIGHT_TRACE, canvas.FIRST_LIGHT]] = -2.0
        self.draw, self.aim_draw = nn.Parameter(draw), nn.Parameter(draw.clone())
        self.draw_gain = nn.Parameter(torch.tensor(2.0))
        self.ring_bias = nn.Parameter(torch.tensor(np.log(sites.area_deg2[:, 0])).float())
        self.aim = _zeroed(nn.Linear(FEATURES, 2))

    def forward(
        self, channels: Tensor, features: Tensor, context: Tensor, sites: Tensor, eye: Tensor
    ) -> Tensor:
        """Logits for `sites`, from their own channels and features, and where they lie."""
        bias, sought, draw, place, head = self.tuning(context)[:, None].split(self.sizes, dim=2)
        hidden = self.hidden(features).add_(bias).relu_()
        drive = (self.draw + draw).clamp(max=5).exp() @ channels.square().mT
        logits = SCORE_GAIN * sought @ hidden.mT + self.draw_gain * (drive + FAINTEST).log()
        logits = logits + place @ self.places[sites].mT
        logits = logits + HEAD_GAIN * head @ _from_straight_ahead(self.centres[sites], eye)
        return logits[:, 0] + self.ring_bias[sites // self.wedges]

    def refine(self, patch: Tensor, features: Tensor) -> Tensor:
        """Where to aim, in sites from the chosen one: its patch's centre of mass, corrected."""
        mass = patch.square() @ self.aim_draw.exp()
        mass = mass - mass.amin(dim=1, keepdim=True)
        centre = mass @ self.steps / (mass.sum(dim=1, keepdim=True) + FAINTEST)
        return centre + 0.1 * self.aim(features)


def _from_straight_ahead(centres: Tensor, eye: Tensor) -> Tensor:
    """Each site's distance and the harmonics of its direction, shaped (batch, term, site)."""
    right, up = (centres[..., axis] + eye[:, axis, None] for axis in range(2))
    distance = (right * right + up * up + NEAREST**2).sqrt()
    cosine, sine = right / distance, up / distance
    terms = [distance.clamp(max=2), cosine, sine]
    for _ in range(1, HEAD_HARMONICS):
        terms += [terms[-2] * cosine - terms[-1] * sine, terms[-2] * sine + terms[-1] * cosine]
    return torch.stack(terms, dim=1)


def _zeroed(layer: nn.Linear) -> nn.Linear:
    for parameter in layer.parameters():
        nn.init.zeros_(parameter)
    return layer


def _constants(module: nn.Module, **arrays: np.ndarray) -> None:
    """Register tensors that move with the module, and are not saved."""
    for name, values in arrays.items():
        tensor = torch.tensor(values)
        tensor = tensor.float() if tensor.is_floating_point() else tensor.long()
        module.register_buffer(name, tensor, persistent=False)


class PriorityPolicy(RecurrentActorCriticPolicy):
    """The network of `priority`, or of `reflex` if not `remembers`. It needs `PriorityEnvs`.

    Only acting computes the whole map. A choice records a few rival sites, drawn from that map,
    and learning estimates the softmax's denominator from those alone.
    """

    features_extractor: SiteFeatures
    lstm_actor: Any
    value_net: Any

    def __init__(
        self,
        observation_space: Any,
        action_space: Any,
        lr_schedule: Any,
        remembers: bool = True,
        lstm_hidden_size: int = 32,
        log_std_init: float = -1.2,
        **options: Any,
    ) -> None:
        if "maps" not in getattr(observation_space, "spaces", ()):
            raise SaccadeGymError("PriorityPolicy needs its own view. Wrap the envs: PriorityEnvs.")
        self.remembers = remembers
        self.realtime = bool(action_space.high[view.PURSUIT].any())
        self.last_map: Tensor | None = None  # The first row's probabilities, for the viewer
        super().__init__(
            observation_space,
            action_space,
            lr_schedule,
            features_extractor_class=SiteFeatures,
            features_extractor_kwargs={"remembers": remembers},
            lstm_hidden_size=lstm_hidden_size,
            log_std_init=log_std_init,
            shared_lstm=True,
            enable_critic_lstm=False,
            **options,
        )
        del self.pi_features_extractor, self.vf_features_extractor  # Aliases, which would be saved
        with torch.no_grad():
            self.lstm_actor.bias_ih_l0.chunk(4)[1].fill_(2)  # The forget gates start open.

    def _build(self, lr_schedule: Any) -> None:
        size = SUMMARY + self.lstm_output_dim
        sight = self.features_extractor
        self.colliculus = SiteScorer(sight.sites, sight.channels, size)
        self.motor = _zeroed(nn.Linear(size + view.PRESENT_SIZE + view.PAST_SIZE, sum(MOTOR_SIZES)))
        with torch.no_grad():
            self.motor.bias[0] = REALTIME_GO_LOGIT if self.realtime else GO_LOGIT
            self.motor.bias[1] = STRAIGHT_LOGIT
        self.correction = nn.Parameter(torch.zeros(2))  # Of the aim, for each site of past misses
        self.log_std = nn.Parameter(torch.full((4,), self.log_std_init))
        self.value_net = nn.Sequential(nn.Linear(size, 32), nn.ELU(), _zeroed(nn.Linear(32, 1)))

    def forward(  # type: ignore[override]
        self, obs: Seen, lstm_states: RNNStates, episode_starts: Tensor, deterministic: bool = False
    ) -> tuple[Tensor, Tensor, Tensor, RNNStates]:
        context, state = self._context(obs, lstm_states.pi, episode_starts)
        choices, log_prob = self._choose(obs, context, deterministic)
        return choices, self.value_net(context), log_prob, RNNStates(state, state)

    def predict_values(  # type: ignore[override]
        self, obs: Seen, lstm_states: State, episode_starts: Tensor
    ) -> Tensor:
        return self.value_net(self._context(obs, lstm_states, episode_starts)[0])

    def evaluate_actions(  # type: ignore[override]
        self, obs: Seen, actions: Tensor, lstm_states: RNNStates, episode_starts: Tensor
    ) -> tuple[Tensor, Tensor, Tensor]:
        context, _ = self._context(obs, lstm_states.pi, episode_starts)
        sites = torch.cat([actions[:, view.SITE, None], actions[:, view.RIVAL_SITES]], dim=1).long()
        patches = self.features_extractor.patches(obs["maps"], sites)
        features = self.features_extractor.features(patches)
        logits = self.colliculus(patches[:, :, 4], features, context, sites, _eye(obs))
        # Importance sampling: these sites were drawn from the old map.
        old = actions[:, view.LOG_SHARES]
        log_weights = (logits - old).log_softmax(dim=1)
        log_shares = old + log_weights + math.log(sites.shape[1])
        map_entropy = -(log_weights.exp() * log_shares).sum(dim=1)
        go, turn, mean = self._motor(obs, context, patches[:, 0], features[:, 0])
        log_prob = self._log_prob(actions, log_shares[:, 0], go, turn, mean)
        entropy = map_entropy - (turn.exp() * turn).sum(dim=1)
        entropy = entropy * actions[:, view.GO] * obs.get("counts", 1)
        return self.value_net(context), log_prob, entropy

    def _predict(  # type: ignore[override]
        self, obs: Seen, lstm_states: State, episode_starts: Tensor, deterministic: bool = False
    ) -> tuple[Tensor, State]:
        context, state = self._context(obs, lstm_states, episode_starts)
        return self._choose(obs, context, deterministic)[0], state

    def _context(self, seen: Seen, state: State, starts: Tensor) -> tuple[Tensor, State]:
        """Run the LSTM. Rows are whole sequences in turn, and in acting each is one step long."""
        summary, lstm = self.features_extractor(seen), self.lstm_actor
        weights = lstm.weight_ih_l0, lstm.weight_hh_l0, lstm.bias_ih_l0, lstm.bias_hh_l0
        hidden, cell = state[0][0], state[1][0]
        if self.remembers:
            steps = summary.view(len(hidden), -1, SUMMARY).unbind(1)
            keeps, outputs = (1 - starts).view(len(hidden), -1, 1).unbind(1), []
            for step, kept in zip(steps, keeps, strict=True):
                hidden, cell = torch.lstm_cell(step, (hidden * kept, cell * kept), *weights)
                outputs.append(hidden)
            output = torch.stack(outputs, dim=1).flatten(0, 1)
        else:
            blank = summary.new_zeros(len(summary), lstm.hidden_size)
            output = torch.lstm_cell(summary, (blank, blank), *weights)[0]
        return torch.cat([CONTEXT_GAIN * summary, output], dim=1), (hidden[None], cell[None])

    def _choose(self, seen: Seen, context: Tensor, deterministic: bool) -> tuple[Tensor, Tensor]:
        sight, count = self.features_extractor, len(context)
        every = torch.arange(sight.sites.count, device=context.device)
        logits = self.colliculus(*sight.everywhere(seen["maps"]), context, every, _eye(seen))
        log_map = logits.log_softmax(1)
        if log_map.isnan().any():
            raise ValueError("The priority map found invalid values.")
        shares = log_map.clamp(min=-60).exp()  # Smaller numbers are slow to add.
        self.last_map = shares[0].view(sight.sites.shape)
        if deterministic:
            sites = log_map.argmax(dim=1, keepdim=True).expand(-1, 1 + view.RIVALS)
        else:
            quantiles = torch.rand(count, 1 + view.RIVALS, device=context.device)
            quantiles[:, 1:] = (quantiles[:, 1:] + every[: view.RIVALS]) / view.RIVALS
            sites = torch.searchsorted(shares.cumsum(dim=1), quantiles).clamp(max=len(every) - 1)
        log_shares = log_map.gather(1, sites)
        patch = sight.patches(seen["maps"], sites[:, :1])
        go, turn, mean = self._motor(seen, context, patch[:, 0], sight.features(patch)[:, 0])
        if deterministic:
            drawn = [go[:, None] > 0, turn.argmax(dim=1, keepdim=True), mean]
        else:
            noise = self.log_std.exp() * torch.randn_like(mean)
            drawn = [go[:, None].sigmoid().bernoulli(), turn.exp().multinomial(1), mean + noise]
        choices = torch.cat([sites[:, :1], *drawn, sites[:, 1:], log_shares], dim=1)
        return choices, self._log_prob(choices, log_shares[:, 0], go, turn, mean)

    def _motor(
        self, seen: Seen, context: Tensor, patch: Tensor, features: Tensor
    ) -> tuple[Tensor, Tensor, Tensor]:
        """The logit of going, the turns' log probabilities, and the mean of aim and pursuit."""
        signals = CONTEXT_GAIN * self.features_extractor.signals(seen)
        go, turn, aim, pursuit = self.motor(torch.cat([context, signals], 1)).split(MOTOR_SIZES, 1)
        aim = AIM_GAIN * aim + self.colliculus.refine(patch, features)
        aim = aim + self.remembers * self.correction * seen["past"][:, view.MISS]
        return go[:, 0], turn.log_softmax(dim=1), torch.cat([aim, pursuit], dim=1)

    def _log_prob(
        self, choices: Tensor, of_site: Tensor, go: Tensor, turn: Tensor, mean: Tensor
    ) -> Tensor:
        """Sum the choices' log probabilities. A saccade's parts count only if it was launched."""
        went = choices[:, view.GO]
        errors = (choices[:, view.AIM.start : view.PURSUIT.stop] - mean) / self.log_std.exp()
        of_aim, of_pursuit = (-errors.square() / 2 - self.log_std).view(-1, 2, 2).sum(2).unbind(1)
        of_turn = turn.gather(1, choices[:, view.TURN, None].long())[:, 0]
        of_going = nn.functional.logsigmoid((2 * went - 1) * go)
        return of_going + went * (of_site + of_turn + of_aim) + self.realtime * of_pursuit


def _eye(seen: Seen) -> Tensor:
    return seen["present"][:, view.EYE]
