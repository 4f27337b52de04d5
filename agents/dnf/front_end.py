"""From the environment's retina to the field's input. All of it is ours."""

import numpy as np

from saccade_gym.agents.vision import Contrast, RingBlur, size_compensation, subtract_background
from saccade_gym.engine.cells import LogPolarCells

INPUT_PEAK = 0.3
BLUR_MM = 0.3  # Without it, a target inside a lesion reaches no living neuron.
HALF_SATURATION = 1e-4  # A tenth of a 1 deg disc at the rim. Fainter input is not scaled up.
ONSET_PRIORITY = 3.0


class FrontEnd:
    """Finds what stands out and what has just appeared, and scales both to the field's range.

    With `contrast`, standing out means centre-surround contrast, which suits photographs. Without
    it, it means differing from a uniform background. With `foveal_bias`, a near item covers more
    cells and so beats an equal far one, as in the paper. Without it, a gain evens them out.
    """

    def __init__(
        self, cells: LogPolarCells, contrast: bool = False, foveal_bias: bool = True
    ) -> None:
        self.contrast = Contrast(cells) if contrast else None
        self.blur = RingBlur(cells, BLUR_MM, keep_uniform=False)
        self.ring_gain = np.float32(1) if foveal_bias else size_compensation(cells, blur_mm=BLUR_MM)

    def salience(self, light: np.ndarray) -> np.ndarray:
        return self.contrast(light) if self.contrast else subtract_background(light)

    def field_input(
        self, salience: np.ndarray, transient: np.ndarray, gain: np.ndarray | float = 1.0
    ) -> np.ndarray:
        """I in Eq. 3. `gain` is the inhibition of return, which new things escape."""
        combined = self._scaled(salience * gain)
        # Light that has just gone out is no place to look. On a photograph we cannot tell.
        onsets = transient if self.contrast else np.minimum(transient, salience)
        changing = onsets.any(axis=(-2, -1))
        if changing.any():
            mixed = combined[changing] + ONSET_PRIORITY * self._scaled(onsets[changing])
            combined[changing] = mixed / np.maximum(_peak(mixed), 1)
        return INPUT_PEAK * combined

    def _scaled(self, maps: np.ndarray) -> np.ndarray:
        blurred = self.blur(maps * self.ring_gain)
        return blurred / (_peak(blurred) + HALF_SATURATION)


def _peak(maps: np.ndarray) -> np.ndarray:
    return maps.max(axis=(-2, -1), keepdims=True)
