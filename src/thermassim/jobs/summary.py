"""Write summary.csv and summary.txt."""

from thermassim.io.files import write_atomically, write_csv
from thermassim.jobs.job import Job
from thermassim.stages.summary import HEADER, all_warnings, summary_rows, summary_text


def main(job: Job) -> None:
    table, text = job.outputs
    posteriors = job.read_posteriors()
    write_csv(table, HEADER, summary_rows(posteriors))
    write_atomically(
        text, summary_text(posteriors, all_warnings(job.read("observations"), posteriors))
    )
