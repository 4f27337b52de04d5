"""The figures on primate's page: its play, its lesions, and the grid of any agents' verdicts.

Run: python benchmarks/primate.py play [--trials N]
     python benchmarks/primate.py lesions [--scale S] [--only PHENOMENA]
     python benchmarks/primate.py grid FOLDER... [--out FILE]
"""

import time
from itertools import product
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

import saccade_gym
from saccade_gym.agents import make_agent
from saccade_gym.experiments import Block, run_experiment
from saccade_gym.files import atomic_path
from saccade_gym.phenomena import run_phenomena
from saccade_gym.phenomena.effects import PHENOMENA
from saccade_gym.phenomena.protocol import step_scene
from saccade_gym.reporting.palette import BLUE, ORANGE
from saccade_gym.trials import play_trials

SEED = 1  # The tuning saw others.
LESIONS = {
    "Fixation zone": "fixation_gain=0",
    "Lateral excitation": "excitation=0",
    "Lateral inhibition": "inhibition=0",
    "Onset burst": "onset_gain=0",
    "Lasting pull": "pull_gain=0",
    "Will": "will_per_s=0",
    "Rivalry": "rivalry=0",
    "Holding in time": "hold_delay_ms=500",
    "Noise": "onset_spread=0, pull_spread=0, will_spread=0",
    "Memory's drift": "memory_drift=0",
    "Expectation": "expectation_rate=0",
    "Inhibition of return": "return_gain=0",
    "Hearing": "sound_gain=0",
    "Pursuit": "pursuit_half_gain_deg_s=0",
    "Undershoot": "gain=1",
    "Corrective map": "adaptation_rate=0",
}
# Long runs of trials are played only without the part that learns from them.
SLOWEST = {"prior": "Expectation"} | dict.fromkeys(
    ["adaptation", "adaptation-field"], "Corrective map"
)
COLOURS = {"inside": BLUE, "outside": ORANGE, "n/a": "#BBBBBB", "not run": "#FFFFFF"}
MARKS = {"fitted": "f", "prediction": "P", "no": ""}

app = typer.Typer(add_completion=False)


def first_saccades(
    agent: str, trials: int, variables: dict[str, Any], **arguments: Any
) -> pd.DataFrame:
    block = Block(step_scene({"target_ms": 100, "side": 1} | variables), 1)
    made = run_experiment(agent, block, trials, SEED, **arguments).saccades
    return made.drop_duplicates("seed")


def step_us(task: str, count: int) -> float:
    """The agent's CPU time for each env, over a second of real time."""
    envs = saccade_gym.make_vec(task, count, timing="realtime")
    agent, state, spent_s = make_agent("primate", envs), None, 0.0
    observations, ended = envs.reset(seed=SEED)[0], None
    for _ in range(100):
        start_s = time.process_time()
        actions, state = agent.predict(observations, state, ended)
        spent_s += time.process_time() - start_s
        observations, _, terminated, truncated, _ = envs.step(actions)
        ended = terminated | truncated
    return 1e6 * spent_s / 100 / count


