"""An asteroid's files, tables, figures and page, from values made by hand."""

import dataclasses
import io
import re

import numpy as np
import pandas as pd
import pytest
import xarray
from support import example

import thermassim
from thermassim.config.loading import load_analysis
from thermassim.data.asteroid_results import (
    AsteroidPosterior,
    BestFitModel,
    SimulatedAsteroid,
    View,
)
from thermassim.data.fluxes import Asteroid, Epochs, Exposures, Fluxes, Gains
from thermassim.data.labels import Label
from thermassim.data.posterior import Estimate, Evidence, Fit
from thermassim.data.runs import Accuracy, SamplerRuns
from thermassim.io.results.asteroid_files import (
    ANY_POSTERIOR,
    ASTEROID,
    SIMULATED_ASTEROID,
    columns_over_rows,
)
from thermassim.io.results.result import Result
from thermassim.physics.body.mesh import Mesh
from thermassim.physics.body.spectra import Passband
from thermassim.physics.body.spin import Spin
from thermassim.reporting.figures.distributions import histogram
from thermassim.reporting.figures.folders import site_figures
from thermassim.reporting.figures.style import rendered
from thermassim.reporting.pages.report import render_report
from thermassim.reporting.summary import summarise_posteriors
from thermassim.stages.asteroid.asteroid_checks import unconstrained_inertia_notes

ODD = r"<b>$\odd{$"
MESH = Mesh.ellipsoid([1.8, 1.2, 1]).of_diameter(17)
INERTIA = Label("thermal_inertia", "thermal inertia", "J m-2 K-1 s-1/2")


def fitted(epochs=6, bands=5, gains=2):
    """Every datum is 1.1 times the model, of which a gain explains 1.05."""
    random = np.random.default_rng(0)
    epoch, band = np.divmod(np.arange(epochs * bands), bands)
    vectors = random.normal(size=(2, epochs, 3))
    passbands = [Passband.at(8.0 + 3 * n) for n in range(bands)]
    exposures = Exposures(Epochs(2451000.5 + np.arange(epochs), *vectors), passbands, epoch, band)
    predicted = exposures.wavelength * (1 + epoch)
    names = [f"{ODD}, night {n}" for n in range(gains)]
    stated = Gains(names, np.full(gains, 0.05), epoch == np.arange(gains)[:, None])
    lines = np.arange(epoch.size) + 2
    fluxes = Fluxes(exposures, [ODD], 0 * epoch, lines, 1.1 * predicted, predicted / 20, stated)
    sun = np.array([0.6, 0, 0.8])
    kelvin = 150 + 200 * (MESH.normals @ sun).clip(0)
    view = View(0, MESH.vertices, MESH.facets, kelvin, sun, np.array([0, 1.0, 0]))
    longitudes, grid = np.arange(360.0, 0, -10), np.linspace(4, 45, 42)
    curve = 8 + np.sin(np.radians(longitudes))
    below = 30.0 + 50 * np.arange(epochs)
    gain = np.full(epoch.size, 1.05)
    samples = random.normal(300, 20, (2, 50))
    counts, accuracy = [np.ones(2, int)] * 5, [Accuracy(0, 0, 0)] * 2
    return AsteroidPosterior(
        runs=SamplerRuns([INERTIA], {INERTIA.name: samples}, np.ones(2), *counts, accuracy),
        parameters={INERTIA.name: Estimate(INERTIA, samples, np.linspace(10, 900, 50), 1, 1.0)},
        implied={},
        fit=Fit(np.tile(predicted, (2, 50, 1)), np.ones((2, 50)), 1.0, None),
        assumes="Smooth ground.",
        notes=["A note."],
        warnings=[],
        evidence=Evidence(1.0, 0.1),
        fluxes=fluxes,
        gains=1 + 0.01 * np.arange(gains) + random.normal(0, 0.001, (2, 50, gains)),
        best_fit=BestFitModel(predicted, gain, view, grid, grid, 0, longitudes, curve, below),
    )


def body_of(posterior):
    return Asteroid(MESH, Spin(np.nan, np.nan, 5.27, yorp=1e-8), posterior.fluxes)


def simulated_from(posterior, **changes):
    fluxes = dataclasses.replace(posterior.fluxes, **changes)
    best_fit = posterior.best_fit
    kelvin = np.tile(best_fit.view.temperature, (len(fluxes.exposures.epochs), 1))
    mesh = MESH.vertices, MESH.facets
    values = {INERTIA: 300.0}
    return SimulatedAsteroid(fluxes, best_fit.predicted, *mesh, kelvin, best_fit.view, values, {})


