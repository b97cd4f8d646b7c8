"""The public functions that turn any result into the workflow's tables or one of its figures."""

import threading
import warnings
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, Literal, overload

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from pydantic import ValidationError

from thermassim.analysis.resolved import Analysis
from thermassim.config.method_keys import DerivedKeys
from thermassim.data.posterior import Estimates
from thermassim.data.site_map import Map
from thermassim.errors import ThermassimError, ThermassimWarning
from thermassim.inference.statistics import STATISTICS
from thermassim.io.results.recognition import Recognised, Source, recognise
from thermassim.reporting import map_tables
from thermassim.reporting.figures.folders import Drawings, figures_of, map_figures
from thermassim.reporting.figures.style import rendered
from thermassim.reporting.summary import COLUMNS, PROPERTY_COLUMNS, property_rows, summary_rows
from thermassim.stages.fit.derived import derive

# The first of these that a result has is its default figure.
_DEFAULT_FIGURES = ("day", "spectrum", "map_thermal_inertia")


def summary(result: Source) -> pd.DataFrame:
    """Return the estimates of a result as a table.

    Parameters
    ----------
    result : xarray.Dataset or path
        A result that thermassim returned or wrote.

    Returns
    -------
    pandas.DataFrame
        The table of ``summary.csv`` for a posterior, or of ``map.csv`` for a map. For the result
        of ``simulate``, the parameter values that it used.

    Examples
    --------
    >>> import thermassim
    >>> config = {
    ...     "body": {"day_length_hours": 7.6, "distance_au": 1.2},
    ...     "site": {"latitude": 20},
    ...     "parameters": {"thermal_inertia": 300, "albedo": 0.02, "emissivity": 0.95},
    ... }
    >>> table = thermassim.summary(thermassim.simulate(config))
    >>> float(table.set_index("parameter").value["thermal_inertia"])
    300.0
    """
    value = recognise(result).value
    if isinstance(value, Estimates):
        return pd.DataFrame(summary_rows([value]), columns=list(COLUMNS))
    if isinstance(value, Map):
        return _map_table(
            value, map_tables.ESTIMATE_COLUMNS, map_tables.estimated_quantities(value)
        )
    rows = [(label.name, label.unit, number) for label, number in value.values.items()]
    return pd.DataFrame(rows, columns=["parameter", "unit", "value"])


