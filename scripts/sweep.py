"""Write sweep.nc, with its table and figure."""

from thermassim._stages.sweep import HEADER, best_fit_rows, merge_sweep
from thermassim._workflow.job import Job, run_job
from thermassim.io._files import write_csv
from thermassim.plots._studies import sweep_profiles
from thermassim.plots._style import save


def main(job: Job) -> None:
    sweep = merge_sweep(job.config, job.read_all("sweep_part"))
    job.write(sweep)
    write_csv(job.outputs[1], HEADER, best_fit_rows(sweep))
    save(sweep_profiles(sweep), job.outputs[2])


if __name__ == "__main__":
    run_job(main)
