"""Points, poses and polygons in the plane."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Pose = tuple[float, float, float]  # x, y, yaw in m, m, rad
