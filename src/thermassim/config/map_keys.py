"""The section that turns one site into a map."""

from collections.abc import Mapping
from typing import Self

from pydantic import Field, model_validator

from thermassim.config.method_keys import Jobs
from thermassim.config.observation_keys import AzimuthFrom, ObservationsKeys, TableFileKeys
from thermassim.config.parameter_keys import EstimatedKeys
from thermassim.config.site_keys import FigureKeys, SiteKeys
from thermassim.config.values import SettingError, Text


class SitesKeys(FigureKeys, TableFileKeys):
    name: Text = "name"
    """The column of the sites' names."""
    latitude: Text = "latitude"
    """The column of latitudes, in degrees."""
    longitude: Text = "longitude"
    """The column of longitudes, in degrees."""
    parameters: dict[str, Text] = Field(default_factory=dict)
    """Parameters that are fixed site by site, each with the name of its column."""
    azimuth_from: AzimuthFrom = "east"
    """`north`: clockwise, as on a compass. `east`: from east towards north."""
    only: Text | None = None
    """The name of one site, which then gets an ordinary analysis in place of the map."""
    jobs: Jobs | None = None
    """How many chunks share the sites. The default gives each at most about 400."""

    @model_validator(mode="after")
    def _has_file(self) -> Self:
        self.require_file()
        return self

    def check_beside(
        self,
        site: SiteKeys,
        observations: ObservationsKeys | None,
        parameters: Mapping[str, object],
    ) -> None:
        if not observations or not observations.site:
            cure = "is required beside `sites`: the column that names each row's site"
            raise SettingError(cure, "observations", "site")
        if observations.noon_utc:
            cure = "each site has its own noon: give a `local_time` column, or use a `timeline`"
            raise SettingError(cure, "observations", "noon_utc")
        for key in ("latitude", "longitude"):
            if getattr(site, key) and not self.only:
                raise SettingError("comes from `sites`: remove it", "site", key)
        for key in ("longitude_positive", "latitudes"):
            if getattr(site, key):
                raise SettingError("describes the table: move it to `sites`", "site", key)
        for key in ("level", "radii_km"):
            own, other = getattr(self, key), getattr(site, key)
            if own and other and own != other:
                raise SettingError(f"differs from `sites.{key}`: keep one", "site", key)
        for name in self.parameters:
            if isinstance(parameters.get(name), EstimatedKeys):
                raise SettingError("is fixed by `sites.parameters`: keep one", "parameters", name)
