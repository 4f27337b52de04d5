"""Fit to OSIE what the package ships for pictures. osie.py splits the pictures, and scores it.

Run, in order: python benchmarks/osie_fit.py readout OSIE   (the learned map; needs torch)
               python benchmarks/osie_fit.py sight OSIE     (primate's network; needs torch)
               python benchmarks/osie_fit.py worth OSIE     (primate's weights and durations)
Each replaces the package's file, unless given --out.
"""

import json
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import typer
from osie import Backbone, pictures
from PIL import Image, ImageOps
from scipy.ndimage import gaussian_filter

from saccade_gym.agents.parts.habits import Terms
from saccade_gym.agents.parts.top_down import SaliencyMap
from saccade_gym.agents.primate.pictures import sight, worth
from saccade_gym.agents.primate.pictures.attention import HASTY_SHARE, interest
from saccade_gym.agents.primate.pictures.sight import CELLS
from saccade_gym.agents.primate.pictures.worth import BASELINE, PLACES_DEG
from saccade_gym.engine.motor_map import map_radius
from saccade_gym.engine.vectors import to_pairs
from saccade_gym.engine.vision.channels import GREY_CODE, LUMINANCE, RED_GREEN
from saccade_gym.files import atomic_path, write_text
from saccade_gym.scan import saliency
from saccade_gym.scan.likelihood import likeliest, with_rivals
from saccade_gym.scan.people import OSIE_PX_PER_DEG, People
from saccade_gym.scan.saliency import load_backbone, weights_file
from saccade_gym.scan.viewing import Frame, Gaze
from saccade_gym.scenes import Scene
from saccade_gym.scenes.images import read_picture
from saccade_gym.tasks import make_vec

CREDIT = (
    "Fitted on OSIE: Xu, Jiang, Wang, Kankanhalli and Zhao (2014), Predicting human gaze beyond "
    "pixels. Copyright (c) 2014 NUS VIP - Visual Information Processing Lab, MIT License."
)
HIDDEN_UNITS = 24
SIGHT_LAYERS = {  # Channels in, channels out, and the kernel's size
    "fine": (9, 16, 3),
    "halve": (16, 24, 3),
    "middle": (24, 24, 3),
    "quarter": (24, 32, 3),
    "coarse": (32, 32, 3),
    "around": (32, 32, 1),
    "wide": (32, 32, 3),
    "from_coarse": (32, 24, 1),
    "join": (24, 16, 3),
    "from_middle": (16, 16, 1),
    "out": (16, 1, 1),
}
GREY_SHARE = 0.15  # Of the views that sight is fitted on, so that it works without colour too

app = typer.Typer(add_completion=False)


def watched(osie: Path, split: str) -> Iterator[tuple[Path, Image.Image, Frame, list[Gaze]]]:
    """Each picture, with each viewer's fixations in deg."""
    files = {file.name: file for file in pictures(osie, split)}
    people = People(osie / "eye/fixations.mat", files)
    for name in people.by_picture:
        picture = read_picture(files[name])
        frame = Frame(picture.size_px, OSIE_PX_PER_DEG)
        yield files[name], picture.thumbnail(), frame, list(people.gazes(name, frame).values())


def all_places_deg(gazes: list[Gaze]) -> np.ndarray:
    return np.concatenate([gaze.places_deg for gaze in gazes])


