"""`python train.py ...` is `saccade-gym train ...`."""

import sys

from saccade_gym.cli import main

if __name__ == "__main__":
    main(["train", *sys.argv[1:]])
