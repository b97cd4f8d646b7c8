"""The config section ``asteroid``, which describes a whole body that is seen as a point.

It gives the shape, spin, brightness and ephemeris. The checks of the observations and the
parameters against an asteroid are here too.
"""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from thermassim.config.channel_keys import FLUXES
from thermassim.config.method_keys import Jobs
from thermassim.config.observation_keys import ObservationsKeys
from thermassim.config.parameter_keys import EstimatedKeys, Parameter
from thermassim.config.values import (
    Angle,
    Latitude,
    Number,
    Positive,
    Section,
    SettingError,
    Text,
    inside,
    section_or,
)
from thermassim.physics.quantities import POLE

_SPOT_ONLY_KEYS = (
    "local_time",
    "hours_past_noon",
    "noon_utc",
    "window",
    "site",
    "observer",
    "updates",
)
_UNKNOWN_POLE = {
    "pole_longitude": EstimatedKeys(bounds=(0, 360)),
    "pole_latitude": EstimatedKeys(bounds=(-90, 90), isotropic=True),
}
_UNKNOWN_PERIOD = {"period_hours": EstimatedKeys(bounds=(2, 48), log_uniform=True)}
_ASTEROID_ONLY_KEYS = ("to_sun", "to_observer", "vectors_reversed", "light_time_corrected")


class EllipsoidKeys(Section):
    """A shape that is a triaxial ellipsoid."""

    ellipsoid: Annotated[tuple[Positive, ...], Field(min_length=3, max_length=3)]
    """The ratios of the three axes, as in [1.8, 1.2, 1]. They may differ by a factor of 10 at most.
    The body spins about the last.
    """

    @model_validator(mode="after")
    def _is_not_too_elongated(self) -> Self:
        if max(self.ellipsoid) > 10 * min(self.ellipsoid):
            raise SettingError("the axes may differ by a factor of 10 at most", "ellipsoid")
        return self


class SpinKeys(Section):
    """A spin state that is given as numbers, in the convention of DAMIT's spin.txt."""

    longitude: Angle | None = None
    """The pole's ecliptic longitude (J2000), in degrees. Both coordinates are required, here or as
    the parameters `pole_longitude` and `pole_latitude`, except for a sphere.
    """
    latitude: Latitude | None = None
    """The pole's ecliptic latitude (J2000), in degrees. If a sphere leaves out both coordinates,
    its pole is uniform over the sky.
    """
    period_hours: Annotated[Number, Field(ge=1e-4, le=1e5)] | None = None
    """The sidereal rotation period, in hours. Only a sphere may leave it out. It is then estimated
    with the prior in `parameters.period_hours`, or else with a log-uniform prior from 2 to 48 h.
    """
    epoch_jd: Annotated[Number, Field(ge=2.3e6, le=2.6e6)] | None = None
    """The Julian date at which the body has turned by `phase`. It is required, unless the shape is
    a sphere or `rotation_phase` is estimated. `yorp` always requires it.
    """
    phase: Angle = 0.0
    """The rotation angle at `epoch_jd`, in degrees."""
    yorp: Annotated[Number, Field(ge=-1e-3, le=1e-3)] = 0.0
    """The change of the spin rate, in rad/day²."""


_Share = Annotated[Number, Field(ge=0, le=1)]
_Degrees = Annotated[Number, Field(ge=0, le=45)]


class UncertaintyKeys(Section):
    """The 1σ errors of the shape and the spin. Those that are left out have typical values."""

    axis_ratio: _Share | None = None
    """The relative error of the equatorial axis ratio a/b. It is typically 0.10. A sphere has none.
    """
    flattening: _Share | None = None
    """The relative error of the height along the spin axis. It is typically 0.15, and 0 for a
    sphere.
    """
    pole_degrees: _Degrees | None = None
    """The error of the pole in each of two directions. It is typically 7°."""
    phase_degrees: _Degrees | None = None
    """The error of the rotation phase. It is typically 10°. A sphere has none."""
    by_frame: _Share | None = None
    """A further relative error of the flux at each epoch, which that epoch's rows share. Unless the
    shape is a sphere, each visit's light curve gets a smooth error of this size too. It is
    typically 0.03, and 0.15 for a sphere.
    """
    by_visit: _Share | None = None
    """A further relative error that all epochs with nearly the same geometry share. It is typically
    0.03, and 0.20 for a sphere.
    """
    by_band: _Share | None = None
    """A further relative error of each band within each visit. It is typically 0.01, and 0.04 for a
    sphere.
    """
    excess_area: _Share | None = None
    """The natural logarithm of the ratio between the area that the real body shows on average and
    the area that the model shows. It is typically 0, and 0.07 for a sphere.
    """


