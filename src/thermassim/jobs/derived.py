"""Write derived.csv and derived.txt."""

from thermassim.io.files import write_atomically, write_csv
from thermassim.jobs.job import Job
from thermassim.stages.derived import HEADER, derive, derived_text


def main(job: Job) -> None:
    table, text = job.outputs
    rows, notes = derive(job.analysis, job.read_posteriors())
    write_csv(table, HEADER, rows)
    write_atomically(text, derived_text(rows, notes))
