"""The calibration's parts as one."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from thermassim.data.study_results import Calibration


def merge_calibration(parts: Sequence[Calibration]) -> Calibration:
    numbers = np.concatenate([part.numbers for part in parts])
    order = np.argsort(numbers)
    return replace(
        parts[0],
        numbers=numbers[order],
        truths=np.concatenate([part.truths for part in parts])[order],
        rank=np.concatenate([part.rank for part in parts])[order],
        within_95=np.concatenate([part.within_95 for part in parts])[order],
        within_two_sigma=np.concatenate([part.within_two_sigma for part in parts])[order],
        accuracy=np.concatenate([part.accuracy for part in parts])[order],
    )
