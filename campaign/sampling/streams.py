"""Random numbers as pure functions of the seed, a stream's name and the sample's number."""

import hashlib
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

SAMPLING_VERSION = 2
"""Raised whenever the same settings would draw other cases. An older store is then not extended."""

_JOINTLY_EVEN = ("departure.epoch", "outage.duration_days", "outage.start_days")
"""The paper's dispersions, which take the first dimensions of the Sobol sequence."""

_BITS = 30
# Shuffling within blocks of n leaves two streams correlated n / (n - 1) times as much as chance.
_SMALLEST_BLOCK = 32
_BLOCKS_PER_DOUBLING = 8


@dataclass(frozen=True)
class Streams:
    """The named streams of a campaign, at some of its samples. A sample may be repeated."""

    seed: int
    samples: NDArray[np.int64]
    method: str = "random"
    sample_count: int = 0
    """Of the whole campaign, which a Latin hypercube divides into as many strata."""
    stratified: Sequence[str] = ()
    """The streams that `method` applies to. Any other is plainly random."""

    def uniform(self, name: str) -> NDArray[np.float64]:
        """One number per sample, strictly between 0 and 1."""
        if self.method == "random" or name not in self.stratified:
            return self._random(name)
        drawn = self._sobol(name) if self.method == "sobol" else self._latin_hypercube(name)
        return inside(drawn)

    def _generator(self, name: str) -> np.random.PCG64:
        # NumPy promises that a bit generator's raw output, unlike a distribution's, never changes.
        digest = hashlib.sha256(f"{self.seed}:{name}".encode()).digest()
        return np.random.PCG64(int.from_bytes(digest, "big"))

    def bits(self, name: str) -> NDArray[np.uint64]:
        first, last = int(self.samples.min()), int(self.samples.max())
        words = self._generator(name).advance(first).random_raw(last - first + 1)
        return words[self.samples - first]

    def _random(self, name: str) -> NDArray[np.float64]:
        return ((self.bits(name) >> np.uint64(12)) + 0.5) * 2.0**-52

    def _latin_hypercube(self, name: str) -> NDArray[np.float64]:
        strata = np.argsort(self._generator(f"{name} strata").random_raw(self.sample_count))
        return (strata[self.samples] + self._random(name)) / self.sample_count

    def _sobol(self, name: str) -> NDArray[np.float64]:
        """Sobol sampling in which no stream depends on another.

        At a few hundred points, many pairs of a Sobol sequence's dimensions are far from
        independent, and a setting with no effect can pass for a cause. Only the first three are
        even in pairs at any size. Every other stream is the first dimension again, scrambled and
        shuffled on its own. This is padding, as in Owen's Latin supercube sampling.
        """
        scrambling = self._generator(name)
        if name in _JOINTLY_EVEN:
            return _sobol(_JOINTLY_EVEN.index(name), self.samples, scrambling)
        return _sobol(0, _shuffled(self.samples, self._generator(f"{name} order")), scrambling)


def noise_seeds(seed: int, samples: NDArray[np.int64]) -> NDArray[np.uint32]:
    return (Streams(seed, samples).bits("noise") >> np.uint64(32)).astype(np.uint32)


def inside(uniforms: NDArray[np.float64]) -> NDArray[np.float64]:
    """Away from 0 and 1, where a normal is infinite."""
    return np.clip(uniforms, 2.0**-53, 1 - 2.0**-53)


def _sobol(dimension: int, points: NDArray[np.int64], bits: np.random.PCG64) -> NDArray[np.float64]:
    """One dimension at these points of the sequence, scrambled by `bits`."""
    from scipy.stats import qmc

    first, last = int(points.min()), int(points.max())
    sequence = qmc.Sobol(dimension + 1, bits=_BITS, rng=np.random.Generator(bits))
    if first:
        sequence.fast_forward(first)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The balance properties")
        drawn = sequence.random(last - first + 1)
    return drawn[points - first, -1] + 2.0 ** -(_BITS + 1)


def _shuffled(samples: NDArray[np.int64], bits: np.random.PCG64) -> NDArray[np.int64]:
    """Shuffle the samples within blocks, so that each whole block keeps its even spread."""
    ends = np.array([samples.min(), samples.max()])
    sizes = _block_sizes(ends)
    first, last_block = (ends // sizes * sizes).tolist()
    points = np.arange(first, last_block + sizes[1])
    blocks = points - points % _block_sizes(points)
    order = np.lexsort((bits.advance(first).random_raw(len(points)), blocks))
    return points[order][samples - first]


def _block_sizes(points: NDArray[np.int64]) -> NDArray[np.int64]:
    """Blocks grow along the sequence. They never depend on its length, so it can be extended."""
    doubling = 2 ** (np.frexp(np.maximum(points, 1))[1].astype(np.int64) - 1)
    return np.maximum(doubling // _BLOCKS_PER_DOUBLING, _SMALLEST_BLOCK)
