"""Fit to OSIE what the package ships for pictures, and score it on pictures that no fit saw.

OSIE is a folder with stimuli/ and eye/fixations.mat. Of every 20 pictures in order, 12 fit the
readout, 3 are for tuning, and 5 are kept for the test.

Run: python benchmarks/osie.py readout OSIE [--out FILE]   (needs torch)
     python benchmarks/osie.py worth OSIE [--out FILE]     (after the readout)
     python benchmarks/osie.py table OSIE [--split tuning] [--agents A,B] [--out FOLDER]
"""

import json
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
import typer
from PIL import Image, ImageOps
from scipy.special import softmax

from saccade_gym.agents.parts.top_down import SaliencyMap
from saccade_gym.agents.primate.attention import visited_places
from saccade_gym.agents.primate.worth import SMALLEST_DEG, WEIGHTS_FILE, Worth
from saccade_gym.engine.vectors import to_pairs
from saccade_gym.files import atomic_path, write_text
from saccade_gym.scanning import learned
from saccade_gym.scanning.backbone import load_backbone, weights_file
from saccade_gym.scanning.frame import Frame
from saccade_gym.scanning.people import People
from saccade_gym.scanning.scan import OSIE_PX_PER_DEG, scan
from saccade_gym.scanning.viewing import people_gazes
from saccade_gym.scenes import Scene
from saccade_gym.scenes.images import read_picture
from saccade_gym.tasks import make_vec

CREDIT = (
    "Fitted on OSIE: Xu, Jiang, Wang, Kankanhalli and Zhao (2014), Predicting human gaze beyond "
    "pixels. Copyright (c) 2014 NUS VIP - Visual Information Processing Lab, MIT License."
)
HIDDEN_UNITS = 24
RIVALS = 63  # Cells that each saccade passed over, drawn at random (McFadden's sampled logit)
AGENTS = (
    'primate,primate(saliency="learned"),primate(contrast_gain=0),primate(dwell_spread=0),'
    'primate(attention=false),dnf,dnf(saliency="learned"),dev,colliculus'
)
SACCADES = 8

app = typer.Typer(add_completion=False)
Backbone = Annotated[Path | None, typer.Option(help="A folder, in place of a download.")]


def split_of(number: int) -> str:
    return "test" if number % 4 == 3 else "tuning" if number % 5 == 1 else "fit"


def pictures(osie: Path, *splits: str) -> list[Path]:
    files = sorted((osie / "stimuli").glob("*.jpg"))
    if not (chosen := [file for number, file in enumerate(files) if split_of(number) in splits]):
        raise typer.BadParameter(f"{osie / 'stimuli'} has no pictures for {', '.join(splits)}.")
    return chosen


def watched(osie: Path, *splits: str) -> Iterator[tuple[Path, Image.Image, Frame, list[Any]]]:
    """Each picture, with each viewer's fixations in deg."""
    files = {file.name: file for file in pictures(osie, *splits)}
    for name, table in People(osie / "eye/fixations.mat").of_pictures(files).items():
        picture = read_picture(files[name])
        frame = Frame(picture.size_px, OSIE_PX_PER_DEG)
        paths_deg = [gaze.places_deg for gaze in people_gazes(table, frame).values()]
        yield files[name], picture.thumbnail, frame, paths_deg


@app.command()
def readout(
    osie: Path, out: Path = learned.READOUT_FILE, epochs: int = 12, backbone: Backbone = None
) -> None:
    """Fit the learned map's readout to people's fixations, on each picture and its mirror."""
    import torch

    network = load_backbone(weights_file(backbone))

    def examples(split: str, mirrors: tuple[bool, ...]) -> Iterator[tuple[Any, ...]]:
        for _, picture, frame, paths_deg in watched(osie, split):
            for is_mirrored in mirrors:
                shown = ImageOps.mirror(picture) if is_mirrored else picture
                stages, size_px = learned.features(shown, network)
                x, y = (frame.to_px(np.concatenate(paths_deg)) + 0.5).T
                shape = [len(learned.cell_centres(side_px)) for side_px in size_px[::-1]]
                counts = np.histogram2d(y, x, shape, [(0, side) for side in picture.size[::-1]])[0]
                shares = counts[:, :: -1 if is_mirrored else 1] / counts.sum()
                yield [torch.tensor(maps) for maps in stages], size_px, torch.tensor(shares).float()

    fit, tuning = list(examples("fit", (False, True))), list(examples("tuning", (False,)))
    torch.manual_seed(0)
    free = {"bias": torch.zeros(HIDDEN_UNITS), "output": torch.randn(HIDDEN_UNITS) / 5}
    free["centre"] = torch.zeros(2)
    scales = dict.fromkeys(free, torch.ones(1))
    for stage, stride_px in enumerate(learned.STRIDES_PX):  # Each channel counts as of RMS 1.
        power = torch.stack([stages[stage].square().mean((0, 1)) for stages, *_ in fit]).mean(0)
        scales[f"stride_{stride_px}"] = (power[:, None] + 0.01 * power.mean()).rsqrt() / 10
        free[f"stride_{stride_px}"] = torch.randn(len(power), HIDDEN_UNITS) / 10

    def weights() -> dict[str, Any]:
        return {name: values * scales[name] for name, values in free.items()}

    def gain_bits(stages: list[Any], size_px: tuple[int, int], shares: Any) -> Any:
        """For each fixation, over a uniform map."""
        levels = learned.log_map(weights(), stages, size_px, torch.from_numpy).flatten()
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
    arrays = {name: values.detach().numpy() for name, values in weights().items()}
    with atomic_path(out) as temporary:
        np.savez_compressed(temporary, **arrays, credit=CREDIT, format_version=1)


