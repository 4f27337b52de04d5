"""From the retina to a map of what is worth a look: all that `dnf` and `peak` do but choose."""

import numpy as np

from saccade_gym.agents.parameters import ours, paper
from saccade_gym.agents.parts import vision
from saccade_gym.agents.parts.inhibition import InhibitionOfReturn
from saccade_gym.agents.parts.top_down import SaliencyMap
from saccade_gym.agents.policy import Memory, Senses
from saccade_gym.engine.cells import LogPolarCells
from saccade_gym.envs.description import TaskDescription
from saccade_gym.validation import StrictModel

INPUT_PEAK = 0.3
FAINTEST_DRIVE = 0.05  # Of that peak. A fainter map holds nothing to look at.
BLUR_MM = 0.3  # Without it, a target inside a lesion reaches no living neuron.
HALF_SATURATION = 1e-4  # A tenth of a 1 deg disc at the rim. Fainter input is not scaled up.
ONSET_PRIORITY = 3.0
NEAR_MISS_DEG = 4.0  # The foveal bias always stays within this, so that a miss gets corrected.
HOLD_DEG = 0.7  # A choice this near the fovea means "keep looking here".
FOVEA_DEG = 0.25  # An item that lights the cells within this radius has been looked at.
FOVEATED_SALIENCE = 0.02
MEMORY_SACCADES = 20


class FrontEnd:
    """Finds what stands out and what has just appeared, and scales both to the field's range.

    With `contrast`, standing out means centre-surround contrast, which suits photographs. Without
    it, it means differing from a uniform background. With `foveal_bias`, a near item covers more
    cells and so beats an equal far one, as in the field's paper. Without it, a gain evens them out.
    That gain suits small items, so on photographs, whose textures do not fade, only onsets get it.
    """

    def __init__(
        self, cells: LogPolarCells, contrast: bool = False, foveal_bias: bool = True
    ) -> None:
        self.contrast = vision.Contrast(cells) if contrast else None
        self.blur = vision.RingBlur(cells, BLUR_MM, keep_uniform=False)
        self.ring_gain = np.ones((cells.rings, 1), np.float32)
        if not foveal_bias:
            gain = vision.size_compensation(cells, blur_mm=BLUR_MM)
            near_miss_gain = np.interp(NEAR_MISS_DEG, cells.ring_deg, gain[:, 0])
            self.ring_gain = np.maximum(gain / np.float32(near_miss_gain), 1)

    def salience(self, light: np.ndarray) -> np.ndarray:
        return self.contrast(light) if self.contrast else vision.item_light(light)

    def field_input(
        self, salience: np.ndarray, transient: np.ndarray, gain: np.ndarray | float = 1.0
    ) -> np.ndarray:
        """I in the field's Eq. 3. `gain` is the inhibition of return, which new things escape."""
        lasting = salience * gain
        if not self.contrast:
            lasting *= self.ring_gain
        combined = self._scaled(lasting)
        # Light that has just gone out is no place to look. On a photograph we cannot tell.
        onsets = transient if self.contrast else np.minimum(transient, salience)
        changing = onsets.any(axis=(-2, -1))
        if changing.any():
            new = self._scaled(onsets[changing] * self.ring_gain)
            mixed = combined[changing] + ONSET_PRIORITY * new
            combined[changing] = mixed / np.maximum(_peak(mixed), 1)
        combined *= INPUT_PEAK
        return combined

    def _scaled(self, maps: np.ndarray) -> np.ndarray:
        blurred = self.blur(maps)
        blurred /= _peak(blurred) + HALF_SATURATION
        return blurred


def strongest_cell_deg(cells: LogPolarCells, maps: np.ndarray) -> np.ndarray:
    """An argmax: where the strongest cell of each map looks, shaped (batch, 2)."""
    strongest = maps.reshape(len(maps), cells.x_deg.size).argmax(axis=1)
    return np.column_stack([cells.x_deg.take(strongest), cells.y_deg.take(strongest)])


def _peak(maps: np.ndarray) -> np.ndarray:
    return maps.max(axis=(-2, -1), keepdims=True)


class InputParameters(StrictModel):
    """The paper is the neural field's, by Taouali, Rougier and Alexandre."""

    foveal_bias: bool = paper(True, "Near items beat equal far ones. If not, the brightest wins")
    contrast: bool | None = ours(None, "See centre-surround contrast. By default, only on images")
    inhibition_of_return: bool = ours(True, "Keep away from the places of the last 20 saccades")
    inhibit_fovea: bool = paper(True, "With no inhibition of return, still ignore what is fixated")


class InputStage:
    """Keeps `memory["input"]`, a map on the retina of what is worth a look.

    A top-down map takes the place of what stands out. Onsets still come from the retina.
    """

    def __init__(
        self,
        task: TaskDescription,
        parameters: InputParameters,
        top_down: SaliencyMap | None = None,
    ) -> None:
        self.cells = cells = task.cells
        self.top_down = top_down
        contrast = task.has_images if parameters.contrast is None else parameters.contrast
        self.front_end = FrontEnd(cells, contrast or top_down is not None, parameters.foveal_bias)
        # A mark that lasts for one saccade is the paper's inhibited fovea.
        span = MEMORY_SACCADES if parameters.inhibition_of_return else 1
        self.inhibition = InhibitionOfReturn(cells, lifetime=span, capacity=span)
        self._marks_visits = parameters.inhibition_of_return or parameters.inhibit_fovea
        self._last_view = vision.LastView(cells)
        self._foveal_rings = max(1, int(np.sum(cells.ring_deg < FOVEA_DEG)))

    def new_memory(self, count: int) -> Memory:
        parts = self.inhibition.new_memory(count) | self._last_view.new_memory(count)
        return parts | {
            "input": np.zeros((count, *self.cells.shape), np.float32),
            "fixation_marked": np.zeros(count, bool),
        }

    def look(self, senses: Senses, memory: Memory, rows: np.ndarray) -> np.ndarray:
        """Update the input of these rows, after marking whatever lies on the fovea as visited.

        Returns those whose input may have changed.
        """
        changed = np.zeros(senses.count, bool)
        for some, new in self._last_view.news(senses, memory, rows):
            if self.top_down is None:
                salience = self.front_end.salience(new.light)
            else:
                salience = self.top_down.on_retina(self.cells, new.eye_deg)
            if self._marks_visits:
                # A near miss is left unmarked, or it would get no corrective saccade.
                on_item = salience[:, : self._foveal_rings].max(axis=(1, 2)) > FOVEATED_SALIENCE
                arrived = np.zeros(senses.count, bool)
                arrived[some] = on_item | (self.front_end.contrast is not None)
                self.inhibition.mark(memory, senses.eye_deg, arrived & ~memory["fixation_marked"])
                memory["fixation_marked"] |= arrived
            gain = self.inhibition.gain(memory, senses.eye_deg, some)
            memory["input"][some] = self.front_end.field_input(salience, new.transient, gain)
            changed[some] = True
        return np.flatnonzero(changed)

    def launch(self, memory: Memory, saccade_deg: np.ndarray) -> np.ndarray:
        """Which rows' choices leave the fovea. Their marks grow one saccade older."""
        go = np.hypot(*saccade_deg.T) > HOLD_DEG
        self.inhibition.age(memory, go)
        memory["fixation_marked"] &= ~go
        self._last_view.forget(memory, go)
        return go
