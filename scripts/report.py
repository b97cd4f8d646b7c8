"""Write report.html."""

from thermassim._stages.derived import NOTE_MARK
from thermassim._stages.summary import all_warnings
from thermassim._workflow.job import Job, run_job
from thermassim.io._files import read_csv, write_atomically
from thermassim.plots._report import render_report


def main(job: Job) -> None:
    observations, posteriors = job.read("observations"), job.read_posteriors()
    derived_table, derived_text = job.files("derived")
    lines = derived_text.read_text(encoding="utf-8").splitlines()
    page = render_report(
        job.settings,
        observations,
        posteriors,
        all_warnings(observations, posteriors),
        read_csv(derived_table),
        [line.removeprefix(NOTE_MARK) for line in lines if line.startswith(NOTE_MARK)],
        job.files("figures")[0],
    )
    write_atomically(job.outputs[0], page)


if __name__ == "__main__":
    run_job(main)
