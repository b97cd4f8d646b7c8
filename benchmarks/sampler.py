"""The sampler beside nautilus on Ryugu: model evaluations and CPU for 1,000 effective samples."""

import os
import time

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import nautilus
import numpy as np
from measure import ROOT

from thermassim.config.loading import load_analysis
from thermassim.inference.sampler.tempering import sample
from thermassim.stages.prepare.checks import checked_observations
from thermassim.stages.prepare.problems import problem_of

RUNS, PARTICLES, POINTS = 100, 500, [0.025, 0.5, 0.975]


def show(name: str, calls: float, cpu: float, effective: float, *answer: object) -> None:
    cost = f"{1000 * calls / effective:7,.0f} evaluations, {1000 * cpu / effective:5.1f} s"
    print(f"{name:10}{cost}; quantiles of the thermal inertia and log evidence:", *answer)


def main() -> None:
    analysis = load_analysis(ROOT / "config.yaml")
    problem = problem_of(analysis, checked_observations(analysis))
    start = time.process_time()
    runs = [sample(problem, PARTICLES, np.random.default_rng(seed)) for seed in range(RUNS)]
    cpu, samples = time.process_time() - start, np.array([run.samples for run in runs])
    # What a run is worth follows from how much its mean varies between runs.
    worth = samples.var(axis=(0, 2)) / samples.mean(axis=2).var(axis=0, ddof=1)
    print(
        "A run is worth", dict(zip(analysis.parameters.free, worth.round().tolist(), strict=True))
    )
    calls, evidence = np.mean([(run.evaluations, run.log_evidence) for run in runs], axis=0)
    quantiles = np.quantile(samples[:, 0], POINTS).round(1)
    show("ours", calls, cpu / RUNS, min(worth[0], PARTICLES), quantiles, evidence.round(2))

    def from_cube(cube: np.ndarray) -> np.ndarray:
        return np.transpose([p.quantile(x) for p, x in zip(problem.priors, cube.T, strict=True)])

    start = time.process_time()
    theirs = nautilus.Sampler(
        from_cube,
        lambda x: problem.log_likelihood(x.T),
        len(problem.priors),
        vectorized=True,
        seed=1,
    )
    theirs.run(n_eff=10_000)
    cpu, (points, log_weights, _) = time.process_time() - start, theirs.posterior()
    quantiles = np.quantile(
        points[:, 0], POINTS, weights=np.exp(log_weights), method="inverted_cdf"
    )
    show("nautilus", theirs.n_like, cpu, theirs.n_eff, quantiles.round(1), round(theirs.log_z, 2))


if __name__ == "__main__":
    main()
