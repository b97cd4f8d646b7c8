"""The parts that an asteroid's files share: its fluxes, a mesh, and a view of it."""

import numpy as np

from thermassim.arrays import Array, Indices
from thermassim.data.asteroid_results import View
from thermassim.data.fluxes import Epochs, Exposures, Fluxes, Gains
from thermassim.io.results.result import Result
from thermassim.physics.body.passband import Passband

JANSKY = "Jy"
JD_TEXT = "Julian date at the asteroid"
_ROW = "observation"


def add_fluxes(result: Result, fluxes: Fluxes) -> None:
    """The remarks have names of their own, because a posterior has others."""
    count = len(fluxes.channels)
    result.add("channel", "channel", list(fluxes.channels), "channel", None)
    result.add("channel_quantity", "channel", ["flux_density"] * count, "quantity", None)
    result.add("channel_unit", "channel", [JANSKY] * count, "unit of its values", None)
    _add_indices(result, "channel_index", _ROW, fluxes.channel, "position in `channel`")
    _add_indices(result, "line", _ROW, fluxes.line, "its line in the file")
    result.add("observed", _ROW, fluxes.value, "observed value", JANSKY, gaps=True)
    result.add("sigma", _ROW, fluxes.sigma, "independent error, 1 sigma", JANSKY, gaps=True)
    _add_exposures(result, fluxes.exposures)
    gains = fluxes.gains
    result.add("gain_name", "gain_name", np.array(gains.names, str), "name of the gain", None)
    result.add("gain_sigma", "gain_name", gains.sigma, "its stated error, 1 sigma", "1")
    applies = gains.applies.astype(np.int8)
    result.add("gain_applies", f"gain_name {_ROW}", applies, "1 where the gain applies", "1")
    result.attrs["data_notes"] = "\n".join(fluxes.notes)
    result.attrs["data_warnings"] = "\n".join(fluxes.warnings)


def fluxes_of(result: Result) -> Fluxes:
    names = list(map(str, result["gain_name"]))
    return Fluxes(
        exposures=_exposures_of(result),
        channels=list(map(str, result["channel"])),
        channel=result["channel_index"].astype(np.intp),
        line=result["line"].astype(np.intp),
        value=result["observed"],
        sigma=result["sigma"],
        gains=Gains(names, result["gain_sigma"], result["gain_applies"].astype(bool)),
        notes=result.lines("data_notes"),
        warnings=result.lines("data_warnings"),
    )


def holds_fluxes(result: Result) -> bool:
    return "epoch_to_observer" in result.variables


def _add_exposures(result: Result, exposures: Exposures) -> None:
    epochs = exposures.epochs
    result.add_index("epoch", len(epochs))
    result.add("epoch_jd", "epoch", epochs.jd, JD_TEXT, "1")
    text = "from the asteroid, ecliptic J2000"
    result.add("epoch_to_sun", "epoch xyz", epochs.to_sun, f"the sun, {text}", "au")
    result.add("epoch_to_observer", "epoch xyz", epochs.to_observer, f"the observer, {text}", "au")
    _add_indices(result, "epoch_index", _ROW, exposures.epoch, "position in `epoch`")
    _add_indices(result, "passband_index", _ROW, exposures.band, "position in `passband`")
    bands = exposures.passbands
    result.add_index("passband", len(bands))
    references = np.array([band.reference for band in bands], float)
    result.add("band_reference", "passband", references, "wavelength of the quoted flux", "um")
    sizes = np.array([band.weights.size for band in bands])
    _add_indices(result, "band_nodes", "passband", sizes, "its share of `band_node`, in turn")
    wavelengths = np.concatenate([band.wavelengths for band in bands])
    weights = np.concatenate([band.weights for band in bands])
    result.add("band_node_um", "band_node", wavelengths, "quadrature node", "um")
    result.add("band_weight", "band_node", weights, "quadrature weight", "1")


def _exposures_of(result: Result) -> Exposures:
    cuts = np.cumsum(result["band_nodes"])[:-1]
    bands = zip(
        np.split(result["band_node_um"], cuts),
        np.split(result["band_weight"], cuts),
        result["band_reference"].tolist(),
        strict=True,
    )
    return Exposures(
        epochs=Epochs(result["epoch_jd"], result["epoch_to_sun"], result["epoch_to_observer"]),
        passbands=[Passband(*parts) for parts in bands],
        epoch=result["epoch_index"].astype(np.intp),
        band=result["passband_index"].astype(np.intp),
    )


def add_mesh(result: Result, vertices: Array, facets: Indices) -> None:
    result.add("vertices", "vertex xyz", vertices, "in the body's frame", "km")
    _add_indices(result, "facets", "facet corner", facets, "positions in `vertex`")


def mesh_of(result: Result) -> tuple[Array, Indices]:
    return result["vertices"], result["facets"].astype(np.intp)


def add_view(result: Result, view: View) -> None:
    frame = "z points to the observer"
    result.attrs["view_epoch"] = int(view.epoch)
    result.add("view_vertices", "view_vertex xyz", view.vertices, f"the shape; {frame}", "km")
    text = "positions in `view_vertex`"
    _add_indices(result, "view_facets", "view_facet corner", view.facets, text)
    text = "smooth ground's temperature at `view_epoch`"
    result.add("view_temperature", "view_facet", view.temperature, text, "K")
    result.add("view_sun", "xyz", view.sun, f"direction of the sun; {frame}", "1")
    result.add("view_pole", "xyz", view.pole, f"direction of the pole; {frame}", "1", gaps=True)


def view_of(result: Result) -> View:
    return View(
        epoch=int(result.attrs["view_epoch"]),
        vertices=result["view_vertices"],
        facets=result["view_facets"].astype(np.intp),
        temperature=result["view_temperature"],
        sun=result["view_sun"],
        pole=result["view_pole"],
    )


def _add_indices(result: Result, name: str, dims: str, values: Indices, text: str) -> None:
    result.add(name, dims, values.astype(np.int32), text, "1")
