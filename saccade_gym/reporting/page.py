"""HTML pages that load nothing and run no script, and in which users' text stays text."""

import base64
import io
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jinja2

from saccade_gym.reporting import palette

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def render_page(template: str, **values: Any) -> str:
    """Fill in a template, given its path within the package."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parents[1]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template(template).render(palette=palette, **values)


def figure_address(figure: "Figure") -> str:
    import matplotlib

    stream = io.BytesIO()
    # A fixed salt and no date make equal results give equal files. Text is left to the browser's
    # fonts, so it does not matter that matplotlib's lack a glyph.
    style: Any = {"svg.hashsalt": "saccade-gym", "svg.fonttype": "none"}
    with matplotlib.rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(stream, format="svg", metadata={"Date": None})
    return data_address("image/svg+xml", stream.getvalue())


def data_address(media_type: str, data: bytes) -> str:
    return f"data:{media_type};base64,{base64.b64encode(data).decode()}"
