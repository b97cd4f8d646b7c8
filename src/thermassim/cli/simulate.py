"""The command ``thermassim simulate``, which writes one run of the model as a file and a plot."""

from collections.abc import Sequence
from pathlib import Path

from thermassim.analysis.inputs import input_checksums, input_files
from thermassim.config.loading import checked_values, load_analysis
from thermassim.errors import ThermassimError
from thermassim.io.files import csv_text, write_atomically
from thermassim.reporting.figures.folders import figures_of
from thermassim.reporting.figures.style import save
from thermassim.stages.targets import target_of


def simulate(path: Path, output: Path | None, assignments: Sequence[str]) -> None:
    """Simulate the config at ``path``, and write its temperatures or fluxes to ``output``.

    Each of the ``assignments`` sets a parameter, as "thermal_inertia=300". The default output is
    ``forward.csv`` in the analysis's results folder.
    """
    analysis = load_analysis(path)
    output = output or Path("results", analysis.settings["name"], "forward.csv")
    if output.suffix.lower() not in (".csv", ".nc"):
        raise ThermassimError(f"{output}: the output must end in .csv or .nc.")
    if output.exists() and any(map(output.samefile, input_files(analysis).values())):
        raise ThermassimError(f"{output} is an input of {path}. Choose another output.")
    given = {}
    for assignment in assignments:
        name, equals, text = assignment.partition("=")
        if not equals:
            raise ThermassimError(f"--set {assignment}: write NAME=VALUE, as thermal_inertia=300.")
        given[name.strip()] = text
    run = target_of(analysis).simulate(checked_values(analysis, given))
    if output.suffix.lower() == ".nc":
        checksums = input_checksums(analysis)
        run.result.record_origin(analysis.settings, analysis.settings["seed"], checksums)
        run.result.write(output)
    else:
        columns = run.columns
        write_atomically(output, csv_text(list(columns), zip(*columns.values(), strict=True)))
    save(figures_of(run.simulation)["forward"](), output.with_suffix(".png"))
    for name, value in run.simulation.assumed.items():
        print(f"{name} is estimated in the config; using {value:.4g}. Change it with --set.")
    kelvin = run.surface_temperatures
    print(f"The surface ranges from {kelvin.min():.2f} to {kelvin.max():.2f} K.")
    for line in run.warnings:
        print(f"WARNING {line}")
    print(f"Wrote {output} and {output.with_suffix('.png')}.")
