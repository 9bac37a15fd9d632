"""Random numbers addressed by a key, so that a prediction does not depend on which rows come with it."""

import zlib
from collections.abc import Mapping

import numpy as np

from .compiled import inlined, kernel

# Each draw of a fit has one, from format version 3 on.
SEED = "noise_seed"
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def term_seeds(name: str, draws: Mapping[str, np.ndarray], count: int) -> np.ndarray:
    """A seed for each draw. The name keeps apart the noise of two terms."""
    return (zlib.crc32(name.encode()) << 31) + draws.get(SEED, np.arange(count))


@inlined
def _scramble(state: np.uint64) -> np.uint64:
    """The SplitMix64 finaliser."""
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


@inlined
def _uniform(key: int, seed: int, count: int) -> float:
    stream = _scramble(_scramble(np.uint64(key) + _GOLDEN) ^ np.uint64(seed))
    bits = _scramble(stream + np.uint64(count + 1) * _GOLDEN)
    return (np.int64(bits >> np.uint64(12)) + 0.5) / 2.0**52


@kernel
def normal(key: int, seed: int, count: int) -> float:
    """A standard normal. It uses the uniforms numbered `count` and `count + 1`."""
    radius = np.sqrt(-2 * np.log(_uniform(key, seed, count)))
    return radius * np.cos(2 * np.pi * _uniform(key, seed, count + 1))


@kernel
def normals(keys: np.ndarray, seeds: np.ndarray) -> np.ndarray:
    """Standard normals, shape (key, seed)."""
    out = np.empty((len(keys), len(seeds)))
    for i in range(len(keys)):
        for j in range(len(seeds)):
            out[i, j] = normal(keys[i], seeds[j], 0)
    return out


@kernel
def log_gammas(keys: np.ndarray, seeds: np.ndarray, shapes: np.ndarray) -> np.ndarray:
    """Logs of gamma variates with mean 1, shape (key, seed), by Marsaglia and Tsang's method."""
    out = np.empty((len(keys), len(seeds)))
    for j in range(len(seeds)):
        shape = shapes[j]
        d = shape + (2 / 3 if shape < 1 else -1 / 3)
        c = 1 / np.sqrt(9 * d)
        shift = np.log(d / shape)
        for i in range(len(keys)):
            count = 1
            while True:
                z = normal(keys[i], seeds[j], count)
                root = 1 + c * z
                if root > 0:
                    log_cube = 3 * np.log(root)
                    u = _uniform(keys[i], seeds[j], count + 2)
                    if u < 1 - 0.0331 * z**4 or np.log(u) < z * z / 2 + d * (1 - root**3 + log_cube):
                        break
                count += 3
            out[i, j] = shift + log_cube
            if shape < 1:
                out[i, j] += np.log(_uniform(keys[i], seeds[j], 0)) / shape
    return out


@kernel
def joined_keys(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """A key for each pair of integers."""
    out = np.empty(len(first), np.int64)
    for i in range(len(first)):
        out[i] = np.int64(_scramble(_scramble(np.uint64(second[i]) + _GOLDEN) ^ np.uint64(first[i])) >> np.uint64(1))
    return out
