"""Kernels, as functions of the squared distance between two rows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from kbqd.arrays import Floats
from kbqd.errors import InputError

# Below this a kernel value counts as zero: its square could be a denormal float, which is slow.
LOWEST_EXPONENT = -340.0


class Gaussian(NamedTuple):
    """exp(-r²/2h²). No decision depends on the density's constant, so it is left out.

    It is a tuple, as the automatic bandwidth makes and hashes many.
    """

    h: float

    @property
    def bounded(self) -> bool:
        return True

    @property
    def at_zero(self) -> float:
        return 1.0

    def __call__(self, squared_distances: Floats) -> Floats:
        return _clamped_exp(squared_distances * (-0.5 / self.h**2))


@dataclass(frozen=True)
class Euclidean:
    """The distance r itself."""

    bounded: ClassVar[bool] = False
    at_zero: ClassVar[float] = 0.0

    def __call__(self, squared_distances: Floats) -> Floats:
        return np.sqrt(squared_distances)


@dataclass(frozen=True)
class Radial:
    """A user's function of the distance r and the bandwidth h."""

    function: Callable[[Floats, float], Any]
    h: float
    bounded: ClassVar[bool] = True
    """It is binned like one that is, unless that would be too rough."""

    def __call__(self, squared_distances: Floats) -> Floats:
        if not squared_distances.size:
            return np.zeros(squared_distances.shape)
        values = np.array(self.function(np.sqrt(squared_distances.ravel()), self.h), dtype=float)
        if values.shape != (squared_distances.size,):
            raise InputError(
                f"a kernel must return one value for each of an array of distances, but for "
                f"{squared_distances.size:,} it returned the shape {values.shape}"
            )
        if not (is_finite := np.isfinite(values)).all():
            at = is_finite.argmin()
            r = np.sqrt(squared_distances.flat[at])
            raise ValueError(f"the kernel is {values[at]} at r = {r:g} and h = {self.h:g}")
        return values.reshape(squared_distances.shape)

    @cached_property
    def at_zero(self) -> float:
        return float(self(np.zeros(1))[0])


Kernel = Gaussian | Euclidean | Radial


def evaluate(kernels: Sequence[Kernel], squared_distances: Floats) -> Floats:
    """One row of values for each kernel. Distances in order are faster."""
    rates = [-0.5 / kernel.h**2 for kernel in kernels if isinstance(kernel, Gaussian)]
    if len(rates) == len(kernels):
        exponents = np.multiply.outer(rates, squared_distances)
        return np.exp(exponents, out=np.zeros_like(exponents), where=exponents > LOWEST_EXPONENT)
    return np.array([kernel(squared_distances) for kernel in kernels])


def _clamped_exp(exponents: Floats) -> Floats:
    if exponents.min() > LOWEST_EXPONENT:
        return np.exp(exponents, out=exponents)
    np.maximum(exponents, LOWEST_EXPONENT, out=exponents)
    in_range = exponents > LOWEST_EXPONENT
    return np.multiply(np.exp(exponents, out=exponents), in_range, out=exponents)
