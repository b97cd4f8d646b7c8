"""Write calibration.nc, with its table and figure."""

from thermassim.io.files import write_csv
from thermassim.jobs.job import Job
from thermassim.plots.studies import rank_histograms
from thermassim.plots.style import save
from thermassim.stages.calibration import HEADER, coverage_rows, merge_calibration


def main(job: Job) -> None:
    calibration = merge_calibration(job.read_all("calibration_part"))
    job.write(calibration)
    write_csv(job.outputs[1], HEADER, coverage_rows(calibration))
    save(rank_histograms(calibration), job.outputs[2])