@pytest.mark.parametrize("gains", [0, 2])
def test_files_lose_nothing(tmp_path, gains):
    posterior = fitted(gains=gains)
    body = body_of(posterior)
    unmeasured = dataclasses.replace(body.fluxes, value=body.fluxes.value * np.nan, notes=["a"])
    body = dataclasses.replace(body, fluxes=unmeasured)
    for layout, value in ((ASTEROID, body), (ANY_POSTERIOR, posterior)):
        layout.encode(value).write(tmp_path / "a.nc")
        again = layout.decode(Result.read(tmp_path / "a.nc"))
        np.testing.assert_equal(dataclasses.asdict(again), dataclasses.asdict(value))
    assert xarray.load_dataset(tmp_path / "a.nc").gain.dims == ("simulation", "member", "gain_name")
    assert len(thermassim.summary(xarray.load_dataset(tmp_path / "a.nc"))) == 1 + gains


def test_simulated_channels_lie_side_by_side_in_the_files_order(tmp_path):
    channels = {"channels": ["band", "b"], "channel": np.array([0, 0, 1, 1])}
    simulated = simulated_from(fitted(1, 4), line=np.array([5, 9, 3, 9]), **channels)
    columns = columns_over_rows(simulated)
    np.testing.assert_equal(columns["line"], [3, 5, 9])
    np.testing.assert_equal(columns["band_flux_density"], [np.nan, 8, 11])
    np.testing.assert_equal(columns["b_wavelength"], [14, np.nan, 17])
    path = tmp_path / "forward.nc"
    SIMULATED_ASTEROID.encode(simulated).write(path)
    assert thermassim.summary(path).value.tolist() == [300]
    assert rendered(thermassim.plot(path, "forward"))


def test_the_data_are_drawn_where_their_ratio_to_the_model_puts_them():
    drawings = site_figures([fitted(3, 2)])
    own, others = (bars[0].get_xydata().T for bars in drawings["spectrum"]().axes[0].containers)
    for wavelength, flux in (own, others):  # the spectrum is 1 Jy for each µm
        np.testing.assert_allclose(flux, wavelength * 1.1 / 1.05)
    rotation, flux = drawings["light_curve"]().axes[0].containers[0][0].get_xydata().T
    np.testing.assert_allclose(rotation, [330, 280, 230])
    np.testing.assert_allclose(flux, 1.1 / 1.05 * (8 + np.sin(np.radians([30, 80, 130]))))
    np.testing.assert_allclose(drawings["residuals"]().axes[0].lines[-1].get_ydata(), -1)


def test_the_nearer_of_two_facets_is_painted_last_and_the_far_side_not_at_all():
    posterior = fitted()
    triangle = np.array([[0.0, 0, 0], [1, 0, 0], [0, 1, 0]])
    view = dataclasses.replace(
        posterior.best_fit.view,
        vertices=np.vstack([triangle + np.array([0, 0, 1]), triangle]),
        facets=np.array([[0, 1, 2], [3, 4, 5], [5, 4, 3]]),
        temperature=np.array([300.0, 200, 100]),
    )
    best_fit = dataclasses.replace(posterior.best_fit, view=view)
    figure = site_figures([dataclasses.replace(posterior, best_fit=best_fit)])["shape"]()
    assert figure.axes[0].collections[0].get_array().tolist() == [200, 300]


@pytest.mark.parametrize("size", [(1, 1, 0), (2000, 1, 2)])
def test_figures_cope_with_any_size_and_any_name(size):
    result = ANY_POSTERIOR.encode(fitted(*size)).to_xarray()
    for name in ("spectrum", "light_curve", "residuals"):
        assert rendered(thermassim.plot(result, name))


def test_every_gain_is_in_the_table_and_the_furthest_are_in_the_text():
    posterior = fitted(12, 1, 12)
    table, text = summarise_posteriors(body_of(posterior), [posterior])
    means = pd.read_csv(io.StringIO(table)).set_index("parameter")["mean"]
    for n in range(12):
        assert means[f"gain: {ODD}, night {n}"] == pytest.approx(1 + 0.01 * n, abs=0.001)
        assert (f"night {n} " in text) == (n >= 4)


