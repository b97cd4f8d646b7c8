"""Write lookup.nc."""

from thermassim.analysis.grids import LookupPlan
from thermassim.io.sun import read_day
from thermassim.jobs.job import Job
from thermassim.physics.sky import Day
from thermassim.stages.lookup import compute_lookup
from thermassim.stages.setup import sky_of


def main(job: Job) -> None:
    analysis = job.analysis
    with job.reading_the_users_files():
        seen = job.input("observations.nc")
        sky = sky_of(analysis, job.read("observations")) if seen else Day(read_day(analysis.site))
    job.write(compute_lookup(analysis, sky, LookupPlan(**analysis.settings["lookup"])))
