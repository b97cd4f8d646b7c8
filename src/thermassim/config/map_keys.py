"""The section that turns one site into a map."""

from collections.abc import Mapping
from typing import Self

from pydantic import Field, model_validator

from thermassim.config.method_keys import Jobs
from thermassim.config.observation_keys import AzimuthFrom, Observations, TableFile
from thermassim.config.parameter_keys import Estimated
from thermassim.config.site_keys import Site
from thermassim.config.values import SettingError, Text


class Sites(TableFile):
    name: Text = "name"
    latitude: Text = "latitude"
    longitude: Text = "longitude"
    parameters: dict[str, Text] = Field(default_factory=dict)
    azimuth_from: AzimuthFrom = "east"
    only: Text | None = None
    jobs: Jobs | None = None

    @model_validator(mode="after")
    def _has_file(self) -> Self:
        self.require_file()
        return self

    def check_beside(
        self, site: Site, observations: Observations | None, parameters: Mapping[str, object]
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
        for name in self.parameters:
            if isinstance(parameters.get(name), Estimated):
                raise SettingError("is fixed by `sites.parameters`: keep one", "parameters", name)
