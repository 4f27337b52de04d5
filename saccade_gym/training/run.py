"""The loop of one run: learn for a stage, evaluate, save, and at last draw the curve."""

import math
import time
from collections.abc import Mapping
from contextlib import closing, nullcontext
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, PercentFormatter

from saccade_gym.agents.learners import curves
from saccade_gym.agents.learners.curves import MEASURES, read_curve
from saccade_gym.agents.policy import Agent
from saccade_gym.agents.saved import agent_file, load_agent, read_agent
from saccade_gym.envs.description import describe
from saccade_gym.envs.pictures import for_scoring
from saccade_gym.errors import SaccadeGymError
from saccade_gym.files import atomic_path
from saccade_gym.repeatable import one_thread
from saccade_gym.reporting.palette import SERIES
from saccade_gym.reporting.terminal import Reporter
from saccade_gym.tasks import make_vec
from saccade_gym.training.folder import CHECKPOINT, PLOT, TENSORBOARD, read_plan, versions
from saccade_gym.training.plan import Request, RunPlan
from saccade_gym.training.trainees import Trainee, choose_device, learn_stage, make_trainee
from saccade_gym.trials import run_trials

# Apart from the seeds of training (1e9 to 2e9) and of the benchmark (from 0, or 4e9), since people
# tune by the curve.
FIRST_HELD_OUT_SEED = 3_000_000_000

Row = dict[str, Any]

_PANELS = {
    "success_rate": "success on unseen trials",
    "saccades": "saccades per trial",
    "first_error_deg": "first saccade's error (deg)",
}
_MOST_IN_LEGEND, _MOST_COLUMNS = 10, 5


def run_to_end(folder: Path, request: Request, reporter: Reporter) -> pd.DataFrame:
    """Continue from the folder's checkpoint, if it has one, and return the curve. Hold its lock."""
    plan = read_plan(folder)
    device, (trainee, rows) = choose_device(request.device, plan), _pick_up(folder, plan)
    arguments = for_scoring(plan.arguments)
    held_out = [make_vec(task, plan.eval_episodes, **arguments) for task in plan.tasks]
    notes = _notes(plan, [str(describe(envs).id) for envs in held_out])

    def evaluate_and_save(cpu_s: float) -> None:
        trainee.save(folder, notes)
        counts = {"steps": trainee.steps, "saccades_made": trainee.saccades_made}
        latest = []
        for envs in held_out:
            labels = {"agent": plan.settings.algo, "task": describe(envs).name}
            scores = _evaluate(load_agent(folder, envs, plan.seed), envs)
            latest.append(labels | counts | scores | {"cpu_s": round(cpu_s, 2)})
        rows.extend(latest)
        curves.write_curve(folder, rows)
        trainee.save(folder / CHECKPOINT, notes, checkpoint=True)  # Last: it vouches for the rest.
        if writer:
            _log(writer, latest, trainee.losses)
        reporter.say(evaluation_text(pd.DataFrame(latest)))

    with one_thread(), _open_log(folder) if request.tensorboard else nullcontext() as writer:
        if not rows:
            evaluate_and_save(cpu_s=0.0)
        with reporter.bar(trainee.steps, plan.settings.steps, "steps") as progress:
            while trainee.steps < plan.settings.steps:
                started_s = time.process_time()
                learn_stage(trainee, plan, progress, device)
                evaluate_and_save(rows[-1]["cpu_s"] + time.process_time() - started_s)
                progress(trainee.steps)
    curve = pd.DataFrame(rows)
    save_plot(folder / PLOT, curve.assign(seed=plan.seed))
    return curve


def evaluation_text(curve: pd.DataFrame) -> str:
    """Describe a curve's last evaluation. Several tasks get their mean, and a second line."""
    rows = curve.drop_duplicates("task", keep="last")
    text = (
        f"{rows['steps'].max():>9,} steps  {rows['cpu_s'].max():5.0f} s CPU  success "
        f"{rows['success_rate'].mean():6.1%}  {rows['saccades'].mean():5.2f} saccades per trial"
    )
    if len(rows) == 1:
        return text
    each = (f"{row['task']} {row['success_rate']:.0%}" for row in rows.to_dict("records"))
    return f"{text}\n    {', '.join(each)}"


def _notes(plan: RunPlan, task_ids: list[str]) -> dict[str, Any]:
    """What the saved agent records of its training."""
    notes: dict[str, Any] = {"commands": plan.commands, "seed": plan.seed, "versions": versions()}
    notes |= {"task_id": task_ids[0]} if len(task_ids) == 1 else {"task_ids": task_ids}
    notes["track"] = plan.track
    if plan.curriculum:
        levels = [plan.make_envs(1, level) for level in plan.curriculum]
        notes["curriculum"] = [str(describe(envs).id) for envs in levels]
    return notes


