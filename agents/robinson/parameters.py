"""Each model's parameters, with their ranges and their sources."""

from typing import Annotated

from pydantic import Field

from saccade_gym.engine.plant import Pulse
from saccade_gym.validation import Checked, Number

Duration = Annotated[Number, Field(ge=0, le=5000)]
Span = Annotated[Number, Field(ge=0.1, le=5000)]  # A duration that cannot be nothing
Size = Annotated[Number, Field(ge=0, le=1000)]
Factor = Annotated[Number, Field(ge=0.001, le=1000)]
Share = Annotated[Number, Field(ge=0, lt=1)]


class Parameters(Checked):
    dt_ms: Span = 1.0
    pulse: Pulse = "robinson"  # The plant's, which sets how long a saccade lasts
    dead_zone_deg: Size = 0.24  # The paper's


class YoungStarkParameters(Parameters):
    delay_ms: Duration = 200.0  # The paper's
    inhibit_ms: Duration = 280.0  # Ours. At the printed 200, it samples as the eye sets off.


class ModelIParameters(Parameters):
    delay_ms: Duration = 200.0  # The paper's
    # Ours, counted from the pulse's end. At the printed 200, the delayed error still shows the
    # plant's lag, and fires a second saccade.
    recovery_ms: Duration = 230.0


class ModelIIParameters(Parameters):
    threshold: Factor = 0.54  # The paper's m
    afferent_ms: Duration = 50.0  # Ours. Without it the latency is 175 ms, not 230.
    decision_ms: Span = 170.0  # The paper's Td in the timing path
    amplitude_ms: Span = 150.0  # The paper's Td in the amplitude path
    gate_ms: Duration = 50.0  # The paper's: switch M closes for 0.05 s, with a gain of 20.

    anticipation_ms: Duration = 140.0  # Ours, fitted to the Rashbass response
    pursuit: bool = True
    pursuit_latency_ms: Duration = 150.0  # Ours, fitted with the anticipation
    pursuit_rise_ms: Span = 150.0  # From the paper's 66.7 deg/s^2 at 10 deg/s


class ModelIIIParameters(ModelIIParameters):
    threshold_spread: Share = 0.4  # The paper's: m is uniform over ±40%.
    jump_deg: Size = 1.0  # Ours: the change of error within a step that flips the switch
    gate_ms: Duration = 0.0  # Ours: a sample. With 50, Fig. 6A has no saccade under 7 deg.
    anticipation_ms: Duration = 0.0  # Fig. 5 has no velocity circuit,
    pursuit: bool = False  # and no pursuit.


class ModelIVParameters(Parameters):
    delay_ms: Duration = 85.0  # The paper's: 50 ms afferent and 35 ms efferent, lumped
    large_deg: Size = 15.0  # The paper's: saccades above this size fall short,
    undershoot: Share = 0.1  # by this share.

    # The rest are ours, fitted to the latencies that the paper quotes.
    visual_ms: Duration = 55.0  # Tau 1
    non_visual_ms: Duration = 90.0  # Tau 2
    spread: Share = 0.4  # Both times vary together from trial to trial, as Model III's m does.
    same_side: Factor = 0.8  # Links x and y: the times' factor in the primed hemifield,
    other_side: Factor = 2.2  # and in the other one.
    priming_ms: Duration = 400.0
    generator_gains: tuple[Size, Size, Size, Size] = (1, 1, 1, 1)  # Right, left, up, down
