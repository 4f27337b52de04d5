"""A script that turns OSIE's fixations.mat, on its input, into JSON rows on its output.

One damaged byte can crash scipy's reader, and its process with it. So it gets a process of its own.
"""

import json
import sys

import numpy as np


def main() -> None:
    from scipy.io import loadmat

    pictures = loadmat(sys.stdin.buffer, variable_names=["fixations"], simplify_cells=True)
    rows = [
        (str(picture["img"]), str(number), float(x) - 1, float(y) - 1, float(duration_ms))
        for picture in np.atleast_1d(pictures["fixations"])
        for number, viewer in enumerate(np.atleast_1d(picture["subjects"]), start=1)
        for x, y, duration_ms in zip(
            *(np.ravel(viewer[f"fix_{name}"]) for name in ("x", "y", "duration")), strict=True
        )
    ]
    print(json.dumps(rows))


if __name__ == "__main__":
    main()
