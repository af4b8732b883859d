"""Monte Carlo error of a rate."""

from typing import Any

import numpy as np

Z_95 = 1.959964


def wilson_interval(rejections: Any, count: Any, z: float = Z_95) -> tuple[Any, Any]:
    """Unlike rate ± z × mcse, it does not shrink to nothing at a rate of 0 or 1."""
    centre = (rejections + z**2 / 2) / (count + z**2)
    half = z * np.sqrt(rejections * (count - rejections) / count + z**2 / 4) / (count + z**2)
    return centre - half, centre + half
