"""thermassim simulate: the forward model's day as a file and a plot."""

from collections.abc import Sequence
from pathlib import Path

from thermassim.analysis.inputs import input_checksums, input_files
from thermassim.config.loading import checked_values, load_analysis
from thermassim.errors import ThermassimError
from thermassim.io.files import csv_text, write_atomically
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
    for assignment in assignments:
        if "=" not in assignment:
            raise ThermassimError(f"--set {assignment}: write NAME=VALUE, as thermal_inertia=300.")
    given = {name.strip(): value for name, value in (a.split("=", 1) for a in assignments)}
    day, assumed = simulate_day(analysis, checked_values(analysis, given))

    if output.suffix.lower() == ".nc":
        day.record_origin(analysis.settings, analysis.settings["seed"], input_checksums(analysis))
        day.write(output)
    else:
        columns = [
            name
            for name, found in day.variables.items()
            if found.dims == day.variables["surface_temperature"].dims
        ]
        write_atomically(
            output, csv_text(columns, zip(*(day[name] for name in columns), strict=True))
        )
    save(forward_day(day), output.with_suffix(".png"))
    for name, value in assumed.items():
        print(f"{name} is estimated in the config; using {value:.4g}. Change it with --set.")
    surface = day["surface_temperature"]
    print(f"The surface ranges from {surface.min():.2f} to {surface.max():.2f} K.")
    for line in day.lines("warnings"):
        print(f"WARNING {line}")
    print(f"Wrote {output} and {output.with_suffix('.png')}.")