def test_the_report_shows_the_asteroid(tmp_path):
    posterior = fitted()
    for name in site_figures([posterior]):
        (tmp_path / f"{name}.png").write_bytes(b"")
    analysis = load_analysis(example("synthetic"))
    page = render_report(analysis, body_of(posterior), [posterior], tmp_path, {})
    findings = page.partition("Data and settings")[0]
    for words in ("for 30 fitted", "thermal light curve", "Porosity", "Conductivity", "&lt;b&gt;$"):
        assert words in findings
    assert "filter" not in findings
    assert ODD not in findings


EVEN = (np.arange(1000) + 0.5) / 1000


def having(*estimates, **changes):
    """A posterior with further parameters, each given as a label, samples and a prior."""
    posterior = fitted(gains=0)
    more = {label.name: Estimate(label, x.reshape(2, -1), prior) for label, x, prior in estimates}
    return dataclasses.replace(posterior, parameters=posterior.parameters | more, **changes)


def words_of(posterior, folder, analysis=None):
    for name in site_figures([posterior]):
        (folder / f"{name}.png").write_bytes(b"")
    analysis = analysis or load_analysis(example("synthetic"))
    page = render_report(analysis, body_of(posterior), [posterior], folder, {})
    return " ".join(re.sub("<[^>]*>", " ", page.partition("Data and settings")[0]).split())


def test_a_skewed_diameter_leads_with_its_median_and_the_albedo_follows(tmp_path):
    size = Label("diameter_km", "diameter", "km"), 1 + 1 / EVEN[5::10] ** 0.5, 30 * EVEN
    albedo = Estimate(Label("geometric_albedo", "geometric albedo", "1"), EVEN.reshape(2, -1))
    posterior = having(size, implied={"geometric_albedo": albedo})
    analysis = load_analysis(example("asteroid/config"))
    lead = words_of(posterior, tmp_path, analysis).partition("Quote")[0]
    assert re.search(r"diameter is 2.4 km \(median.*albedo is 0.50 ± 0.58.*inertia is", lead)
    assert "(median 2.4)" in summarise_posteriors(body_of(posterior), [posterior]).text


def test_an_angle_that_spans_half_the_circle_is_not_called_constrained(tmp_path):
    samples = np.random.default_rng(0).normal(359, 45, 100) % 360
    azimuth = Label("azimuth", "azimuth", "degree", period=360), samples, 360 * EVEN
    assert re.search(r"Azimuth 4\d% Only weakly", words_of(having(azimuth), tmp_path))


def test_an_unconstrained_inertia_is_no_result_anywhere_and_gives_no_porosity(tmp_path):
    posterior = having((INERTIA, 50 * 20 ** EVEN[5::10], 10 * 1000**EVEN))
    notes = list(unconstrained_inertia_notes(posterior.parameters))
    words = words_of(dataclasses.replace(posterior, notes=notes), tmp_path)
    assert "but not its thermal inertia" in words
    for absent in ("The thermal inertia is", "Constrained by", "Porosity"):
        assert absent not in words


def test_the_text_has_no_unknown_spin_and_no_error_of_zero():
    period = Label("period_hours", "period", "h"), 2 * 24**EVEN, 2 * 24**EVEN
    posterior = having(period, evidence=Evidence(1.0, 0.001))
    table, text = summarise_posteriors(body_of(posterior), [posterior], ["period_hours"])
    assert ("period_hours" in table, "period_hours" in text) == (True, False)
    assert "log evidence 1.00 ± 0.01" in text


@pytest.mark.parametrize(("samples", "scale"), [(EVEN**1.1, "linear"), (2 * 24**EVEN, "log")])
def test_only_samples_that_crowd_at_the_low_end_get_a_log_axis(samples, scale):
    figure = histogram([having((INERTIA, samples, samples))], INERTIA.name)
    assert figure.axes[0].get_xscale() == scale
    assert not any(label.get_text() for label in figure.axes[0].get_xticklabels(minor=True))


def test_undated_rows_are_given_no_date():
    posterior = fitted(1)
    posterior.fluxes.exposures.epochs.jd[:] = 2451545
    for name in ("shape", "spectrum", "light_curve", "residuals"):
        axes = site_figures([posterior])[name]().axes[0]
        assert "JD" not in axes.get_title("left") + axes.get_xlabel()


@pytest.mark.parametrize(("sun", "explained"), [([0.6, 0, 0.8], False), ([0, 0.6, 0.8], True)])
def test_polar_night_is_explained_unless_the_sun_is_over_the_equator(sun, explained):
    posterior = fitted()
    posterior.best_fit.view.sun[:] = sun
    texts = site_figures([posterior])["shape"]().axes[0].texts
    assert any("polar night" in text.get_text() for text in texts) == explained
