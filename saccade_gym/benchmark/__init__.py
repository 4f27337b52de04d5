"""Every agent on every task, on identical trials. See docs/benchmark.md."""

from saccade_gym.benchmark.results import Results
from saccade_gym.benchmark.running import run_benchmark

__all__ = ["Results", "run_benchmark"]
