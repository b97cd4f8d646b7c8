"""The tables of the calibration and of the grid search."""

import numpy as np

from thermassim.data.study_results import Calibration, Sweep
from thermassim.io.files import csv_text


def coverage_table(calibration: Calibration) -> str:
    count = calibration.numbers.size
    central = calibration.within_95.mean(axis=0)
    symmetric = calibration.within_two_sigma.mean(axis=0)
    error = np.sqrt(central * (1 - central) / count)
    rows = [
        [method, label.name, count, central[m, p], symmetric[m, p], error[m, p]]
        for m, method in enumerate(calibration.methods)
        for p, label in enumerate(calibration.labels)
    ]
    header = ("method", "parameter", "truths", "within_95", "within_two_sigma", "standard_error")
    return csv_text(header, rows)


def best_fit_table(sweep: Sweep) -> str:
    rows = [
        [label.name, label.unit, best, sweep.found.best_chi_square, axis.size]
        for label, best, axis in zip(sweep.labels, sweep.found.best, sweep.axes, strict=True)
    ]
    return csv_text(("parameter", "unit", "best", "chi_square", "grid_values"), rows)
