"""The config section ``sites``, which turns the analysis of one site into a map of many."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, model_validator

from thermassim.config.method_keys import Jobs
from thermassim.config.observation_keys import AzimuthFrom, ObservationsKeys
from thermassim.config.parameter_keys import EstimatedKeys
from thermassim.config.raster_keys import RasterKeys
from thermassim.config.site_keys import FigureKeys, SiteKeys
from thermassim.config.table_keys import TableFileKeys
from thermassim.config.values import Number, SettingError, Text, Whole, section_or
from thermassim.io.sources import parameters_fixed_by


def _column_name(given: Any) -> str:
    if isinstance(given, bool) or not isinstance(given, str | int | float) or given == "":
        raise SettingError(f"expected a column's name or {{file: ...}}, found {given!r:.60}")
    if str(given).lower().endswith((".tif", ".tiff", ".nc")):
        raise SettingError(f"a raster is given as {{file: {given}}}")
    return str(given)


def _snap_to_unit_fraction(degrees: float) -> float:
    """Round a cell size to the unit fraction that it stands for, such as 0.03333 to 1/30."""
    parts = round(1 / degrees)
    return 1 / parts if abs(parts * degrees - 1) < 2e-4 else degrees


class SitesKeys(FigureKeys, TableFileKeys):
    """The ``sites`` section. Its sites come from a table, or from the observations' positions."""

    name: Text = "name"
    """The column of `file` that holds the sites' names."""
    latitude: Text = "latitude"
    """The column that holds the latitudes, in degrees. Without `file`, it is a column of the
    observations.
    """
    longitude: Text = "longitude"
    """The column that holds the longitudes, in degrees. Without `file`, it is a column of the
    observations.
    """
    cell_degrees: (
        Annotated[Number, Field(ge=1e-4, le=180), AfterValidator(_snap_to_unit_fraction)] | None
    ) = None
    """Without `file`, the observations' rows or pixels are gathered into cells of this size, in
    degrees, which must divide 180. By default, a pixel or the rows of equal position form a site.
    """
    parameters: dict[str, Annotated[Text | RasterKeys, section_or(RasterKeys, _column_name)]] = (
        Field(default_factory=dict)
    )
    """The parameters that are fixed site by site, as `{parameter: column}` or, from a raster, as
    `{parameter: {file: ...}}`. `slope`, in degrees, may stand for 90° minus `elevation`.
    """
    azimuth_from: AzimuthFrom | None = None
    """Azimuths among `parameters` count clockwise from `north`, as in GIS tools, or from `east`
    towards north. If this is not stated, they count from east, with a warning.
    """
    only: Text | None = None
    """The site of this name gets an ordinary analysis of its own, in place of the map."""
    jobs: Jobs | None = None
    """The number of jobs that share the sites. The default is a power of two that grows with the
    size of the map.
    """
    members: Annotated[Whole, Field(ge=0)] | None = None
    """The number of posterior samples that are kept for each site. With 0, only the summaries are
    kept. The default is `smc.particles`.
    """

    @model_validator(mode="after")
    def _has_one_kind_of_site(self) -> Self:
        if {"slope", "elevation"} <= self.parameters.keys():
            raise SettingError("is 90° minus `elevation`: keep one", "parameters", "slope")
        if self.has_table() and self.cell_degrees:
            advice = f"gathers rows by their own positions: remove `{self.table_key()}`"
            raise SettingError(advice, "cell_degrees")
        if not self.has_table():
            advice = "describes a table of sites: give its `file`, or remove this"
            self.refuse(["name", *TableFileKeys.model_fields], advice)
        cells = 180 / (self.cell_degrees or 1)
        if abs(cells - round(cells)) > 1.1e-4 * cells:
            advice = f"must divide 180, so that all cells are whole: try {180 / round(cells):.6g}"
            raise SettingError(advice, "cell_degrees")
        return self

    def _check_beside_images(self) -> None:
        """Refuse the keys that describe a table, because images say where their own pixels lie."""
        advice = "has no effect beside `observations.images`, which place their pixels: remove it"
        of_a_table = ("file", "data", "latitude", "longitude", "longitude_positive", "latitudes")
        self.refuse(of_a_table, advice, "sites")
        for name, given in self.parameters.items():
            if isinstance(given, str):
                advice = "images have no columns: give a raster, as {file: ...}"
                raise SettingError(advice, "sites", "parameters", name)

    def check_against(
        self,
        site: SiteKeys,
        observations: ObservationsKeys | None,
        parameters: Mapping[str, object],
    ) -> None:
        """Check that the other sections give what a map needs, and do not contradict it."""
        if observations and observations.images:
            self._check_beside_images()
        if self.has_table() and not (observations and observations.site):
            table = f"sites.{self.table_key()}"
            advice = f"is required beside `{table}`: the column that names each row's site"
            raise SettingError(advice, "observations", "site")
        if not observations or not (observations.has_table() or observations.images):
            raise SettingError("is required beside `sites`", "observations", "file")
        if observations.site and not self.has_table():
            advice = (
                "is required beside `observations.site`. Remove that to gather rows by position"
            )
            raise SettingError(advice, "sites", "file")
        if observations.noon_utc:
            advice = "each site has its own noon: give a `local_time` column, or use a `timeline`"
            raise SettingError(advice, "observations", "noon_utc")
        if not self.only:
            site.refuse(["latitude", "longitude"], "comes from `sites`: remove it", "site")
        advice = "describes the table: move it to `sites`"
        site.refuse(["longitude_positive", "latitudes"], advice, "site")
        for key in ("level", "radii_km"):
            own, other = getattr(self, key), getattr(site, key)
            if own and other and own != other:
                raise SettingError(f"differs from `sites.{key}`: keep one", "site", key)
        for name in parameters_fixed_by(self.parameters):
            if isinstance(parameters.get(name), EstimatedKeys):
                raise SettingError("is fixed by `sites.parameters`: keep one", "parameters", name)
