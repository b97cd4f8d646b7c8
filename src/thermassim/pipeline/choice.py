"""Which config a call of Snakemake means."""

import os
from pathlib import Path
from typing import Any

from snakemake.common.configfile import load_configfile

from thermassim.analysis.places import narrowed
from thermassim.analysis.resolved import Analysis, Settings
from thermassim.config.loading import load_analysis, load_with_overrides, resolve
from thermassim.errors import ThermassimError

CONFIG_VARIABLE = "THERMASSIM_CONFIG"


def chosen_analysis(workflow: Any, config: Settings) -> Analysis:
    """A file is read here: Snakemake would merge it over others and guess its types."""
    if not workflow.modifier.is_main_snakefile():
        if not config:
            raise ThermassimError("give the module an analysis, as `config: config`.")
        files = [path for path in workflow.configfiles if load_configfile(path) == config]
        return load_analysis(files[0] if files else config)
    given = [*workflow.overwrite_configfiles, *filter(None, [os.environ.get(CONFIG_VARIABLE)])]
    if len(given) > 1:
        raise ThermassimError("give one config file: it describes the whole analysis.")
    if not given and not Path("config.yaml").exists():
        raise ThermassimError(f"{Path.cwd()} has no config.yaml. Name one with --configfile.")
    path = Path(given[0] if given else "config.yaml")
    return narrowed(resolve(load_with_overrides(path, workflow.config_settings.config or {})))
