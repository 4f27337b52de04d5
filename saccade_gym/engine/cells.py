"""Where a retina's cells lie, and how wide they look."""

import numpy as np
from numpy.typing import ArrayLike

from saccade_gym.engine.motor_map import FOVEAL_SCALE_DEG, LOG_FIELD, eccentricity_deg
from saccade_gym.errors import SaccadeGymError


class Cells:
    """Any layout of a retina's cells. Each averages the light under a Gaussian about its centre.

    `x_deg` and `y_deg` give the centres, and `sigma_deg` the SDs. They broadcast to one `shape`.
    """

    def __init__(self, x_deg: ArrayLike, y_deg: ArrayLike, sigma_deg: ArrayLike) -> None:
        fields = np.array(np.broadcast_arrays(x_deg, y_deg, sigma_deg), dtype=float)
        if not (fields.size and np.isfinite(fields).all() and (fields[2] > 0).all()):
            raise SaccadeGymError("Cells need finite centres and a sigma_deg above 0.")
        fields.flags.writeable = False
        self.x_deg, self.y_deg, self.sigma_deg = fields
        self.shape: tuple[int, ...] = self.x_deg.shape


class LogPolarCells(Cells):
    """The envs' layout. Rings follow Ottes' map, and wedges run counter-clockwise from the right.

    `area_deg2` is the part of the visual field that each cell stands for.
    """

    def __init__(self, rings: int = 36, wedges: int = 72) -> None:
        if min(rings, wedges) < 1:
            raise SaccadeGymError("A log-polar layout needs at least one ring and one wedge.")
        self.rings, self.wedges = rings, wedges
        self.ring_deg = eccentricity_deg((np.arange(rings) + 0.5) / rings)
        self.wedge_deg = (np.arange(wedges) + 0.5) * 360 / wedges
        radius_deg, angle_rad = self.ring_deg[:, None], np.radians(self.wedge_deg)
        radial_step_deg = (radius_deg + FOVEAL_SCALE_DEG) * LOG_FIELD / rings
        tangential_step_deg = radius_deg * 2 * np.pi / wedges
        super().__init__(
            radius_deg * np.cos(angle_rad),
            radius_deg * np.sin(angle_rad),
            # Half the wider spacing: the fields overlap enough that nothing falls between them.
            np.maximum(radial_step_deg, tangential_step_deg) / 2,
        )
        self.area_deg2 = np.broadcast_to(radial_step_deg * tangential_step_deg, self.shape)
        self._moments = np.stack(
            [(self.area_deg2 * factor).ravel() for factor in (self.x_deg, self.y_deg, 1)]
        )

    def centre_of_mass_deg(self, light: np.ndarray) -> np.ndarray:
        """The centre of `light`, shaped (..., rings, wedges), by area. Darkness gives (0, 0)."""
        flat = light.reshape(*light.shape[:-2], self.rings * self.wedges)
        # einsum, unlike BLAS, sums each row in the same order whatever the batch size.
        moments = np.einsum("...c,mc->...m", flat, self._moments)
        return moments[..., :2] / np.where(moments[..., 2:] > 0, moments[..., 2:], 1)
