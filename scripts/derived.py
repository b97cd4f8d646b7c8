"""Write derived.csv and derived.txt."""

from thermassim._stages.derived import HEADER, derive, derived_text
from thermassim._workflow.job import Job, run_job
from thermassim.io._files import write_atomically, write_csv


def main(job: Job) -> None:
    table, text = job.outputs
    rows, notes = derive(job.config, job.read_posteriors())
    write_csv(table, HEADER, rows)
    write_atomically(text, derived_text(rows, notes))


if __name__ == "__main__":
    run_job(main)
