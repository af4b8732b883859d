"""Kernels, as functions of the squared distance between two rows."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from kbqd.core.arrays import Floats

# Below this a kernel value counts as zero: its square could be a denormal float, which is slow.
_LOWEST_EXPONENT = -340.0


@dataclass(frozen=True)
class Gaussian:
    """exp(-r²/2h²). No decision depends on the density's constant, so it is left out."""

    h: float
    bounded: ClassVar[bool] = True

    def __call__(self, squared_distances: Floats) -> Floats:
        return _clamped_exp(squared_distances * (-0.5 / self.h**2))


@dataclass(frozen=True)
class Euclidean:
    """The distance r itself."""

    bounded: ClassVar[bool] = False

    def __call__(self, squared_distances: Floats) -> Floats:
        return np.sqrt(squared_distances)


Kernel = Gaussian | Euclidean


def evaluate(kernels: Sequence[Kernel], squared_distances: Floats) -> Floats:
    """One row of values for each kernel. Distances in order are faster."""
    rates = [-0.5 / kernel.h**2 for kernel in kernels if isinstance(kernel, Gaussian)]
    if len(rates) == len(kernels):
        exponents = np.multiply.outer(rates, squared_distances)
        return np.exp(exponents, out=np.zeros_like(exponents), where=exponents > _LOWEST_EXPONENT)
    return np.array([kernel(squared_distances) for kernel in kernels])


def _clamped_exp(exponents: Floats) -> Floats:
    if exponents.min() > _LOWEST_EXPONENT:
        return np.exp(exponents, out=exponents)
    np.maximum(exponents, _LOWEST_EXPONENT, out=exponents)
    in_range = exponents > _LOWEST_EXPONENT
    return np.multiply(np.exp(exponents, out=exponents), in_range, out=exponents)
