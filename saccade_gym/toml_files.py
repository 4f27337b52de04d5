"""TOML as people's editors save it, and values as TOML."""

import json
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from saccade_gym.errors import SaccadeGymError
from saccade_gym.files import decode_text
from saccade_gym.validation import FieldError

MAX_FILE_BYTES = 2**20


def read_toml(path: Path) -> dict[str, Any]:
    """Its errors follow the file's name."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise FieldError("", f"cannot read it: {error.strerror}.") from None
    if len(data) > MAX_FILE_BYTES:
        raise FieldError("", "is over 1 MB, which is the limit. For many items, use count.")
    try:
        # Text pasted from a web page may hold no-break spaces, which look like any other.
        text = re.sub(r"\r\n?", "\n", decode_text(data)).replace("\N{NO-BREAK SPACE}", " ")
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise FieldError("", f"is not valid TOML: {error}.") from None


def as_toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{as_toml(k)} = {as_toml(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(as_toml, value))}]"
    if not isinstance(value, str | int | float):
        raise SaccadeGymError(f"TOML cannot hold {value!r:.60}. Leave it out.")
    return repr(float(value)) if isinstance(value, float) else json.dumps(value, ensure_ascii=False)
