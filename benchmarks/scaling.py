"""What ten times the size costs, as a ratio of CPU time within one run."""

import os
from collections.abc import Callable

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
from methods import cpu_seconds

from thermassim.inference.likelihood import Likelihood, Noise

Task = Callable[[], object]


def misfit(rows: int) -> Task:
    """500 members, in the batches that the sampler would use."""
    ones, batch = np.ones(rows), min(500, 2**18 // rows)
    likelihood = Likelihood(
        ones, ones, ones, 0 * ones.astype(int), ones, hours=np.arange(rows) / 99
    )
    predicted, noise = np.zeros((rows, batch)), Noise(0, np.ones(batch), np.ones(batch))
    return lambda: [likelihood.log_density(predicted, noise) for _ in range(round(500 / batch))]


def tenfold(what: str, task: Callable[[int], Task], size: int) -> None:
    small, large = (cpu_seconds(task(n)) for n in (size, 10 * size))
    print(
        f"{size:,} {what} take {small:.3g} s, and ten times as many {large / small:.1f} times that"
    )


def main() -> None:
    tenfold("rows with a smooth misfit", misfit, 500)


if __name__ == "__main__":
    main()