def _pick_up(folder: Path, plan: RunPlan) -> tuple[Trainee, list[Row]]:
    """Restore the trainee and the curve's rows as they were at the checkpoint, if there is one."""
    checkpoint, curve = folder / CHECKPOINT, read_curve(folder)
    if not checkpoint.exists():
        if curve is not None and len(curve) > 1:
            raise SaccadeGymError(
                f"{checkpoint} is missing, so the run cannot resume. Pass --overwrite to redo it."
            )
        return make_trainee(plan), []
    notes = read_agent(checkpoint)[0].settings.get("notes")
    if not isinstance(notes, dict) or notes.get("commands", [])[:1] != plan.commands[:1]:
        raise SaccadeGymError(f"{checkpoint} is from another run. Pass --overwrite to start anew.")
    trainee = make_trainee(plan, checkpoint)
    steps = trainee.steps
    if curve is not None and steps not in curve["steps"].tolist():
        raise SaccadeGymError(
            f"{folder / curves.FILE_NAME} is truncated: it lacks the checkpoint's step, {steps}. "
            "Restore it, or delete it to continue with a new curve."
        )
    # The saved agent may be missing, damaged, or ahead of the checkpoint after a kill.
    try:
        read_agent(folder)
    except SaccadeGymError:
        agent_file(folder).unlink(missing_ok=True)
    trainee.save(folder, notes)
    if curve is None:
        return trainee, []
    # A kill between two writes leaves the curve one evaluation ahead of the checkpoint.
    return trainee, curve[curve["steps"] <= steps].drop(columns="format_version").to_dict("records")


def _evaluate(agent: Agent, envs: Any) -> dict[str, float]:
    trials = run_trials(agent, envs, FIRST_HELD_OUT_SEED)
    means = trials.rename(columns={"success": "success_rate"})[list(MEASURES)].mean()
    return {name: round(float(means[name]), 4) for name in MEASURES}


def _log(writer: Any, rows: list[Row], losses: Mapping[str, float]) -> None:
    scalars = dict(losses)
    for row in rows:
        group = "eval" if len(rows) == 1 else f"eval/{row['task']}"
        scalars |= {f"{group}/{name}": row[name] for name in MEASURES}
    for name, value in scalars.items():
        writer.add_scalar(name, float(value), rows[0]["steps"])
    writer.flush()


def _open_log(folder: Path) -> Any:
    from tensorboard.summary import Writer

    return closing(Writer(str(folder / TENSORBOARD)))


def save_plot(file: Path, curves: pd.DataFrame) -> None:
    with atomic_path(file) as temporary:
        draw_curves(curves).savefig(temporary, dpi=100)


def draw_curves(curves: pd.DataFrame) -> Figure:
    """Plot a line for each seed: three measures of one task, or the success on each of several."""
    agent, tasks = curves["agent"].iloc[0], curves["task"].unique()
    if len(tasks) == 1:
        title, x, x_label = f"{agent} on {tasks[0]}", "saccades_made", "saccades made in training"
        panels = [(tasks[0], measure, label) for measure, label in _PANELS.items()]
    else:
        title = f"{agent} on the suite: {_PANELS['success_rate']}"
        x, x_label = "steps", "steps that the network has learnt from"
        panels = [(task, "success_rate", task) for task in tasks]
    rows, columns = math.ceil(len(panels) / _MOST_COLUMNS), min(len(panels), _MOST_COLUMNS)
    figure = Figure(figsize=(11, 2 + 1.4 * rows), layout="constrained")
    for place, (task, measure, label) in enumerate(panels, 1):
        axes = figure.add_subplot(rows, columns, place, title=label)
        axes.set_prop_cycle(color=SERIES)
        for seed, curve in curves[curves["task"] == task].groupby("seed"):
            axes.plot(curve[x], curve[measure], ".-", label=f"seed {seed}")
        axes.update_datalim([(0, 0)])
        if measure == "success_rate":
            axes.set_ylim(-0.03, 1.03)
            axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        axes.grid(alpha=0.3)
    if curves["seed"].nunique() <= _MOST_IN_LEGEND:
        figure.legend(handles=figure.axes[0].lines, loc="outside right center", fontsize="small")
    figure.suptitle(title, parse_math=False)
    figure.supxlabel(x_label, fontsize="medium")
    return figure
