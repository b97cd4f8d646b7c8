"""Write figures/."""

from thermassim._workflow.job import Job, run_job
from thermassim.plots._figures import draw_figures
from thermassim.plots._style import save


def main(job: Job) -> None:
    for name, figure in draw_figures(job.read_posteriors()):
        save(figure, job.outputs[0] / f"{name}.png", job.outputs[0] / f"{name}.pdf")


if __name__ == "__main__":
    run_job(main)