@app.command()
def readout(
    osie: Path, out: Path = saliency.READOUT_FILE, epochs: int = 12, backbone: Backbone = None
) -> None:
    """Fit the learned map's readout to people's fixations, on each picture and its mirror."""
    import torch

    network = load_backbone(weights_file(backbone))

    def examples(split: str, mirrors: tuple[bool, ...]) -> Iterator[tuple[Any, ...]]:
        for _, picture, frame, gazes in watched(osie, split):
            for is_mirrored in mirrors:
                shown = ImageOps.mirror(picture) if is_mirrored else picture
                stages, size_px = saliency.features(shown, network)
                x, y = (frame.to_px(all_places_deg(gazes)) + 0.5).T
                shape = [len(saliency.cell_centres(side_px)) for side_px in size_px[::-1]]
                counts = np.histogram2d(y, x, shape, [(0, side) for side in picture.size[::-1]])[0]
                shares = counts[:, :: -1 if is_mirrored else 1] / counts.sum()
                yield [torch.tensor(maps) for maps in stages], size_px, torch.tensor(shares).float()

    fit, tuning = list(examples("fit", (False, True))), list(examples("tuning", (False,)))
    torch.manual_seed(0)
    free = {"bias": torch.zeros(HIDDEN_UNITS), "output": torch.randn(HIDDEN_UNITS) / 5}
    free["centre"] = torch.zeros(2)
    scales = dict.fromkeys(free, torch.ones(1))
    for stage, stride_px in enumerate(saliency.STRIDES_PX):  # Each channel counts as of RMS 1.
        power = torch.stack([stages[stage].square().mean((0, 1)) for stages, *_ in fit]).mean(0)
        scales[f"stride_{stride_px}"] = (power[:, None] + 0.01 * power.mean()).rsqrt() / 10
        free[f"stride_{stride_px}"] = torch.randn(len(power), HIDDEN_UNITS) / 10

    def weights() -> dict[str, Any]:
        return {name: values * scales[name] for name, values in free.items()}

    def gain_bits(stages: list[Any], size_px: tuple[int, int], shares: Any) -> Any:
        """For each fixation, over a uniform map."""
        levels = saliency.log_map(weights(), stages, size_px, torch.from_numpy).flatten()
        return (shares.flatten() @ levels.log_softmax(0) + np.log(len(levels))) / np.log(2)

    optimiser = torch.optim.AdamW([each.requires_grad_() for each in free.values()], 3e-3)
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, epochs * len(fit))
    for epoch in range(epochs):
        total = 0.0
        for number in torch.randperm(len(fit)):
            stages, *rest = fit[number]
            kept = [maps * (torch.rand(maps.shape[2]) > 0.2) / 0.8 for maps in stages]  # Dropout
            optimiser.zero_grad()
            (-(gain := gain_bits(kept, *rest))).backward()
            optimiser.step()
            schedule.step()
            total += gain.item() / len(fit)
        unseen = np.mean([gain_bits(*example).item() for example in tuning])
        print(f"Epoch {epoch + 1}: {total:.3f} bits a fixation, {unseen:.3f} on tuning pictures")
    save_arrays(out, {name: values.detach().numpy() for name, values in weights().items()})


def save_arrays(out: Path, arrays: dict[str, Any]) -> None:
    with atomic_path(out) as temporary:
        np.savez_compressed(temporary, **arrays, credit=CREDIT, format_version=1)


def views(file: Path, size_deg: float, eye_deg: np.ndarray) -> np.ndarray:
    """The env's retina, in colour, with the eye at each place."""
    shown = {"scene": Scene(name="Scan"), "images": file, "image_size_deg": size_deg}
    with closing(make_vec("Scene", len(eye_deg), colour=True, **shown)) as envs:
        return envs.reset(seed=0, options={"eye_deg": to_pairs(eye_deg)})[0]["retina"].copy()


