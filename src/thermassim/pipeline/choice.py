"""Which config a call of Snakemake means."""

import os
from pathlib import Path

from thermassim.analysis.places import narrowed
from thermassim.analysis.resolved import Analysis, Settings
from thermassim.config.loading import load_analysis, load_with_overrides, resolve
from thermassim.errors import ThermassimError
from thermassim.pipeline.snakemake_internals import Host

CONFIG_VARIABLE = "THERMASSIM_CONFIG"


def chosen_analysis(host: Host, config: Settings) -> Analysis:
    """A file is read here: Snakemake would merge it over others and guess its types."""
    if host.is_module:
        if not config:
            raise ThermassimError("give the module an analysis, as `config: config`.")
        return load_analysis(host.file_behind(config) or config)
    given = host.command_line_configs
    if os.environ.get(CONFIG_VARIABLE):
        given.append(os.environ[CONFIG_VARIABLE])
    if len(given) > 1:
        raise ThermassimError("give one config file: it describes the whole analysis.")
    if not given and not Path("config.yaml").exists():
        raise ThermassimError(f"{Path.cwd()} has no config.yaml. Name one with --configfile.")
    path = Path(given[0] if given else "config.yaml")
    return narrowed(resolve(load_with_overrides(path, host.overrides)))
