import gc
import os
import subprocess
import sys

# Before numpy loads: the tests run side by side, and their matrices are small.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Otherwise each of the many subprocesses would compile the whole package again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

import pytest
from hypothesis import settings
from projects import Project

sys.dont_write_bytecode = False
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def finished_once(tmp_path_factory):
    project = Project.create(tmp_path_factory.mktemp("finished") / "prøject one")
    project.output = project.run().stdout
    return project


@pytest.fixture
def finished(finished_once, tmp_path):
    """A private copy of a small, finished run, with its own copy of the source."""
    return finished_once.copy(tmp_path / "prøject two")


# ctypes, platform and matplotlib start these while they are imported.
_LIBRARIES_OWN_PROGRAMS = ("/sbin/ldconfig", "uname", "fc-list")


def pytest_collection_finish():
    gc.freeze()  # The garbage collector then skips the modules, which would take seconds.


def pytest_sessionfinish():
    gc.freeze()


def pytest_addoption(parser):
    parser.addoption("--skip-slow", action="store_true", help="skip each test marked `slow`")
    parser.addoption(
        "--in-process",
        action="store_true",
        help="skip each test that needs Snakemake or a subprocess",
    )


def pytest_runtest_setup(item):
    if item.config.getoption("--skip-slow") and item.get_closest_marker("slow"):
        pytest.skip("is slow")


@pytest.fixture(scope="session", autouse=True)
def _skip_at_the_first_subprocess(request):
    """Tests are recognised by what they do, so that no marker can go out of date."""
    if not request.config.getoption("--in-process"):
        yield
        return
    start_process = subprocess.Popen.__init__

    def skip(*_, **__):
        pytest.skip("needs Snakemake or a subprocess")

    def start_only_for_libraries(process, command, *arguments, **options):
        if command[0] not in _LIBRARIES_OWN_PROGRAMS:
            skip()
        start_process(process, command, *arguments, **options)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(subprocess.Popen, "__init__", start_only_for_libraries)
        patch.setattr(Project, "__init__", skip)
        yield
