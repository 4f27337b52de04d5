"""What the circuit holds for one eye, besides its maps."""

import numpy as np

from saccade_gym.engine.compiled.jit import record
from saccade_gym.engine.trial.records import STREAM

TICK_MS = 5.0  # The circuit's own step, whatever the env's

ACTIVITY, ADAPTED, PULL = range(3)  # The maps that last for a trial
EXPECTATION, GAIN_CHANGE = range(2)  # The maps that last for a subject

# One moment's senses. A map of the light goes with it.
PERCEPT = record(
    is_clear=np.bool_,  # No saccade smears it.
    foveal=np.float64,  # 1 for a fixation point or more
    eye_deg=np.complex128,
    has_near=np.bool_,
    near_deg=np.complex128,  # The centre of the light around the fovea, on the retina
    motion_deg_s=np.complex128,  # Head-centred
    loudness=np.float64,
    heard_deg=np.complex128,  # Eye-centred
)

STATE = record(
    stream=STREAM,
    ticks=np.int64,
    # Drawn anew for each fixation
    onset_gain=np.float64,
    pull_gain=np.float64,
    will_per_ms=np.float64,
    head_start=np.float64,  # Of the will, to an attended place
    leaning=np.complex128,  # The direction that wins a tie
    # The fixation zone
    fixation=np.float64,
    fovea_lit_ms=np.float64,
    # The voluntary input
    has_goal=np.bool_,
    goal_deg=np.complex128,  # Head-centred
    will=np.float64,
    # The last saccade
    is_due=np.bool_,  # It is decided, but not yet launched.
    launch_ms=np.float64,
    landing_ms=np.float64,
    is_unseen=np.bool_,  # Nothing has been seen since.
    site_deg=np.complex128,  # What the map asked for, before the gain
    saccade_deg=np.complex128,
    left_deg=np.complex128,  # Head-centred
    left_mark=np.float64,
    # Pursuit
    centre_deg=np.complex128,  # Of all the light, head-centred
    centre_ms=np.float64,
    total_light=np.float64,
    target_deg_s=np.complex128,
    pursuit_deg_s=np.complex128,
)
