"""CPU time of the filter, the sampler and the grid search on Ryugu, warm and in one process."""

import time
from collections.abc import Callable

from measure import ROOT

import thermassim
from thermassim.config.loading import load_analysis
from thermassim.inference.problem import silently
from thermassim.stages.prepare.checks import checked_observations
from thermassim.stages.studies.sweep import run_sweep_part


def cpu_seconds(task: Callable[[], object]) -> float:
    times = []
    for _ in range(3):
        start = time.process_time()
        task()
        times.append(time.process_time() - start)
    return min(times)


def main() -> None:
    config = thermassim.load_config(ROOT / "config.yaml")
    analysis = load_analysis(config)
    observations = checked_observations(analysis)
    parts = range(config.sweep.jobs)
    seconds = {
        "filter": cpu_seconds(lambda: thermassim.assimilate(config)),
        "sampler": cpu_seconds(lambda: thermassim.sample_posterior(config)),
        "sweep": cpu_seconds(
            lambda: [run_sweep_part(analysis, observations, n, silently) for n in parts]
        ),
    }
    for name, value in seconds.items():
        print(f"{name:8}{value:6.2f} s of CPU, {value / seconds['filter']:5.1f} times the filter")


if __name__ == "__main__":
    main()
