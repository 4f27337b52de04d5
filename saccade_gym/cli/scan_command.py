from pathlib import Path
from typing import Annotated

import typer

from saccade_gym.cli import options
from saccade_gym.cli.options import option
from saccade_gym.errors import SaccadeGymError


def run(
    image: Annotated[list[Path], typer.Argument(metavar="PICTURES", hidden=True)],
    agent: Annotated[
        str, typer.Option(help="Built-in agents, training runs or module:factory, between commas.")
    ] = "primate",
    saccades: Annotated[int, typer.Option(help="The most saccades to make in a picture.")] = 20,
    size_deg: Annotated[
        float | None, option("The degrees that a picture's longer side spans. Default: 60.")
    ] = None,
    px_per_deg: Annotated[
        float | None, option("The picture's pixels in one degree, in place of --size-deg.")
    ] = None,
    start_deg: Annotated[
        str, option("Where the eye starts, in degrees right and up. Default: 0,0.", metavar="X,Y")
    ] = "0,0",
    seed: Annotated[int | None, option("The seed of all random noise. Default: 0.")] = None,
    seeds: Annotated[str | None, option("Several seeds, as in 0,1,2.", metavar="LIST")] = None,
    timing: Annotated[
        str | None,
        option("saccade or realtime. Default: realtime if the model has a reaction time."),
    ] = None,
    colour: Annotated[
        bool | None,
        option("Let the retina see colour. Default: for primate and colour-trained runs."),
    ] = None,
    saliency: Annotated[
        str | None,
        option(
            "Guide primate or dnf with a saliency map of the whole picture: 'learned', an image "
            "or .npy file, or a folder with a map for each picture.",
            metavar="MAP",
        ),
    ] = None,
    backbone: Annotated[
        Path | None, option("A copy of the network for --saliency learned.", metavar="FOLDER")
    ] = None,
    people: Annotated[
        Path | None,
        option(
            "Score against people's fixations: a tracker's table, or OSIE's fixations.mat. Give "
            "--px-per-deg or --size-deg too, unless the file has the scale."
        ),
    ] = None,
    screen: Annotated[
        str | None, option("The screen's size, if --people uses its pixels.", metavar="WxH")
    ] = None,
    shown: Annotated[
        str | None, option("The pictures' size on that screen, if they were scaled.", metavar="WxH")
    ] = None,
    samples: Annotated[
        int, typer.Option(help="How many saccades to sample to predict a person's next fixation.")
    ] = 64,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    allow_pickle: options.AllowPickle = False,
    draw_each: Annotated[
        bool, typer.Option("--draw-each", help="Also draw every picture, in OUT/scanpaths.")
    ] = False,
    out: options.Out = Path("results/scan"),
    overwrite: options.Overwrite = False,
) -> None:
    """Let an agent look around pictures, draw its scanpaths, and score them against people's.

    PICTURES are JPEG, PNG, TIFF, WebP, BMP or GIF files, folders of them, or a .txt list of them.
    """
    flags = dict(locals())  # Their names are those of the keywords.
    from saccade_gym.scan.api import scan_to_folder

    if seed is not None and seeds is not None:
        raise SaccadeGymError("Give --seed or --seeds, and not both.")
    del flags["seeds"]
    flags["seed"] = (seed or 0) if seeds is None else options.read_seeds(seeds)
    flags |= {"start_deg": _read_place(start_deg), "jobs": options.processes(jobs)}
    scanned = scan_to_folder(**flags)
    if failed := len(scanned.failures):
        total = failed + len(scanned.viewings)
        typer.echo(f"Error: {failed} of {total} pictures failed.", err=True)
        raise typer.Exit(options.AGENT_CRASHED)


def _read_place(text: str) -> tuple[float, float]:
    try:
        x_deg, y_deg = map(float, text.split(","))
    except ValueError:
        raise SaccadeGymError(f"--start-deg takes X,Y, as in -5,2.5, not '{text}'.") from None
    return x_deg, y_deg
