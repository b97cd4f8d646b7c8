"""The goodness-of-fit tests agree with SciPy, without costing a job its import."""

import subprocess
import sys

import numpy as np
from scipy.stats import chi2

from thermassim.inference.noise.residuals import are_bad_fits
from thermassim.inference.statistics import chi_square_p_value


def test_the_steps_of_a_map_do_not_import_scipys_functions():
    code = (
        "import sys, thermassim.stages.maps.map_merge, thermassim.stages.maps.map_trial; "
        "thermassim.inference.noise.residuals.are_bad_fits(3.0, 5); "
        "print('scipy.special' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"


def test_the_p_value_of_chi_square_is_scipys():
    degrees = np.array([1, 2, 3, 4, 9, 44, 439, 10_000, 100_001])[:, None]
    chi_square = chi2.isf([1, 1 - 1e-6, 0.99, 0.5, 1e-3, 1e-12], degrees)
    found = chi_square_p_value(chi_square, degrees)
    np.testing.assert_allclose(found, chi2.sf(chi_square, degrees), rtol=1e-8)
    assert are_bad_fits(np.array([np.nan, np.inf, 1e300, 0]), 5).tolist() == [True] * 3 + [False]