def derived(
    result: Source,
    *,
    grain_density: float | Mapping[str, Any] | None = None,
    specific_heat: float | Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """Return the conductivity, the porosity and the other quantities that follow from a fit.

    Conductivity and porosity depend on the grain density and the specific heat. These are taken
    from the arguments, or else from the ``derived`` section of the config that made the result.
    The workflow's ``smc.nc`` and ``posterior.nc`` do not record that section, so pass both
    arguments for them. Otherwise the defaults are used, with a warning.

    Parameters
    ----------
    result : xarray.Dataset or path
        The posterior of a spot or an asteroid, or a map, which thermassim returned or wrote.
    grain_density : float or dict, optional
        The density of the grains in kg/m³, or ``{"normal": [mean, sigma]}`` if it is uncertain.
        A map takes neither argument, because it stores the values that its config gave.
    specific_heat : float or dict, optional
        The specific heat capacity in J/kg/K, in the same form.

    Returns
    -------
    pandas.DataFrame
        The table of ``derived.csv``. It has a row for each law and quantity, and in a map for each
        site. The other quantities are the RMS slope of rough ground, the albedos of an asteroid,
        and the properties of regolith.

    Raises
    ------
    ThermassimError
        If the result is not a whole posterior or map, or if an argument is impossible.

    Warns
    -----
    ThermassimWarning
        If a default had to be assumed, or if a law does not apply to a spot or an asteroid.

    Examples
    --------
    >>> import thermassim
    >>> config = {
    ...     "body": {"day_length_hours": 7.6, "distance_au": 1.2},
    ...     "site": {"latitude": 20},
    ...     "observations": {
    ...         "synthetic": {"truth": {"thermal_inertia": 300}, "noise": False},
    ...         "updates": {"start": "19:00", "step_hours": 1, "count": 9},
    ...         "channels": {"T": {"quantity": "surface_temperature", "sigma": 1}},
    ...     },
    ...     "parameters": {
    ...         "thermal_inertia": {"bounds": [50, 1000]},
    ...         "albedo": 0.02,
    ...         "emissivity": 0.95,
    ...     },
    ... }
    >>> table = thermassim.derived(thermassim.sample_posterior(config), grain_density=3000)
    >>> table.query("quantity == 'porosity'").law.tolist()
    ['flynn', 'henke']
    """
    value, settings = recognise(result)
    arguments = {"grain_density": grain_density, "specific_heat": specific_heat}
    given = {key: number for key, number in arguments.items() if number is not None}
    if not isinstance(value, Estimates | Map):
        raise ThermassimError("A simulation has no derived table. Give a posterior or a map.")
    if not settings:
        raise ThermassimError("This result has lost its attribute `settings`. Give the whole one.")
    if isinstance(value, Map):
        if given:
            raise ThermassimError(
                f"A map stores its conductivity and porosity. To change {' and '.join(given)}, "
                "edit the `derived` section of its config and run the map again."
            )
        quantities = map_tables.derived_quantities(Analysis(settings), value)
        return _map_table(value, map_tables.DERIVED_COLUMNS, quantities)
    known = settings.get("derived", {}) | given
    material = _checked_material(known)
    rows, notes = derive(Analysis(settings | {"derived": material}), [value])
    assumed = [f"{key}={number:g}" for key, number in material.items() if key not in known]
    if assumed and any(row.quantity == "porosity" for row in rows):
        notes.append(
            "This result does not record the `derived` section of its config, so the table assumes "
            f"{' and '.join(assumed)}, in SI units. Pass your own values as arguments."
        )
    for note in notes:
        warnings.warn(note, ThermassimWarning, stacklevel=2)
    return pd.DataFrame(property_rows(rows), columns=list(PROPERTY_COLUMNS))


@overload
def plot(result: Source, name: Literal["?"]) -> list[str]: ...  # type: ignore[overload-overlap]
@overload
def plot(result: Source, name: str | None = None) -> Figure: ...
def plot(result: Source, name: str | None = None) -> Figure | list[str]:
    """Draw one of the figures that the workflow saves, or list them.

    The figure belongs to pyplot, so ``plt.show()`` shows it and ``plt.close(figure)`` frees it. A
    notebook shows it once. A figure that is drawn outside the main thread is not given to pyplot.

    Parameters
    ----------
    result : xarray.Dataset or path
        A result that thermassim returned or wrote.
    name : str, optional
        The figure's file name without its ending, such as "corner", or "?" to list the names. The
        default is "day" for a spot, "spectrum" for an asteroid, and "forward" for a simulation.
        For a map it is the thermal inertia, or else the first parameter.

    Returns
    -------
    matplotlib.figure.Figure or list of str
        The figure, or for "?" the names of the figures that this result has.

    Raises
    ------
    ThermassimError
        If the result has no figure of that name. The message lists the choices.

    Examples
    --------
    >>> import thermassim
    >>> config = {
    ...     "body": {"day_length_hours": 7.6, "distance_au": 1.2},
    ...     "site": {"latitude": 20},
    ...     "parameters": {"thermal_inertia": 300, "albedo": 0.02, "emissivity": 0.95},
    ... }
    >>> day = thermassim.simulate(config)
    >>> thermassim.plot(day, "?")
    ['forward']
    >>> figure = thermassim.plot(day)
    >>> figure.set_size_inches(8, 5)
    """
    drawings = _drawings(recognise(result))
    if name is None:
        name = next(each for each in (*_DEFAULT_FIGURES, *drawings) if each in drawings)
    if isinstance(name, str) and name == "?":
        return sorted(drawings)
    if not isinstance(name, str) or name not in drawings:
        raise ThermassimError(
            f"This result has no figure {name!r}. Choose from: {', '.join(sorted(drawings))}."
        )
    figure = drawings[name]()
    # A notebook can display the figure through this method, whichever backend pyplot uses.
    vars(figure)["_repr_png_"] = partial(rendered, figure)
    # The backends that open windows work only in the main thread.
    if threading.current_thread() is threading.main_thread():
        _give_to_pyplot(figure)
    return figure


def _give_to_pyplot(figure: Figure) -> None:
    """Make pyplot manage a figure that was drawn without it."""
    import matplotlib.pyplot as plt

    # Older versions of matplotlib manage only a figure that they believe they have created.
    existing: Any = lambda **_: figure  # noqa: E731
    try:
        plt.figure(FigureClass=existing)
    except ImportError:
        # The chosen backend is missing or has no screen. The figure can be saved without it.
        return
    # Only the inline backend repeats a figure. Any other needs it open, to show it in a window.
    if "inline" in plt.get_backend():
        vars(figure)["_ipython_display_"] = partial(_display_once, figure)


def _display_once(figure: Figure) -> None:
    """Display the figure in a notebook, and keep pyplot from repeating it at the cell's end."""
    import matplotlib.pyplot as plt
    from IPython.display import Image, display

    display(Image(rendered(figure), retina=True))
    plt.close(figure)


def _checked_material(given: Mapping[str, Any]) -> dict[str, Any]:
    """Validate the keys of a ``derived`` section, and fill in its defaults."""
    try:
        return DerivedKeys.model_validate(given).model_dump()
    except ValidationError as error:
        fault = error.errors()[0]
        reason = fault["msg"].removeprefix("Value error, ")
        raise ThermassimError(f"{dict(given)} cannot be used: {reason}") from None


def _drawings(recognised: Recognised) -> Drawings:
    value, settings = recognised
    if isinstance(value, Map):
        return map_figures(value, settings.get("sites", {}).get("cell_degrees"))
    return figures_of(value)


def _map_table(
    whole: Map, columns: Sequence[str], layers: Sequence[map_tables.TableQuantity]
) -> pd.DataFrame:
    """Return a table with one row for each site and layer, whose words fill the ``columns``."""
    table = pd.DataFrame(
        {
            "site": whole.names.repeat(len(layers)),
            "latitude": whole.latitude.repeat(len(layers)),
            "longitude": whole.longitude.repeat(len(layers)),
        }
    )
    if not layers:
        return table.reindex(columns=[*table, *columns, *STATISTICS, "flags"])
    words, numbers, flags = zip(*layers, strict=True)
    for column, cells in zip(columns, zip(*words, strict=True), strict=True):
        table[column] = list(cells) * whole.names.size
    table[list(STATISTICS)] = np.stack(numbers, axis=1).reshape(len(table), len(STATISTICS))
    table["flags"] = np.column_stack(flags).ravel()
    return table
