"""Numerical building blocks shared by the methods. Internal."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