def _typical_or_none(given: Any) -> Any:
    if given not in ("typical", "none"):
        raise SettingError("write `typical`, `none`, or 1σ values as in {pole_degrees: 3}")
    return given


Uncertainty = Annotated[
    Literal["typical", "none"] | UncertaintyKeys, section_or(UncertaintyKeys, _typical_or_none)
]


class TargetKeys(Section):
    """The ``asteroid.ephemeris.spice`` section, which takes the geometry from SPICE kernels."""

    kernels: Annotated[tuple[Text, ...], Field(min_length=1)]
    """A list of the paths of the kernels and meta-kernels, which must include the leap seconds."""
    body: Text
    """The asteroid's NAIF name or number. Asteroid 433, for example, is EROS or 2000433."""
    observer: Text = "EARTH"
    """The observer's name or number in SPICE."""


class EphemerisKeys(Section):
    """The ``asteroid.ephemeris`` section, which holds exactly one source of positions."""

    horizons: Text | None = None
    """The path of a saved observer table from JPL Horizons, with quantities 1, 18, 19 and 20 in the
    ICRF.
    """
    spice: TargetKeys | None = None
    """The SPICE kernels that give the positions."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        self.exactly_one("horizons", "spice")
        return self


def _file_name(given: Any) -> str:
    if not isinstance(given, str) or not given:
        raise SettingError(f"expected a file's name or a mapping, found {given!r:.60}")
    return given


class AsteroidKeys(Section):
    """The ``asteroid`` section."""

    shape: Annotated[Text | EllipsoidKeys, section_or(EllipsoidKeys, _file_name)]
    """The path of a mesh in km, or `sphere`, or `{ellipsoid: [a, b, c]}`."""
    spin: Annotated[Text | SpinKeys, section_or(SpinKeys, _file_name)] = Field(
        default_factory=SpinKeys
    )
    """The path of DAMIT's spin.txt, or a mapping of its numbers. It is required, except for a
    sphere.
    """
    uncertainty: Uncertainty | None = None
    """The errors of the shape and the spin are `typical`, `none`, or a mapping that replaces some
    typical values. Without this key both are taken as exact, with a warning, except that a sphere
    whose pole or period is left out gets `typical`.
    """
    shadows: bool = True
    """If true, the facets of a concave mesh shade, hide and heat each other."""
    absolute_magnitude: Parameter | None = None
    """The absolute magnitude H, as a number or as a prior such as `{normal: [10.4, 0.3]}`. It ties
    the albedo to the diameter, and adds reflected sunlight to the fluxes.
    """
    slope_parameter: Annotated[Number, Field(ge=-0.25, le=1)] | None = None
    """The slope parameter G of the H-G system, which needs `absolute_magnitude`. The default is
    0.15.
    """
    jobs: Jobs = 4
    """The greatest number of jobs that share the computation of the lookup table of fluxes."""
    ephemeris: EphemerisKeys | None = None
    """The source of the viewing geometry, in place of the columns `to_sun` and `to_observer`. Give
    either `horizons` or `spice`.
    """

    @model_validator(mode="after")
    def _has_no_misspelt_shape(self) -> Self:
        if self.shape != "sphere" and str(self.shape).lower() in ("sphere", "ellipsoid"):
            raise SettingError("write `sphere`, or {ellipsoid: [a, b, c]}", "shape")
        return self

    @model_validator(mode="after")
    def _has_h_if_it_has_g(self) -> Self:
        if self.slope_parameter is not None and self.absolute_magnitude is None:
            raise SettingError("needs `absolute_magnitude`", "slope_parameter")
        return self

    @model_validator(mode="after")
    def _has_no_long_axis_if_it_is_a_sphere(self) -> Self:
        for key in ("axis_ratio", "phase_degrees"):
            if self.shape == "sphere" and getattr(self.uncertainty, key, None):
                advice = "a sphere has no long axis. For its unknown light curve, give `by_frame`"
                raise SettingError(advice, "uncertainty", key)
        return self

    def priors_of_unknown_spin(self, parameters: Mapping[str, object]) -> dict[str, EstimatedKeys]:
        """Return the default priors of a pole and a period that the config leaves out."""
        if not isinstance(self.spin, SpinKeys):
            return {}
        has_pole = (self.spin.longitude, self.spin.latitude) != (None, None)
        priors = {} if has_pole or POLE.keys() & parameters.keys() else _UNKNOWN_POLE
        return priors | (_UNKNOWN_PERIOD if self.spin.period_hours is None else {})

    def check_against(
        self, observations: ObservationsKeys | None, parameters: Mapping[str, object]
    ) -> None:
        """Check that the observations and the parameters suit this asteroid and its spin."""
        if not observations:
            raise SettingError(
                "is required: its rows say when the asteroid is seen", "observations"
            )
        with inside("observations"):
            self._check_observations(observations)
        with inside("parameters"):
            self._check_parameters(parameters)
        if observations.phase_angle and not self._has_any_pole(parameters):
            advice = (
                "does not say where the sun and the observer stand, so it serves only a sphere "
                "whose pole is left out. Give `right_ascension` and `declination` in its place"
            )
            raise SettingError(advice, "observations", "phase_angle")
        if isinstance(self.spin, SpinKeys):
            with inside("asteroid", "spin"):
                self._check_spin(self.spin, parameters)

    def _has_any_pole(self, parameters: Mapping[str, object]) -> bool:
        """Tell whether this is a sphere whose pole is uniform over the whole sky."""
        given = {**self.priors_of_unknown_spin(parameters), **parameters}
        longitude, latitude = (given.get(name) for name in POLE)
        return (
            self.shape == "sphere"
            and isinstance(longitude, EstimatedKeys)
            and isinstance(latitude, EstimatedKeys)
            and (longitude.bounds, longitude.normal) == ((0, 360), None)
            and (latitude.bounds, latitude.isotropic) == ((-90, 90), True)
        )

    def _check_observations(self, observations: ObservationsKeys) -> None:
        for name, channel in observations.channels.items():
            if channel.quantity not in FLUXES:
                advice = "an asteroid has a `flux_density` or a `magnitude`"
                raise SettingError(advice, "channels", name, "quantity")
        observations.refuse(_SPOT_ONLY_KEYS, "has no meaning for a whole asteroid: remove it")
        if observations.synthetic and observations.synthetic.views:
            raise SettingError("the file gives the views: remove this", "synthetic", "views")
        if observations.vectors_reversed and self.ephemeris:
            raise SettingError("has no effect beside an ephemeris: remove it", "vectors_reversed")
        for key, other in (("to_sun", "to_observer"), ("to_observer", "to_sun")):
            if getattr(observations, key) and self.ephemeris:
                raise SettingError("`asteroid.ephemeris` gives it too: keep one", key)
            if getattr(observations, other) and not getattr(observations, key):
                raise SettingError(f"is required beside `{other}`", key)

    def _check_parameters(self, parameters: Mapping[str, object]) -> None:
        estimated = [name for name, given in parameters.items() if isinstance(given, EstimatedKeys)]
        if self.absolute_magnitude is not None and "albedo" in parameters:
            raise SettingError("follows from `absolute_magnitude` and the size: keep one", "albedo")
        if "absolute_magnitude" in parameters:
            raise SettingError("belongs under `asteroid`: move it there", "absolute_magnitude")
        if self.absolute_magnitude is None and "infrared_albedo_ratio" in parameters:
            raise SettingError("needs `asteroid.absolute_magnitude`", "infrared_albedo_ratio")
        has_period = not isinstance(self.spin, SpinKeys) or self.spin.period_hours is not None
        if has_period and "period_hours" in parameters:
            raise SettingError("`asteroid.spin` gives it too: keep one", "period_hours")
        for name in estimated:
            if name in POLE and self.shape != "sphere":
                raise SettingError("can be estimated for a sphere only: fix it", name)
            if name == "rotation_phase" and self.shape == "sphere":
                raise SettingError("has no effect on a sphere: remove it", name)

    def _check_spin(self, spin: SpinKeys, parameters: Mapping[str, object]) -> None:
        if self.shape == "sphere":
            parameters = {**self.priors_of_unknown_spin(parameters), **parameters}
        elif spin.period_hours is None:
            raise SettingError("is required, unless the shape is `sphere`", "period_hours")
        for key in ("longitude", "latitude"):
            if getattr(spin, key) is None and f"pole_{key}" not in parameters:
                raise SettingError(f"is required, here or as `parameters.pole_{key}`", key)
        phase_is_free = isinstance(parameters.get("rotation_phase"), EstimatedKeys)
        if spin.epoch_jd is None and spin.yorp:
            raise SettingError("is required with `yorp`, as the date of the period", "epoch_jd")
        if spin.epoch_jd is None and not (self.shape == "sphere" or phase_is_free):
            raise SettingError("is required, unless `rotation_phase` is estimated", "epoch_jd")


def refuse_without_an_asteroid(observations: ObservationsKeys) -> None:
    """Refuse fluxes and an asteroid's other keys in a config that has no ``asteroid`` section."""
    if observations.holds_fluxes():
        raise SettingError("is required for a `flux_density` or a `magnitude`", "asteroid")
    observations.refuse(_ASTEROID_ONLY_KEYS, "needs the section `asteroid`", "observations")
