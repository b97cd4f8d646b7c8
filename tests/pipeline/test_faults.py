import fcntl
import os
import resource
import shutil
import signal
import subprocess
import time


def test_a_killed_run_is_finished_by_the_next_with_the_same_numbers(finished, finished_once):
    shutil.rmtree(finished.results)
    process = subprocess.Popen(
        finished.command(),
        cwd=finished.folder,
        env=finished.environment,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )
    while process.poll() is None and not any(finished.results.glob("simulations/*.nc")):
        time.sleep(0.005)
    os.killpg(process.pid, signal.SIGKILL)
    assert process.wait() == -signal.SIGKILL
    assert not (finished.results / "posterior.nc").exists()
    finished.run("summary", "--cores=1")  # which also changes the order of the jobs
    finished.assert_same_numbers(finished_once)


def test_a_truncated_simulation_is_named_and_then_remade(finished, finished_once):
    path = finished.results / "simulations" / "2.nc"
    path.write_bytes(path.read_bytes()[:9000])
    assert "simulations/2.nc is damaged" in finished.run("merge", succeeds=False).stdout
    assert finished.jobs("merge") == {"simulation": 1, "merge": 1}
    finished.assert_same_numbers(finished_once)


def test_a_write_that_fails_halfway_is_named_and_leaves_nothing(finished, finished_once):
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    output = finished.run("merge", "--force", succeeds=False, preexec_fn=limit_file_size).stdout
    assert "posterior.nc: cannot be written" in output
    assert not [*finished.results.glob("*posterior*")]
    finished.run("merge")
    finished.assert_same_numbers(finished_once)


def test_an_unphysical_member_stops_its_job_with_the_cause(finished):
    finished.set("body.day_length_hours", 700)
    finished.set("parameters.thermal_inertia", 1)
    finished.set("parameters.emissivity", {"bounds": [0, 1], "boundary": "clip", "random_walk": 1})
    output = finished.run("merge", succeeds=False).stdout
    ending = output[-1500:]
    assert "A member became unphysical" in ending
    assert "emissivity" in ending
    assert "report.html" in output.partition("out of date:")[2]


def test_two_runs_cannot_share_a_results_folder(finished):
    with (finished.results / ".lock").open("w") as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        assert "in use by another run" in finished.run("merge", "--force", succeeds=False).stdout
    assert (finished.results / "posterior.nc").exists()
