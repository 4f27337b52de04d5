from pathlib import Path
from typing import Annotated, Any

import typer

from saccade_gym.cli.options import (
    Env,
    Images,
    Level,
    Override,
    Scheduler,
    Timing,
    env_arguments,
    option,
    read_pairs,
    read_seeds,
)
from saccade_gym.reporting.words import command_line


def run(
    task: Annotated[
        str | None, option("A task's name, a scene file, or 'suite'. Default: Foveate.")
    ] = None,
    algo: Annotated[
        str | None,
        option(
            "ppo, generalist, priority, reflex, a2c, sac, td3, recurrent-ppo, som or som-ritter. "
            "Default: ppo, or generalist for the suite, on which any other trains once per task."
        ),
    ] = None,
    teacher: Annotated[
        str | None, option("With 'oracle', generalist is taught where to look. Default: none.")
    ] = None,
    out: Annotated[Path | None, option("The run's folder. Default: runs/<task>-<algo>.")] = None,
    seed: Annotated[int | None, option("The seed of the weights and trials. Default: 0.")] = None,
    seeds: Annotated[
        str | None, option("Train one run for each of these seeds, as in 0,1,2.", metavar="LIST")
    ] = None,
    steps: Annotated[
        int | None,
        option("Env steps, summed over the tasks. Default: tuned, or 3,900,000 for the suite."),
    ] = None,
    device: Annotated[
        str | None,
        option("A torch device. Default: cpu, but generalist and cnn use cuda if there is one."),
    ] = None,
    extractor: Annotated[
        str | None, option("The feature extractor: retina (the default), or cnn for SB3's own.")
    ] = None,
    learning_rate: Annotated[float | None, option("The initial learning rate.")] = None,
    gamma: Annotated[float | None, option("The discount factor.")] = None,
    change: Annotated[
        list[str] | None,
        option("Any hyperparameter, as in n_envs=64. Repeatable.", "--set", metavar="NAME=VALUE"),
    ] = None,
    level: Level = None,
    timing: Timing = None,
    curriculum: Annotated[
        str | None, option("Levels to train on in turn, as in easy,medium.", metavar="LIST")
    ] = None,
    images: Images = None,
    env: Env = None,
    override: Override = None,
    eval_every: Annotated[
        int | None,
        option("Steps between evaluations. Default: a tenth of --steps, up to 102,400 a task."),
    ] = None,
    eval_episodes: Annotated[
        int | None,
        option("Episodes of a task in each evaluation. Default: 200, or 50 for the suite."),
    ] = None,
    tensorboard: Annotated[bool, option("Log to OUT/tensorboard.", "--tensorboard")] = False,
    resume: Annotated[bool, option("Continue from the last checkpoint.", "--resume")] = False,
    overwrite: Annotated[bool, option("Replace the run in OUT.", "--overwrite")] = False,
    jobs: Annotated[int, option("How many runs to train at once. -1 uses every core.")] = 1,
    scheduler: Scheduler = None,
    quiet: Annotated[bool, option("Show no progress.", "--quiet")] = False,
) -> None:
    """Train an agent, and save it with its learning curve."""
    from saccade_gym.training import train, train_seeds
    from saccade_gym.training.folder import bench_command
    from saccade_gym.training.plan import default_folder

    flags = {"steps": steps, "extractor": extractor, "learning_rate": learning_rate, "gamma": gamma}
    flags["teacher"] = teacher and teacher.strip().lower()
    settings = read_pairs(change, "--set")
    settings |= {name: value for name, value in flags.items() if value is not None}
    options: dict[str, Any] = {"task": task, "algo": algo, "seed": seed, "settings": settings}
    options["arguments"] = env_arguments(timing, images, env, override, level)
    options["curriculum"] = None if curriculum is None else curriculum.split(",")
    options |= {"eval_every": eval_every, "eval_episodes": eval_episodes}
    options |= {"resume": resume, "overwrite": overwrite, "tensorboard": tensorboard}
    options |= {"device": device, "jobs": jobs, "scheduler": scheduler, "quiet": quiet}
    folder = out or default_folder(task, algo)
    try:
        if seeds is None:
            train(folder, **options)
        else:
            train_seeds(folder, read_seeds(seeds), **options)
    except KeyboardInterrupt:
        again = ["train", "--resume", "--out", str(folder)]
        if seeds:
            again += ["--seeds", seeds]
        typer.echo(f"Interrupted. To continue: {command_line(*again)}", err=True)
        raise typer.Exit(130) from None
    typer.echo(f"Wrote {folder}. Score it: {bench_command(folder)}")
