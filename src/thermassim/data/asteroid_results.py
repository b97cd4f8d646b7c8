"""The results for a whole asteroid: its posterior, its best-fit model and its simulated fluxes.

The stages in ``stages/asteroid`` make them, and the report draws them.
"""

from dataclasses import dataclass, field
from typing import Annotated

import numpy as np

from thermassim.arrays import Array, Indices
from thermassim.data.fluxes import FACETS, JANSKY, VERTICES, Fluxes
from thermassim.data.labels import Label
from thermassim.data.posterior import Estimate, Estimates, Gain
from thermassim.data.storage import BY_HAND, ENSEMBLE, Attribute, Labelled, Stored
from thermassim.inference.statistics import summarise

_FRAME = "z points to the observer"
_SUB_OBSERVER = "longitude below the observer"


@dataclass(frozen=True)
class View:
    """The shape and temperatures of the body as the observer saw it at one epoch.

    Vectors are in a frame whose z axis points to the observer, and in which the pole leans up.
    """

    epoch: Annotated[int, Attribute("view_epoch")]
    """The index of the epoch among ``Epochs``."""
    vertices: Annotated[
        Array, Stored("view_vertices", "view_vertex xyz", f"the shape; {_FRAME}", "km")
    ]
    facets: Annotated[
        Indices,
        Stored("view_facets", "view_facet corner", "positions in `view_vertex`", "1", np.int32),
    ]
    temperature: Annotated[
        Array,
        Stored(
            "view_temperature", "view_facet", "smooth ground's temperature at `view_epoch`", "K"
        ),
    ]
    sun: Annotated[Array, Stored("view_sun", "xyz", f"direction of the sun; {_FRAME}", "1")]
    pole: Annotated[
        Array, Stored("view_pole", "xyz", f"direction of the pole; {_FRAME}", "1", gaps=True)
    ]


@dataclass(frozen=True)
class BestFitModel:
    """The thermophysical model of the best-fitting sample, solved without interpolation.

    Its fluxes are not multiplied by the calibration gains.
    """

    predicted: Annotated[
        Array,
        Stored(
            "best_predicted",
            "observation",
            "the best member, solved directly, without gains",
            JANSKY,
        ),
    ]
    gain: Annotated[
        Array, Stored("best_gain", "observation", "product of its likeliest gains", "1")
    ]
    """This includes the likeliest errors of the shape and the spin."""
    view: View
    """The body at the epoch with the most rows, whose sun and observer the curves below use."""
    wavelengths: Annotated[
        Array, Stored("spectrum_wavelength", "spectrum_wavelength", "wavelength", "um")
    ]
    spectrum: Annotated[
        Array, Stored("spectrum", "spectrum_wavelength", "best member at `view_epoch`", JANSKY)
    ]
    band: Annotated[int, Attribute("light_curve_passband")]
    """The index of the passband in which the light curve is computed."""
    longitudes: Annotated[
        Array, Stored("light_curve_longitude", "light_curve_longitude", _SUB_OBSERVER, "degree")
    ]
    """The sub-observer longitudes of the light curve, which decrease as the body rotates."""
    light_curve: Annotated[
        Array,
        Stored(
            "light_curve",
            "light_curve_longitude",
            "best member, with the sun and observer of `view_epoch`",
            JANSKY,
        ),
    ]
    epoch_longitude: Annotated[Array, Stored("epoch_longitude", "epoch", _SUB_OBSERVER, "degree")]

    @property
    def has_gains(self) -> bool:
        """Whether any row has a gain, from the calibration or from errors of the shape."""
        return bool((self.gain != 1).any())


@dataclass(frozen=True, kw_only=True)
class AsteroidPosterior(Estimates):
    """The posterior of an asteroid, with the fluxes that were fitted and the best-fit model.

    ``fit.predicted`` is not multiplied by the calibration gains.
    """

    fluxes: Fluxes
    gains: Annotated[
        Array,
        Stored(
            "gain",
            f"{ENSEMBLE} gain_name",
            "factor on the model, which `predicted` is without",
            "1",
        ),
    ]
    best_fit: BestFitModel

    main_quantities = ("diameter_km", "geometric_albedo", "albedo", "thermal_inertia")

    @property
    def unit(self) -> str:
        """The unit of the observed and predicted values."""
        return JANSKY

    @property
    def headline(self) -> dict[str, Estimate]:
        """The diameter and the geometric albedo, followed by the other parameters."""
        first = [name for name in ("diameter_km", "geometric_albedo") if name in self.estimates]
        return {name: self.estimates[name] for name in first} | self.parameters

    @property
    def gain_estimates(self) -> list[Gain]:
        """The posterior of each calibration factor."""
        stated = self.fluxes.gains
        return [
            Gain(name, float(stated.sigma[index]), summarise(self.gains[..., index]))
            for index, name in enumerate(stated.names)
        ]


@dataclass(frozen=True)
class SimulatedAsteroid:
    """The fluxes and surface temperatures of an asteroid for one set of parameter values."""

    fluxes: Fluxes
    predicted: Annotated[Array, Stored("predicted", "observation", "modelled flux density", JANSKY)]
    vertices: Annotated[Array, VERTICES]
    facets: Annotated[Indices, FACETS]
    temperature: Annotated[
        Array, Stored("facet_temperature", "epoch facet", "smooth ground's temperature", "K")
    ]
    view: View
    values: Annotated[dict[Label, float], Labelled("")]
    """The value of every parameter, and of the quantities derived from them."""
    assumed: Annotated[dict[str, float], BY_HAND] = field(default_factory=dict)
    """The values taken for estimated parameters that the user did not give. They are not stored."""