def glances(osie: Path, split: str, scales: tuple[float, ...], count: int) -> list[np.ndarray]:
    """Views, their eye positions at OSIE's scale, and the density of people's fixations in them.

    Half are from anywhere, or the network would learn that whatever is fixated matters.
    """
    rng, found = np.random.default_rng(0), []
    for file, picture, frame, gazes in watched(osie, split):
        x, y = (frame.to_px(looked_deg := all_places_deg(gazes)) + 0.5).T
        bins = [side // 4 for side in picture.size[::-1]]
        counts = np.histogram2d(y, x, bins, [(0, side) for side in picture.size[::-1]])[0]
        density = gaussian_filter(counts, 0.6 * frame.px_per_deg / 4, mode="constant")
        for scale in scales:
            anywhere_deg = (rng.uniform(-0.5, 0.5, (count, 2)) * frame.size_deg) @ (1, 1j)
            near_deg = rng.choice(looked_deg, count) + rng.normal(0, 0.7, (count, 2)) @ (1, 1j)
            eye_deg = np.where(np.arange(count) % 2, anywhere_deg, near_deg)
            width_deg, height_deg = scale * np.array(frame.size_deg)
            people = SaliencyMap(density, (width_deg, height_deg))
            wanted = people.on_retina(CELLS, to_pairs(scale * eye_deg)).astype(np.float16)
            seen = views(file, max(width_deg, height_deg), scale * eye_deg)
            found.append((seen, eye_deg, np.full(count, scale), wanted))
    return [np.concatenate(each) for each in zip(*found, strict=True)]


@app.command("sight")
def fit_sight(osie: Path, out: Path = sight.SIGHT_FILE, steps: int = 6000, views: int = 60) -> None:
    """Fit primate's network to the density of people's fixations, as it lies on the retina."""
    import torch
    from torch.nn import functional

    fit = glances(osie, "fit", (0.8, 1, 1.25, 1.6), views)
    tuning = glances(osie, "tuning", (1,), max(views // 4, 1))
    torch.manual_seed(0)
    layers = torch.nn.ModuleDict(
        {name: torch.nn.Conv2d(*shape) for name, shape in SIGHT_LAYERS.items()}
    ).to(memory_format=torch.channels_last)
    for each in layers.values():
        torch.nn.init.kaiming_uniform_(each.weight, a=1)
    # A bias to the centre is fitted beside the network, and then dropped.
    centre, rng = torch.zeros(2, requires_grad=True), np.random.default_rng(0)
    reach = CELLS.area_deg2 * np.exp(-((abs(PLACES_DEG) / 18) ** 2) / 2)  # Where saccades go

    def layer(name: str, maps: Any, stride: int = 1) -> Any:
        own = layers[name]
        if edge := own.kernel_size[0] // 2:
            maps = torch.cat([maps[..., -edge:], maps, maps[..., :edge]], -1)
        return functional.conv2d(maps, own.weight, own.bias, stride, (edge, 0))

    def levels(retina: np.ndarray) -> Any:
        maps = torch.from_numpy(sight.inputs(retina)).to(memory_format=torch.channels_last)
        return sight.network(maps, layer, lambda maps: functional.interpolate(maps, None, 2))[:, 0]

    def gain_bits(retina: np.ndarray, eye_deg: Any, scale: Any, wanted: np.ndarray) -> Any:
        """For each fixation, over a uniform map."""
        in_head_deg = (scale * eye_deg)[:, None, None] + PLACES_DEG
        orbit = np.stack([abs(in_head_deg.real), abs(in_head_deg.imag)], -1, dtype=np.float32) / 10
        bias = torch.from_numpy(orbit) @ centre / torch.tensor(scale).float()[:, None, None]
        prior, shares = torch.tensor(np.log(reach / reach.sum())).float(), wanted * reach + 1e-12
        odds = (levels(retina) + bias + prior).flatten(1).log_softmax(1) - prior.flatten()
        shares = torch.tensor(shares / shares.sum((1, 2), keepdims=True)).float().flatten(1)
        return (shares * odds).sum(1).mean() / np.log(2)

    optimiser = torch.optim.AdamW([*layers.parameters(), centre], weight_decay=0.05)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 4e-3, total_steps=steps + 10)
    mirrored, gains = (CELLS.wedges // 2 - 1 - np.arange(CELLS.wedges)) % CELLS.wedges, []
    for step in range(1, steps + 1):
        rows = rng.integers(len(fit[0]), size=24)
        retina, eye_deg, scale, wanted = (each[rows] for each in fit)
        if step % 2:
            retina, eye_deg, wanted = retina[..., mirrored], -eye_deg.conj(), wanted[..., mirrored]
        gamma, exposure = np.exp(rng.normal(0, 0.2, (2, len(rows), 1, 1))).astype(np.float32)
        retina = retina.astype(np.float32)
        retina[:, LUMINANCE] = 255 * exposure * (retina[:, LUMINANCE] / 255) ** gamma
        saturation = np.exp(rng.normal(0, 0.25, len(rows))) * (rng.random(len(rows)) > GREY_SHARE)
        chromas = retina[:, RED_GREEN:] - GREY_CODE
        retina[:, RED_GREEN:] = GREY_CODE + saturation[:, None, None, None] * chromas
        optimiser.zero_grad()
        (-(gain := gain_bits(retina, eye_deg, scale, wanted))).backward()
        optimiser.step()
        schedule.step()
        gains.append(gain.item())
        if step % 500 == 0 or step == steps:
            with torch.no_grad():
                seen, unseen = np.mean(gains[-500:]), gain_bits(*tuning)
            print(f"Step {step}: {seen:.3f} bits a fixation, {unseen:.3f} on tuning pictures")
    arrays = {name: each.weight.detach().numpy().copy() for name, each in layers.items()}
    arrays |= {f"{n}_bias": each.bias.detach().numpy()[:, None, None] for n, each in layers.items()}
    in_torch = levels(tuning[0][:4]).detach()
    np.testing.assert_allclose(sight.sight(tuning[0][:4], arrays), in_torch, atol=1e-3)
    save_arrays(out, arrays)


class Fixation(NamedTuple):
    """What primate would know at a person's fixation, and what the person then did."""

    sight: np.ndarray
    last_sight: np.ndarray
    path_deg: np.ndarray
    top_down: SaliencyMap
    duration_ms: float
    saccade_deg: complex

    def terms(self, has_map: bool) -> Terms:
        top_down = self.top_down if has_map else None
        return worth.terms(self.sight, self.last_sight, self.path_deg, top_down)

    def cell(self) -> int:
        """The retina's cell on which the next fixation lay."""
        ring = min(int(map_radius(abs(self.saccade_deg)) * CELLS.rings), CELLS.rings - 1)
        wedge = int(np.angle(self.saccade_deg) / (2 * np.pi) % 1 * CELLS.wedges)
        return ring * CELLS.wedges + wedge


def fixations(osie: Path, backbone_file: Path) -> Iterator[Fixation]:
    for file, picture, frame, gazes in watched(osie, "tuning"):
        top_down = SaliencyMap(saliency.learned_map(picture, backbone_file), frame.size_deg)
        retinas = iter(views(file, max(frame.size_deg), all_places_deg(gazes)))
        for path_deg, durations_ms in gazes:
            seen = sight.sight(np.array([next(retinas) for _ in path_deg]))
            for n, saccade_deg in enumerate(np.diff(path_deg)):
                known = seen[n], seen[n - 1], path_deg[: n + 1], top_down
                yield Fixation(*known, durations_ms[n], saccade_deg)


def fit_weights(made: list[Fixation], has_map: bool) -> dict[str, float]:
    rng, rows = np.random.default_rng(0), []
    for fixation in made:
        terms = fixation.terms(has_map)
        flat = np.array([BASELINE, *terms.values()], np.float32).reshape(-1, BASELINE.size)
        rows.append(with_rivals(flat, fixation.cell(), rng))
    values = np.array(rows)
    weights = likeliest(values[..., 1:], values[..., 0])
    return {name: round(float(weight), 4) for name, weight in zip(terms, weights, strict=True)}


def fit_dwell(made: list[Fixation], has_map: bool, weights: dict[str, float]) -> dict[str, float]:
    """Fit a log-logistic law to the durations, with a median that follows the place's interest."""
    from scipy.stats import linregress, logistic

    interests = np.array([interest(worth.odds(one.terms(has_map), weights)[1]) for one in made])
    logs = np.log([one.duration_ms for one in made])
    is_seen = logs > np.quantile(logs, HASTY_SHARE)  # The others end before their view arrives.
    line = linregress(interests[is_seen], logs[is_seen])
    print(f"Interest and the log of duration: r = {line.rvalue:.3f}, slope {line.slope:.3f}")
    log_ms, spread = logistic.fit(logs - is_seen * line.slope * (interests - interests.mean()))
    dwell = {"log_ms": log_ms, "spread": spread, "interest": line.slope}
    return {n: round(v, 4) for n, v in (dwell | {"mean_interest": interests.mean()}).items()}


@app.command("worth")
def fit_worth(osie: Path, out: Path = worth.WEIGHTS_FILE, backbone: Backbone = None) -> None:
    """Fit primate's weights and durations to people's, on pictures that neither network saw."""
    made, fitted = list(fixations(osie, weights_file(backbone))), {}
    for name, has_map in (("retina", False), ("with_map", True)):
        weights = fit_weights(made, has_map)
        fitted[name] = {"weights": weights, "dwell": fit_dwell(made, has_map, weights)}
    print(f"{len(made)} saccades")
    print(pd.DataFrame({name: own["weights"] | own["dwell"] for name, own in fitted.items()}))
    write_text(out, json.dumps({"credit": CREDIT, **fitted}, indent=1) + "\n")


if __name__ == "__main__":
    app()
