"""Rows that rough ground shows differently to the two observers that a phase angle allows."""

from dataclasses import replace

import numpy as np

from thermassim.analysis.resolved import Analysis
from thermassim.data.observations import Observations
from thermassim.stages.prepare.problems import model_of

MIRROR_WARNING = (
    "a phase angle leaves two directions, left and right of the sun, and even level rough ground "
    "looks different from each. The model takes their mean, and half their difference is added to "
    "`sigma`. Rows that share a side share that error, so give `azimuth` if you have it."
)


def with_mirror_errors(analysis: Analysis, observations: Observations) -> Observations:
    """The difference is that at the centre of the priors."""
    fitted = observations.measured.fitted
    views = fitted.views
    if views is None or len(views) < 3:
        return observations
    model = model_of(analysis, observations)
    centre = np.array([prior.typical for prior in analysis.parameters.priors])[:, None]
    one = replace(model, views=views[[0, 1]]).predict(centre)[:, 0]
    other = replace(model, views=views[[2, 1]]).predict(centre)[:, 0]
    error = np.nan_to_num(np.abs(one - other)) / 2
    rows = replace(fitted.rows, sigma=np.hypot(fitted.rows.sigma, error))
    measured = replace(observations.measured, fitted=replace(fitted, rows=rows))
    ratio = (error / fitted.rows.sigma).max()
    warning = f"{MIRROR_WARNING} Here it reaches {ratio:.2g} times `sigma`."
    return replace(observations, measured=measured, warnings=[*observations.warnings, warning])