@app.command()
def play(trials: Annotated[int, typer.Option(min=1)] = 500) -> None:
    """Success, invariance, inactivation and speed."""
    seeds = range(10_000, 10_000 + trials)
    for task in saccade_gym.TASKS:
        cannot_wait = saccade_gym.make(task).unwrapped.scene.needs_realtime
        for timing in ("realtime",) if cannot_wait else ("realtime", "saccade"):
            some = seeds if task in ("Anti", "Memory") else seeds[: max(trials // 5, 1)]
            success = play_trials("primate", task, some, timing=timing).success.mean()
            print(f"{task}, {timing}, {len(some)} trials: {success:.1%}")
    cases: list[tuple[str, dict[str, Any], dict[str, Any]]] = [
        *(("primate", {}, {"dt_ms": dt_ms}) for dt_ms in (1, 2, 5, 10)),
        *(("primate", {"aim_deg": deg}, {}) for deg in (45, 90, 140, 275)),
        *(("primate", {"distance_deg": deg}, {}) for deg in (3, 6, 20, 35)),
        ("dnf", {}, {}),
        *(
            (f"{agent}(inactivate=[{{place_deg=[{x_deg}, 0]}}])", {}, {})
            for agent in ("primate", "dnf")
            for x_deg in (10, -10)
        ),
    ]
    for agent, variables, arguments in cases:
        made = first_saccades(agent, max(trials // 2, 1), variables, **arguments)
        gain = made.amplitude_deg.mean() / variables.get("distance_deg", 10)
        print(f"{agent} {variables | arguments}: {made.latency_ms.mean():.0f} ms, gain {gain:.2f}")
    for task, count in product(("Gap", "Auditory", "Photo"), (1, 16, 256)):
        print(f"A step of {task}, for each env of {count}: {step_us(task, count):.0f} us")


@app.command()
def lesions(scale: float = 0.5, only: str = ",".join(PHENOMENA)) -> None:
    """What is inside when the model is whole, and outside without each part."""

    def verdicts(change: str, names: list[str]) -> pd.DataFrame:
        card = run_phenomena(f"primate({change})", names, seed=SEED, scale=scale, intervals=False)
        return card.table.set_index("phenomenon")

    whole = verdicts("", only.split(","))
    inside = list(whole.index[whole.verdict == "inside"])
    print("Whole, it misses:", *whole.index.difference(inside))
    for part, change in LESIONS.items():
        names = [name for name in inside if SLOWEST.get(name, part) == part]
        table = verdicts(change, names) if names else whole[:0]
        lost = table.measured[table.verdict != "inside"]
        losses = ", ".join(f"`{name}` ({measured})" for name, measured in lost.items())
        print(f"| {part} | `{change}` | {losses} |", flush=True)


@app.command()
def grid(folders: list[Path], out: Path = Path("phenomena-grid.png")) -> None:
    """Draw the verdicts in the folders that `saccade-gym phenomena` wrote."""
    table = pd.concat(pd.read_csv(f / "phenomena.csv", keep_default_na=False) for f in folders)
    cells = table.drop_duplicates(["agent", "phenomenon"], keep="last")
    cells = cells.set_index(["agent", "phenomenon"])
    verdicts = cells.verdict.unstack().reindex(columns=list(PHENOMENA)).fillna("not run")
    totals = (verdicts == "inside").sum(axis=1).sort_values(ascending=False, kind="stable")
    verdicts = verdicts.loc[totals.index]
    figure = Figure(figsize=(10, 1.9 + 0.3 * len(totals)), layout="constrained")
    axes, palette = figure.subplots(), ListedColormap(list(COLOURS.values()))
    codes = verdicts.map(list(COLOURS).index)
    axes.pcolormesh(codes, cmap=palette, vmin=0, vmax=len(COLOURS) - 1, edgecolors="white")
    for (agent, name), cell in cells.iterrows():
        x, y = verdicts.columns.get_loc(name) + 0.5, verdicts.index.get_loc(agent) + 0.5
        ink = "white" if cell.verdict == "inside" else "black"
        axes.text(x, y, MARKS[cell.fitted], ha="center", va="center", color=ink)
    played = (verdicts != "not run").sum(axis=1)
    labels = [f"{agent}: {total} of {played[agent]}" for agent, total in totals.items()]
    axes.set_yticks([row + 0.5 for row in range(len(labels))], labels)
    axes.set_xticks([x + 0.5 for x in range(len(PHENOMENA))], PHENOMENA, rotation=45, ha="right")
    axes.invert_yaxis()
    shown = [verdict for verdict in COLOURS if (verdicts == verdict).any(axis=None)]
    keys = [Patch(facecolor=COLOURS[each], edgecolor="grey", label=each) for each in shown]
    keys.append(Patch(visible=False, label="f: fitted    P: prediction"))
    figure.legend(handles=keys, loc="outside upper center", ncols=len(keys), frameon=False)
    with atomic_path(out) as temporary:
        figure.savefig(temporary, dpi=100)
    print(*labels, sep="\n")


if __name__ == "__main__":
    app()
