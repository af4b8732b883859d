"""The code of the studies in survey.py. The commands import it from here."""

import numpy as np

import kbqd


def skewed(
    rng: np.random.Generator, *, n: int, effect: float, size: int, shape: float = 2
) -> list[np.ndarray]:
    return [rng.gamma(shape, size=(size, n)), effect + rng.gamma(shape, size=(size, n))]


def columns(rng: np.random.Generator, *, n: int, width: int) -> np.ndarray:
    return rng.normal(size=(n, width))


def means(data: np.ndarray) -> dict[str, kbqd.Estimate]:
    errors = data.std(axis=0, ddof=1) / np.sqrt(len(data))
    pairs = enumerate(zip(data.mean(axis=0), errors))
    return {f"x{place}": kbqd.Estimate(mean, se=error) for place, (mean, error) in pairs}
