"""The posterior that the filter or the sampler gives, with its fit to the data.

``Estimates`` holds what a spot and an asteroid have in common, and ``Posterior`` is that of a spot.
``Properties`` holds the conductivities and porosities that are derived from a posterior. The stages
make these values, and ``reporting`` turns them into tables and figures.
"""

from dataclasses import dataclass
from typing import Annotated, ClassVar, NamedTuple

from thermassim.arrays import Array, Stamps
from thermassim.data.labels import Label
from thermassim.data.observations import Measured
from thermassim.data.runs import Ensembles, SamplerRuns
from thermassim.data.simulated import Profiles
from thermassim.data.storage import (
    BY_HAND,
    ENSEMBLE,
    VALUE_UNIT,
    Attribute,
    Notes,
    Stored,
    Warnings,
)
from thermassim.inference.statistics import summarise
from thermassim.wording import FILTER, METHODS, SAMPLER

QUANTILES = (0.025, 0.5, 0.975)


@dataclass(frozen=True, eq=False)
class Estimate:
    """The posterior samples of one quantity."""

    label: Label
    values: Array
    """Equally weighted samples in the label's unit, of shape (runs, members)."""
    prior: Array | None = None
    """Evenly spaced quantiles of the prior. A derived quantity has none."""
    lobes: int | None = None
    """The number of separate modes of the marginal posterior, if they were counted."""
    r_hat: float | None = None
    """The R-hat statistic, which is near 1 if the independent runs agree."""

    @property
    def numbers(self) -> dict[str, float]:
        """The ``STATISTICS`` of the samples, and the number of modes under the key "lobes"."""
        return summarise(self.values, self.label.period) | {"lobes": self.lobes or 1}


@dataclass(frozen=True, eq=False)
class Fit:
    """The predictions of each posterior sample, and how well they match the observations."""

    predicted: Annotated[
        Array,
        Stored(
            "predicted",
            f"{ENSEMBLE} observation",
            "periodic model at the member's parameters",
            VALUE_UNIT,
        ),
    ]
    chi_square: Annotated[Array, Stored("chi_square", ENSEMBLE, "misfit of `predicted`", "1")]
    best_chi_square: Annotated[float, Attribute("best_chi_square")]
    misfit: Annotated[
        Array | None,
        Stored("misfit", "quantile observation", "smooth part of observed - model", VALUE_UNIT),
    ]
    """The ``QUANTILES`` of the correlated model discrepancy, if the fit allows for one."""


@dataclass(frozen=True, eq=False)
class Curves:
    """The fitted model on a dense grid of times, for drawing it between the measurements."""

    stamps: Annotated[Stamps, BY_HAND]
    """The local times in hours on a repeating day, or the dates on a timeline."""
    readings: Annotated[
        Array, Stored("day_predicted", "quantile channel {time}", "modelled day", VALUE_UNIT)
    ]
    """The ``QUANTILES`` over the samples of what each channel would read."""
    profiles: Annotated[Profiles, BY_HAND]
    updates: Annotated[
        Stamps | None, Stored("update_time", "update", "UTC of each update of the filter", None)
    ]
    """It is None unless the filter passes once through a timeline."""

    @property
    def time(self) -> str:
        """The name under which ``stamps`` are stored."""
        return "model_time" if self.stamps.dtype.kind == "M" else "day_time"


class Evidence(NamedTuple):
    """The Bayesian evidence (marginal likelihood) that the sampler estimates."""

    logarithm: Annotated[float, Stored("log_evidence", "", "natural log of the evidence", "1")]
    error: Annotated[
        float, Stored("log_evidence_error", "", "its standard error between runs", "1")
    ]


class Gain(NamedTuple):
    """The posterior of one calibration factor on an asteroid's fluxes, and its stated 1σ error."""

    name: str
    stated_sigma: float
    numbers: dict[str, float]

    @property
    def offset(self) -> float:
        """How far the mean lies from 1, in units of the σ that the user stated."""
        return (self.numbers["mean"] - 1) / self.stated_sigma if self.stated_sigma else 0.0


@dataclass(frozen=True, eq=False)
class Estimates:
    """What the posteriors of a spot and of an asteroid have in common."""

    runs: Annotated[Ensembles | SamplerRuns, BY_HAND]
    parameters: Annotated[dict[str, Estimate], BY_HAND]
    """The estimated parameters, by name."""
    implied: Annotated[dict[str, Estimate], BY_HAND]
    """The quantities that are derived from the parameters, by name."""
    fit: Fit
    assumes: Annotated[str, Attribute("assumes")]
    """The assumptions of the model, in words."""
    notes: Notes
    warnings: Warnings
    evidence: Evidence | None = None
    solved: Annotated[str, Attribute("solved", omit_empty=True)] = ""
    """Says in words whether the sampler's predictions were solved directly or interpolated."""

    main_quantities: ClassVar[tuple[str, ...]] = ()
    """A report opens with those of these that the posterior has, or else with its first one."""

    @property
    def method(self) -> str:
        """The short name of the method that made this posterior, as files and tables spell it."""
        return FILTER if isinstance(self.runs, Ensembles) else SAMPLER

    @property
    def title(self) -> str:
        """The name of the method for headings."""
        return METHODS[self.method]

    @property
    def estimates(self) -> dict[str, Estimate]:
        """The parameters, followed by the derived quantities."""
        return self.parameters | self.implied

    @property
    def headline(self) -> dict[str, Estimate]:
        """The estimates that a summary shows, in the order in which it shows them."""
        return self.parameters

    @property
    def gain_estimates(self) -> list[Gain]:
        """The posterior of each calibration factor, if the fit stores any."""
        return []

    @property
    def fitted_count(self) -> int:
        """The number of measurements that the fit used."""
        return int(self.fit.predicted.shape[-1])


@dataclass(frozen=True, eq=False, kw_only=True)
class Posterior(Estimates):
    """The posterior of one spot, with its measurements and the model curves through them."""

    measured: Measured
    curves: Curves

    @property
    def unit(self) -> str | None:
        """The unit of the observed and predicted values, or None if the channels differ in it."""
        return self.measured.unit

    @property
    def fitted_count(self) -> int:
        """The number of measurements that the fit used, counting all those in a bin."""
        return round(self.measured.fitted.rows.count.sum())


class Property(NamedTuple):
    """A material property, such as porosity, that one law derives from one method's posterior."""

    method: str
    law: str
    quantity: str
    unit: str
    numbers: dict[str, float]
    """The value of each of the ``STATISTICS``."""


class Properties(NamedTuple):
    """The table of derived material properties."""

    rows: list[Property]
    notes: list[str]
    """These say where the porosity laws were not applied."""
