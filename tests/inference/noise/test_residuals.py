"""The goodness-of-fit tests cost a job nothing until it calls them."""

import subprocess
import sys


def test_the_steps_of_a_map_that_judge_no_fit_do_not_import_scipys_functions():
    code = (
        "import sys, thermassim.stages.maps.map_merge, thermassim.stages.maps.map_trial; "
        "print('scipy.special' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"
