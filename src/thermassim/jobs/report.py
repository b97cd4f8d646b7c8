"""Write report.html."""

from thermassim.io.files import read_csv, write_atomically
from thermassim.jobs.job import Job
from thermassim.plots.report import render_report
from thermassim.stages.derived import NOTE_MARK
from thermassim.stages.summary import all_warnings


def main(job: Job) -> None:
    observations, posteriors = job.read("observations"), job.read_posteriors()
    folder = job.outputs[0].parent
    lines = (folder / "derived.txt").read_text(encoding="utf-8").splitlines()
    page = render_report(
        job.analysis.settings,
        observations,
        posteriors,
        all_warnings(observations, posteriors),
        read_csv(folder / "derived.csv"),
        [line.removeprefix(NOTE_MARK) for line in lines if line.startswith(NOTE_MARK)],
        folder / "figures",
    )
    write_atomically(job.outputs[0], page)
