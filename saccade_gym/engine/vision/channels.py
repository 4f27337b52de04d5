"""The retina's channels, in the order of the observation's first axis."""

import numpy as np

CHANNELS = ("luminance", "transient")
COLOUR_CHANNELS = (*CHANNELS, "red_green", "blue_yellow")  # With `colour=True`
LUMINANCE, TRANSIENT, RED_GREEN, BLUE_YELLOW = range(len(COLOUR_CHANNELS))

# From linear red, green and blue to light (ITU-R BT.709), red-green and blue-yellow
FROM_RGB = np.array([[0.2126, 0.7152, 0.0722], [1, -1, 0], [-0.5, -0.5, 1]], np.float32)
PLANES = len(FROM_RGB)  # A colour scene is painted once for each.
GREY_CODE, CHROMA_CODES = 128, 127  # A colour channel's -1..1 is observed as 1..255.


def decode_srgb(values: np.ndarray) -> np.ndarray:
    """Convert sRGB values from 0 to 1 into linear light."""
    return np.where(values <= 0.04045, values / 12.92, ((values + 0.055) / 1.055) ** 2.4)
