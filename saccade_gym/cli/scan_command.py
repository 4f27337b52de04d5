import warnings
from pathlib import Path
from typing import Annotated

import typer

from saccade_gym.cli.options import AGENT_CRASHED, Overwrite, option, read_seeds
from saccade_gym.errors import SaccadeGymError
from saccade_gym.files import user_path


def run(
    image: Annotated[list[Path], typer.Argument(metavar="PICTURES", hidden=True)],
    agent: Annotated[
        str, typer.Option(help="primate, dnf or any other listed agent, or several with commas.")
    ] = "dnf",
    saccades: Annotated[int, typer.Option(help="How many to make, at most.")] = 20,
    size_deg: Annotated[float | None, option("Each picture's longer side. Default: 60.")] = None,
    px_per_deg: Annotated[float | None, option("The scale, in place of --size-deg.")] = None,
    start_deg: Annotated[
        str,
        option("Where the eye starts: right of and above the centre. Default: 0,0.", metavar="X,Y"),
    ] = "0,0",
    seed: Annotated[
        int | None, option("Fixes the agent's and the eye's noise. Default: 0.")
    ] = None,
    seeds: Annotated[str | None, option("A scan for each, as in 0,1,2.", metavar="LIST")] = None,
    timing: Annotated[
        str | None, option("saccade or realtime. Default: real time if the agent has dynamics.")
    ] = None,
    saliency: Annotated[
        str | None,
        option(
            "A top-down map for primate or dnf, which sees the whole picture: 'learned', an image "
            "or .npy file, or a folder with one for each picture.",
            metavar="MAP",
        ),
    ] = None,
    backbone: Annotated[
        Path | None, option("The learned map's network, in place of a download.", metavar="FOLDER")
    ] = None,
    people: Annotated[
        Path | None,
        option("Score against OSIE's fixations.mat, or a CSV of image, viewer, x, y, duration."),
    ] = None,
    jobs: Annotated[int, typer.Option(help="Processes. -1 is one for each core.")] = 1,
    draw_each: Annotated[
        bool, typer.Option("--draw-each", help="Also draw every picture, in OUT/scanpaths.")
    ] = False,
    out: Annotated[Path, typer.Option(help="Folder for scanpath.png and the tables.")] = Path(
        "results/scan"
    ),
    overwrite: Overwrite = False,
) -> None:
    """Let an agent look around pictures, draw its scanpaths, and score them against people's.

    PICTURES are JPEG, PNG, TIFF, WebP, BMP or GIF files, folders of them, or a .txt list of them.
    """
    from rich.console import Console

    from saccade_gym.reporting.output_folder import OutputFolder
    from saccade_gym.scanning import outputs, scanpath, sources
    from saccade_gym.scanning.scan import scan

    if seed is not None and seeds is not None:
        raise SaccadeGymError("Give --seed or --seeds, and not both.")
    pictures = sources.named_pictures(image)
    names = [sources.PICTURE_FILE, scanpath.TABLE_FILE, *scanpath.SCORE_FILES * bool(people)]
    names += [scanpath.FAILURES_FILE] * (len(pictures) > 1)
    names += outputs.drawing_files(pictures) * draw_each
    _refuse_to_replace([*pictures.values(), *filter(None, [people])], out, names)
    OutputFolder(out, names, overwrite)  # It refuses before the work.
    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = lambda message, *_, **__: typer.echo(f"Warning: {message}", err=True)
        found = scan(
            image,
            agent,
            saccades,
            size_deg,
            (seed or 0) if seeds is None else read_seeds(seeds),
            px_per_deg=px_per_deg,
            start_deg=_read_place(start_deg),
            timing=timing,
            saliency=saliency,
            backbone=backbone,
            people=people,
            jobs=jobs,
            progress=True,
        )
    written = found.save(out, overwrite)
    if draw_each:
        outputs.draw_each(found, out, overwrite, jobs)
    made = found.fixations.groupby(["agent", "picture", "seed"], sort=False).size() - 1
    for label, counts in made.groupby("agent", sort=False):
        if (total := counts.sum()) < (asked := saccades * len(counts)):
            typer.echo(f"{label} made {total} of {asked} saccades, and otherwise held still.")
    if found.scores is not None:
        Console().print(outputs.score_table(found.scores), "")
    *others, last = written + [f"{sources.DRAWINGS}/"] * draw_each
    typer.echo(f"Wrote {', '.join(others)} and {last} to {out}")
    if found.failures:
        typer.echo(f"Error: {len(found.failures)} of {len(pictures)} pictures failed.", err=True)
        raise typer.Exit(AGENT_CRASHED)


def _refuse_to_replace(inputs: list[Path], out: Path, names: list[str]) -> None:
    outputs = {user_path(out / name).resolve() for name in names}
    for file in inputs:
        if user_path(file).resolve() in outputs:
            raise SaccadeGymError(f"The scan would overwrite {file}. Choose another --out folder.")


def _read_place(text: str) -> tuple[float, float]:
    try:
        x_deg, y_deg = map(float, text.split(","))
    except ValueError:
        raise SaccadeGymError(f"--start-deg takes X,Y, as in -5,2.5, not '{text}'.") from None
    return x_deg, y_deg
