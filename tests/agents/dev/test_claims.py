from functools import cache, partialmethod

import numpy as np
import pytest

from saccade_gym.agents.claims import load_paper
from saccade_gym.agents.dev import DevNetwork, Weighting, decision_kernel, experiments
from saccade_gym.agents.dev.experiments import is_cycle
from saccade_gym.agents.dev.stages import Connections

PAPER = load_paper("dev")
CLAIMS = {claim.measure.__name__: claim for claim in PAPER.claims}


def with_defaults(**defaults):
    return DevNetwork, "__init__", partialmethod(DevNetwork.__init__, **defaults)


# What is patched, and the claims that must then fail
BREAKS = {
    "evaluation bypassed": (with_defaults(kernel=Weighting.point(0)), "small_objects"),
    "no inhibition in the decision stage": (
        with_defaults(case=decision_kernel(inhibition=0)),
        "decision_favours_peaks",
    ),
    "no erase": (with_defaults(erase=False), "erase interval"),
    "no noise": (with_defaults(noise=0), "dark_saccades dark_directions input_overrides_noise"),
    "saccades of no length": (
        (DevNetwork, "_decode", lambda self, decision: np.zeros((len(decision), 2))),
        "small_objects decision_favours_peaks average_fly lesion irreversible staircase "
        "dark_directions hypothesis other_senses retinal_priority input_overrides_noise",
    ),
    "no trigger": (
        (DevNetwork, "_tick", lambda *_: np.zeros(0, int)),
        "erase average_fly latency_against_intensity build_up interval lesion two_flashes "
        "reversible_window irreversible staircase dark_saccades exploration",
    ),
    "each neuron only keeps its activity": (
        (Connections, "__call__", lambda self, activity: activity.copy()),
        "centre_lessens_inhibition centre_destabilises mean_activity theta_rule "
        "local_mean_rule instability_in_case_b instability_at_unit_beta peak_in_a_trough "
        "surround_rule instability_in_case_c peaks_in_case_b plateaus_in_case_c several_loci "
        "sharper_is_better floor_slows_growth",
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize(("patch", "names"), BREAKS.values(), ids=BREAKS)
def test_a_broken_model_loses_its_claims(monkeypatch, patch, names):
    for name, cached in list(vars(experiments).items()):
        if hasattr(cached, "cache_clear"):
            monkeypatch.setattr(experiments, name, cache(cached.__wrapped__))
    monkeypatch.setattr(*patch)
    assert [name for name in names.split() if CLAIMS[name].measure().holds] == []


def test_cyclic_scanpaths_need_adaptation():
    assert CLAIMS["cyclic_scanpaths"].measure(memory=False).measured <= 10


def test_only_a_repeated_tour_counts_as_a_cycle():
    assert is_cycle(np.tile([0, 3, 1, 2], 6))
    assert not is_cycle(np.tile([0, 1], 12))
    assert not is_cycle(np.tile([0, 1, -1], 8))
    assert not any(map(is_cycle, np.random.default_rng(0).integers(0, 5, (200, 24))))