def choices(osie: Path, splits: list[str], backbone_file: Path | None) -> tuple[Any, ...]:
    """The terms' names. Then their values and the baseline, for each of people's saccades: at the
    cell where it ended, and at its rivals. The retina is the env's, at the saccade's start."""
    rng, values, baselines = np.random.default_rng(0), [], []
    for file, picture, frame, paths_deg in watched(osie, *splits):
        trips = [(path[:n], path[n]) for path in paths_deg for n in range(1, len(path))]
        trips = [(past, end) for past, end in trips if abs(end - past[-1]) > SMALLEST_DEG]
        eye_deg, ends_deg = np.array([(past[-1], end) for past, end in trips]).T
        size = {"images": file, "image_size_deg": max(frame.size_deg)}
        envs = make_vec("Scene", len(trips), scene=Scene(name="Scan"), **size)
        retina = envs.reset(seed=0, options={"eye_deg": to_pairs(eye_deg)})[0]["retina"][:, 0]
        envs.close()
        worth = Worth(cells := envs.description.cells)
        visits = visited_places(cells)
        memory = visits.new_memory(len(trips))
        for back in range(visits.capacity + 1, 1, -1):
            visits.age(memory)
            places_deg = np.array([past.take(-back, mode="wrap") for past, _ in trips])
            visits.mark(memory, to_pairs(places_deg), [len(past) >= back for past, _ in trips])
        terms = worth.seen(retina)
        terms |= worth.habits(eye_deg, 1 - visits.gain(memory, to_pairs(eye_deg)))
        if backbone_file:
            told = SaliencyMap(learned.learned_map(picture, backbone_file), frame.size_deg)
            terms |= worth.told(told.on_retina(cells, to_pairs(eye_deg)))
        able = np.flatnonzero(np.isfinite(worth.baseline))
        misses_deg = abs(worth.places_deg.take(able) - (ends_deg - eye_deg)[:, None])
        rivals = rng.choice(able, (len(trips), RIVALS))
        picked = np.column_stack([able[misses_deg.argmin(axis=1)], rivals])
        at = np.arange(len(trips))[:, None], *np.unravel_index(picked, cells.shape)
        picked_terms = [np.broadcast_to(term, retina.shape)[at] for term in terms.values()]
        values.append(np.stack(picked_terms, axis=-1, dtype=np.float32))
        baselines.append(worth.baseline.take(picked))
    return list(terms), np.concatenate(values), np.concatenate(baselines)


def likeliest(values: np.ndarray, baselines: np.ndarray) -> np.ndarray:
    """The weights under which the first of each row's cells is likeliest to be drawn."""
    from scipy.optimize import minimize

    values = values - values[:, :1]
    scale = np.maximum(values.std(axis=(0, 1)), 1e-6)
    flat, prior = (values / scale).reshape(-1, len(scale)), 1 / len(values)

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        odds = softmax(baselines + (flat @ np.float32(weights)).reshape(baselines.shape), axis=1)
        slope = np.float32(odds.ravel()) @ flat / len(odds) + prior * weights
        return -np.log(odds[:, 0]).mean() + prior * (weights @ weights) / 2, slope

    return np.asarray(minimize(loss, np.zeros(len(scale)), jac=True, method="BFGS").x / scale)


@app.command()
def worth(osie: Path, out: Path = WEIGHTS_FILE, backbone: Backbone = None) -> None:
    """Fit primate's weights. Those with a map are fitted on pictures that the readout never saw."""
    weights = {}
    for name, splits, backbone_file in (
        ("retina", ["fit"], None),
        ("with_map", ["tuning"], weights_file(backbone)),
    ):
        names, values, baselines = choices(osie, splits, backbone_file)
        weights[name] = dict(zip(names, likeliest(values, baselines).round(4), strict=True))
        print(f"{name}: {len(values)} saccades")
    print(pd.DataFrame(weights).to_string())
    write_text(out, json.dumps({"credit": CREDIT, "weights": weights}, indent=1) + "\n")


@app.command()
def table(
    osie: Path,
    split: str = "test",
    agents: str = AGENTS,
    seeds: int = 5,
    out: Path | None = None,
    backbone: Backbone = None,
) -> None:
    """The table of docs/scan.md, and the CPU time of one scan of one picture."""
    files, people = pictures(osie, split), osie / "eye/fixations.mat"
    found = scan(files, agents, SACCADES, seed=range(seeds), people=people, backbone=backbone)
    made = found.fixations.query("fixation > 0")
    half_deg = np.array(found.size_deg) / 2
    at_border = (made[["x_deg", "y_deg"]].abs() > half_deg - 1).any(axis=1).groupby(made.agent)
    print(f"{len(files)} pictures, {seeds} seeds")
    print("| | NSS | Gap (95%) | AUC | Sequence | KS: amplitudes | KS: durations | At the border |")
    for row in found.scores.assign(border=found.scores.agent.map(at_border.mean())).itertuples():
        print(
            f"| {row.agent} | {row.nss:.2f} | {row.gap_share:z.0%} ({100 * row.gap_share_low:z.0f} "
            f"to {100 * row.gap_share_high:z.0f}) | {row.auc:.2f} | {row.sequence:.2f} | "
            f"{row.ks_amplitude:.2f} | {row.ks_duration:.2f} | {row.border:.0%} |"
        )
    for saliency, folder in ((None, None), ("learned", backbone)):
        times_s = []
        for file in files[:10]:
            start_s = time.process_time()
            scan(file, "primate", px_per_deg=OSIE_PX_PER_DEG, saliency=saliency, backbone=folder)
            times_s.append(time.process_time() - start_s)
        print(f"20 saccades of primate, with saliency={saliency}: {np.median(times_s):.2f} s")
    if out:
        found.save(out)


if __name__ == "__main__":
    app()
