"""The analysis step of the Ensemble Square Root Filter."""

import numpy as np

from thermassim.arrays import Array


def analyse(ensemble: Array, predicted: Array, observed: Array, sigma: Array) -> Array:
    """The forecast ``ensemble`` (..., state, M) after observations with independent errors.

    ``predicted`` is Hz for each member, (..., observations, M); leading axes are separate filters.
    The result equals the product with D = w - 1/M + S of Hamm et al. (2020). S is the identity
    outside the row space of HE, so a thin singular value decomposition gives its square root.
    """
    scale = 1 / (sigma[..., None] * np.sqrt(ensemble.shape[-1] - 1))
    expected = predicted.mean(axis=-1, keepdims=True)
    left, singular, right = np.linalg.svd((predicted - expected) * scale, full_matrices=False)
    singular = singular[..., None]
    growth = 1 + singular**2
    shift = singular / growth * (left.mT @ ((observed[..., None] - expected) * scale))
    anomalies = ensemble - ensemble.mean(axis=-1, keepdims=True)
    return ensemble + (anomalies @ right.mT) @ (shift + (growth**-0.5 - 1) * right)
