from dataclasses import replace

import numpy as np
import pytest

from saccade_gym.agents.groh import DendriteCircuit, Grid, SubtractionCircuit
from saccade_gym.agents.groh.claims import paper
from saccade_gym.agents.groh.grid import Manipulation

BEFORE_THE_OUTPUT_MAP = (
    "In the subtraction circuit, an intermediate unit always fires for each axis"
)


def still_holding():
    return [claim.text for claim in paper.claims if claim.measure().holds]


@pytest.mark.parametrize("rate", [0, 1], ids=["never", "always"])
def test_no_claim_about_the_output_maps_survives_if_they_fire(monkeypatch, rate):
    for kind in (SubtractionCircuit, DendriteCircuit):

        def stuck(*arguments, respond=kind.respond, **keywords):
            activity = respond(*arguments, **keywords)
            return replace(activity, output=np.full_like(activity.output, rate))

        monkeypatch.setattr(kind, "respond", stuck)
    # A map that always fires does lie too far out, and its fields are unbounded.
    too_much = ("beyond the farther one", "to the corner") if rate else ()
    assert [text for text in still_holding() if not text.endswith(too_much)] == [
        BEFORE_THE_OUTPUT_MAP
    ]


def test_no_claim_of_a_right_site_survives_a_mirrored_eye_signal(monkeypatch):
    eye_rates = Grid.eye_rates
    monkeypatch.setattr(Grid, "eye_rates", lambda *arguments: eye_rates(*arguments)[..., ::-1])
    of_a_site = ("worked example", "the right", "its site", "their sites", "midpoint", "scene")
    assert all(any(words in claim.text for claim in paper.claims) for words in of_a_site)
    assert not [text for text in still_holding() if any(words in text for words in of_a_site)]


@pytest.mark.slow
def test_no_claim_of_one_site_or_of_silence_survives_without_interneurons(monkeypatch):
    monkeypatch.setattr(Manipulation, "from_interneurons", lambda _, rates: np.zeros(rates.shape))
    needing_them = (
        "worked example",
        "exactly one",
        "the right",
        "Taught",
        "falls silent",
        "silences",
    )
    assert all(any(words in claim.text for claim in paper.claims) for words in needing_them)
    assert not [text for text in still_holding() if any(words in text for words in needing_them)]
