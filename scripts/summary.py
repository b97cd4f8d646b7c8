"""Write summary.csv and summary.txt."""

from thermassim._stages.summary import HEADER, all_warnings, summary_rows, summary_text
from thermassim._workflow.job import Job, run_job
from thermassim.io._files import write_atomically, write_csv


def main(job: Job) -> None:
    table, text = job.outputs
    posteriors = job.read_posteriors()
    write_csv(table, HEADER, summary_rows(posteriors))
    write_atomically(
        text, summary_text(posteriors, all_warnings(job.read("observations"), posteriors))
    )


if __name__ == "__main__":
    run_job(main)
