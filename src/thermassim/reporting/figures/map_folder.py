"""A map's figures."""

from functools import partial
from pathlib import Path

from thermassim.io.results.result import Result
from thermassim.reporting.figures.map_figures import estimate_map, flag_map
from thermassim.reporting.figures.style import save_folder


def save_map_figures(map_merge: Result, folder: Path, threads: int) -> tuple[()]:
    names = map_merge.attrs["parameters"].split() + map_merge.attrs["implied"].split()
    # The members would only be copied to each process.
    for name in names:
        map_merge.variables[name] = map_merge.variables[name]._replace(values=map_merge[name][:0])
    figures = {f"map_{name}": partial(estimate_map, map_merge, name) for name in names}
    save_folder(figures | {"map_flags": partial(flag_map, map_merge)}, folder / "figures", threads)
    return ()


JOB = save_map_figures
