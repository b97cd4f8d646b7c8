"""Small analyses of whole asteroids."""

import numpy as np
import pandas as pd
from support import ROOT, quietly

import thermassim
from thermassim.config.loading import load_analysis
from thermassim.inference.sampler.tempering import sample
from thermassim.io.asteroids.flux_files import read_fluxes
from thermassim.stages.targets import target_of

REFERENCE = ROOT / "tests" / "reference"
SPIN = {"longitude": 70, "latitude": -35, "period_hours": 6, "epoch_jd": 2460000, "phase": 20}
VECTORS = {f"to_{name}": [f"{name}_{axis}" for axis in "xyz"] for name in ("sun", "observer")}
PEANUT = str(REFERENCE / "peanut.obj")
COARSE = {"steps_per_rotation": 120, "crater_elements": 32}


def settings_for(folder, rows, shape, spin=SPIN, **parameters):
    """``rows`` has jd, the vectors and wavelength_um, and for a fit flux_jy and error_jy."""
    rows.to_csv(folder / "fluxes.csv", index=False)
    channel = {"quantity": "flux_density", "column": "flux_jy", "sigma": "error_jy"}
    data = {"file": str(folder / "fluxes.csv"), "utc": "jd", "time_format": "jd"} | VECTORS
    data |= {
        "light_time_corrected": True,
        "channels": {"ir": channel | {"wavelength": "wavelength_um"}},
    }
    return {
        "asteroid": {"shape": shape, "spin": spin},
        "observations": data,
        "parameters": {"albedo": 0.06, "emissivity": 0.9, "diameter_km": 2} | parameters,
    }


def fluxes_read(asteroid, observations, needs="values"):
    """Read a table of fluxes as a fit of thermal inertia would, for a sphere by default."""
    analysis = load_analysis(
        {
            "asteroid": {"shape": "sphere", **asteroid},
            "observations": observations,
            "parameters": {
                "thermal_inertia": {"bounds": [10, 1000]},
                "diameter_km": 1,
                "albedo": 0.1,
                "emissivity": 0.9,
            },
        }
    )
    return read_fluxes(analysis.observations, analysis.asteroid, needs)


def fluxes_of(settings, **values):
    return quietly(
        lambda given: thermassim.simulate(given, **values), settings
    ).ir_flux_density.values


def example_rows(every=1):
    """Every few epochs of three visits to a generated ellipsoid, which reflects no sunlight."""
    rows = pd.read_csv(ROOT / "tests" / "asteroid_fluxes.csv")
    rows.columns = [*rows.columns[:-3], "wavelength_um", "flux_jy", "error_jy"]
    rows[["flux_jy", "error_jy"]] /= 1e3
    return rows[rows.index // 3 % every == 0]


def intervals(settings, seed, shares=(0.025, 0.975)):
    """Each parameter's quantiles from one run of the sampler."""
    analysis = load_analysis(settings)
    target = target_of(analysis)
    problem, _ = target.problem(target.prepare())
    samples = sample(problem, 400, np.random.default_rng(seed)).samples
    return dict(zip(analysis.parameters.free, np.quantile(samples, shares, axis=1).T, strict=True))
