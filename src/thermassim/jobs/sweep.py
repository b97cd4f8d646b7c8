"""Write sweep.nc, with its table and figure."""

from thermassim.io.files import write_csv
from thermassim.jobs.job import Job
from thermassim.plots.studies import sweep_profiles
from thermassim.plots.style import save
from thermassim.stages.sweep import HEADER, best_fit_rows, merge_sweep


def main(job: Job) -> None:
    sweep = merge_sweep(job.analysis, job.read_all("sweep_part"))
    job.write(sweep)
    write_csv(job.outputs[1], HEADER, best_fit_rows(sweep))
    save(sweep_profiles(sweep), job.outputs[2])
