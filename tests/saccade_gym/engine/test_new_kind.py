"""A new kind of item, with a field of its own, takes an edit to kinds.py and no other source."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[3]
PAINTER = """
@inlined
def _slab(patch, right_deg, up_deg):
    return box_coverage(patch, right_deg, up_deg, 1.0, patch.item.thickness)


SLAB = Kind(
    "slab", _slab, lambda thickness: [_box(1, thickness)], {"thickness": OwnField(1, 0.1, 1)}
)
"""
CHECKS = """
import numpy as np, pytest, saccade_gym
from saccade_gym.engine.retina import Retina, Spot

def shown(**items):
    items = {name: {"x_deg": 3, "size_deg": 4} | item for name, item in items.items()}
    env = saccade_gym.make({"items": items}, rings=12, wedges=24)
    return env.reset(seed=0)[0]["retina"], env.snapshot().items[-1]

bar, square = shown(a={"shape": "bar"}), shown(a={"shape": "square"})
assert not np.array_equal(bar[0], square[0])
for item, expected in (({"thickness": {"choices": [0.25]}}, bar), ({}, square)):
    retina, view = shown(a={"shape": "slab"} | item)
    assert np.abs(retina.astype(int) - expected[0]).max() <= 1  # Its reach is a square's.
    assert np.array_equal(view.outline, expected[1].outline)
like = shown(a={"shape": "slab", "thickness": 0.25}, b={"like": "a"})[1]
assert np.array_equal(like.outline, bar[1].outline)
assert np.array_equal(*(Retina().see([Spot(3, 0, shape=name)]) for name in ("slab", "square")))
with pytest.raises(ValueError, match=r"a.thickness: must stay from 0.1 to 1"):
    shown(a={"shape": "slab", "thickness": 2})
with pytest.raises(ValueError, match='a.thickness: has no effect without shape = "slab"'):
    shown(a={"thickness": 0.5})
"""


@pytest.mark.slow
@pytest.mark.parametrize("kinds", ["(*KINDS, SLAB)", "(SLAB, *KINDS)"])
def test_a_kind_is_painted_checked_inherited_and_drawn_wherever_it_is_listed(tmp_path, kinds):
    for folder in ("saccade_gym", "scenes"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("*.nb?"))
    file = tmp_path / "saccade_gym/engine/vision/kinds.py"
    file.write_text(file.read_text().replace("\nNAMES =", f"{PAINTER}KINDS = {kinds}\nNAMES ="))
    variables = {"NUMBA_DISABLE_JIT": "1", **os.environ, "PYTHONPATH": str(tmp_path)}
    subprocess.run([sys.executable, "-c", CHECKS], cwd=tmp_path, env=variables, check=True)
