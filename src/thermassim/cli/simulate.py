"""thermassim simulate: the forward model's day as a file and a plot."""

from collections.abc import Sequence
from pathlib import Path

from thermassim.analysis.inputs import input_checksums, input_files
from thermassim.config.loading import checked_values, load_analysis
from thermassim.errors import ThermassimError
from thermassim.io.files import csv_text, write_atomically
from thermassim.io.results.forward_layout import columns_over_time, encode_simulated
from thermassim.reporting.figures.style import save
from thermassim.reporting.figures.time_series import forward_day
from thermassim.stages.forward import simulate_day


def simulate(path: Path, output: Path | None, assignments: Sequence[str]) -> None:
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
    day = simulate_day(analysis, checked_values(analysis, given))

    if output.suffix.lower() == ".nc":
        result = encode_simulated(day)
        checksums = input_checksums(analysis)
        result.record_origin(analysis.settings, analysis.settings["seed"], checksums)
        result.write(output)
    else:
        columns = columns_over_time(day)
        write_atomically(output, csv_text(list(columns), zip(*columns.values(), strict=True)))
    save(forward_day(day), output.with_suffix(".png"))
    for name, value in day.assumed.items():
        print(f"{name} is estimated in the config; using {value:.4g}. Change it with --set.")
    surface = day.surface_temperature
    print(f"The surface ranges from {surface.min():.2f} to {surface.max():.2f} K.")
    for line in day.warnings:
        print(f"WARNING {line}")
    print(f"Wrote {output} and {output.with_suffix('.png')}.")
