"""Write calibration.nc, with its table and figure."""

from thermassim._stages.calibration import HEADER, coverage_rows, merge_calibration
from thermassim._workflow.job import Job, run_job
from thermassim.io._files import write_csv
from thermassim.plots._studies import rank_histograms
from thermassim.plots._style import save


def main(job: Job) -> None:
    calibration = merge_calibration(job.read_all("calibration_part"))
    job.write(calibration)
    write_csv(job.outputs[1], HEADER, coverage_rows(calibration))
    save(rank_histograms(calibration), job.outputs[2])


if __name__ == "__main__":
    run_job(main)
