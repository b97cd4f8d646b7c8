"""The command ``thermassim check``, which validates an analysis and says what was read."""

from importlib.util import find_spec
from pathlib import Path

from thermassim.analysis.resolved import Analysis
from thermassim.config.loading import load_analysis
from thermassim.inference.priors import Prior
from thermassim.io.formats.table import Table
from thermassim.io.tables.bands import describe_band, read_band
from thermassim.io.tables.columns import open_table
from thermassim.io.tables.rows import ObservationReader
from thermassim.io.tables.site_parameters import assumed_conventions
from thermassim.stages.fit.fit_checks import assumptions
from thermassim.stages.maps.map_plan import MapPlan
from thermassim.stages.maps.map_rasters import no_raster_note
from thermassim.stages.maps.map_trial import try_sites, with_trial_messages
from thermassim.stages.targets import target_of
from thermassim.wording import NEEDS_RASTERIO, wrapped

_TOPICS = ("Observations", "Site", "Asteroid", "Estimated", "Fixed", "Methods", "WARNING")


def check(path: Path) -> None:
    """Print by topic what a config and its files hold, or raise their first fault."""
    analysis = load_analysis(path)
    if analysis.is_map:
        topics = _describe_map(analysis)
    else:
        topics = target_of(analysis).describe() | {"Fixed": [_fixed(analysis)]}
    if analysis.is_map or analysis.only_site:
        conventions = assumed_conventions(analysis.sites, _table_of_positions(analysis))
        topics["Site"] = [*topics.get("Site", []), *conventions]
    topics["Estimated"] = _estimated(analysis)
    for title in _TOPICS:
        if lines := topics.get(title):
            print(title, *(wrapped(line, "  ") for line in lines), sep="\n")
    print(f"{path} is valid.")


def _describe_map(analysis: Analysis) -> dict[str, list[str]]:
    """Read a map's files and try a few sites, and say by topic what was found."""
    with MapPlan(analysis) as plan:
        tried = try_sites(analysis, plan)
        outline = with_trial_messages(plan.outline(), tried)
        grid = " on a grid" if plan.is_on_a_grid else ""
        notes = [*outline.notes, f"{len(plan.sites):,} sites{grid}, in {len(plan.chunks)} jobs."]
        if not grid:
            notes.append(no_raster_note(analysis, plan.sites.latitude, plan.sites.longitude))
        units = plan.chunk(plan.chunks[0]).units
    warnings = list(outline.warnings)
    if grid and not find_spec("rasterio"):
        warnings.append(f"The run will write no GeoTIFFs. {NEEDS_RASTERIO}")
    for name, unit in units.items():
        band = read_band(analysis.observations.channels[name], unit)
        if band:
            notes.append(f"{name}: {describe_band(band)}.")
    return {"Observations": notes, "Site": [assumptions(analysis)], "WARNING": warnings}


def _table_of_positions(analysis: Analysis) -> Table | None:
    """Return the table of sites, or else the observations' first block if they are a table."""
    source = analysis.sites
    if source.file:
        return open_table(source, [source.latitude, source.longitude, *source.columns.values()])
    if analysis.observations.file:
        return next(iter(ObservationReader(analysis.observations).blocks())).table
    return None


def _estimated(analysis: Analysis) -> list[str]:
    quantities = analysis.parameters.quantities
    return [f"{p.name}: {_prior(p, quantities[p.name].unit)}" for p in analysis.parameters.priors]


def _prior(prior: Prior, unit: str) -> str:
    shape = "log-uniform" if prior.log_uniform else "uniform"
    if prior.isotropic:
        shape = "uniform over the sky,"
    if prior.normal:
        shape = "normal, {:g} ± {:g} (1σ),".format(*prior.normal)
    return f"{shape} from {prior.lower:g} to {prior.upper:g} {'' if unit == '1' else unit}".strip()


def _fixed(analysis: Analysis) -> str:
    """List the fixed parameters, and mark those that have their default value."""
    values = []
    for name, value in analysis.parameters.fixed_in_use.items():
        origin = " (default)" if value == analysis.parameters.quantities[name].default else ""
        values.append(f"{name}={value:g}{origin}")
    return ", ".join(values)
