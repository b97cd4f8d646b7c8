"""Write figures/."""

from thermassim.jobs.job import Job
from thermassim.plots.figures import save_figures


def main(job: Job) -> None:
    save_figures(job.read_posteriors(), job.outputs[0], job.threads)
