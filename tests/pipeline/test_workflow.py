import base64
import json
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from html.parser import HTMLParser

import pandas as pd
import pytest
import xarray
from projects import Project
from support import MARA, ROOT, quietly

import thermassim
from thermassim.io.files import checksum
from thermassim.io.results.posterior_files import POSTERIOR
from thermassim.io.results.result import Result
from thermassim.reporting.summary import summary_text


def test_the_run_ends_with_the_estimates_and_where_the_files_are(finished_once):
    ending = finished_once.output.rpartition("steps (100%) done")[2]
    assert re.search(r"thermal_inertia +\d+\.?\d* ± ", ending)
    assert str(finished_once.results) in ending


def test_a_posterior_with_a_warning_is_not_offered_for_quoting(finished_once):
    filtered, sampled = (
        POSTERIOR.decode(Result.read(finished_once.results / n)) for n in ("posterior.nc", "smc.nc")
    )
    assert "quote this" in summary_text([filtered, sampled], [])
    assert "quote this" not in summary_text([filtered, sampled], ["rows count twice."])
    doubted = summary_text([filtered, replace(sampled, warnings=["runs disagree."])], [])
    assert "quote this" not in doubted
    assert "WARNING Bayesian posterior: runs disagree." in doubted


def test_a_warning_about_the_filter_alone_leaves_the_samplers_result_to_quote(finished):
    finished.set("filter.rotations", 1)
    said = " ".join(finished.run().stdout.split())
    assert "WARNING Ensemble filter: thermal_inertia has not settled" in said
    assert "Bayesian posterior (quote this)" in said
    page = Page(finished.results / "report.html").text
    assert "Quote the Bayesian posterior" in page
    assert "before you quote anything" not in page
    assert "Ensemble filter: thermal_inertia has not settled" in page
    with pytest.warns(thermassim.ThermassimWarning, match="^Ensemble filter: "):
        thermassim.assimilate(finished.config)


def test_the_sampler_alone_gives_every_table_and_figure_and_the_report(finished, finished_once):
    shutil.rmtree(finished.results)
    finished.set("filter", False)
    finished.set("calibration", {"truths": 2, "jobs": 1})
    jobs = finished.jobs("all", "calibration")
    assert not jobs.keys() & {"lookup", "simulation", "merge"}
    xarray.testing.assert_equal(finished.load("smc.nc"), finished_once.load("smc.nc"))
    for table in ("summary", "derived", "calibration"):
        assert set(pd.read_csv(finished.results / f"{table}.csv").method) == {"smc"}
    ours, both = (
        {p.stem for p in x.results.glob("figures/*.png")} for x in (finished, finished_once)
    )
    assert both - ours == {"convergence"}
    page = Page(finished.results / "report.html")
    assert len(page.links) == len(ours)
    assert "ensemble filter" not in page.text.lower()


def test_the_workflow_and_the_python_functions_give_the_same_numbers(finished_once):
    for method, file in [
        (thermassim.assimilate, "posterior.nc"),
        (thermassim.sample_posterior, "smc.nc"),
    ]:
        direct = quietly(method, finished_once.folder / "config.yaml")
        xarray.testing.assert_equal(direct, finished_once.load(file))


def test_every_netcdf_file_says_what_it_holds_and_where_it_came_from(finished_once):
    files = [*finished_once.results.rglob("*.nc")]
    assert len(files) == 4 + 3 + 2
    for path in files:
        data = xarray.load_dataset(path)
        assert (data.format_version, data.thermassim_version, data.seed) == (
            1,
            thermassim.__version__,
            1,
        )
        assert json.loads(data.settings)["body"]["distance_au"] == 1.2456
        assert all("long_name" in variable.attrs for variable in data.variables.values())
        assert (
            path.name == "lookup.nc" or checksum(MARA) in json.loads(data.input_checksums).values()
        )


def test_the_tables_hold_both_methods(finished_once):
    summary, derived = (
        pd.read_csv(finished_once.results / f"{n}.csv") for n in ("summary", "derived")
    )
    statistics = ["unit", "mean", "two_sigma", "q025", "median", "q975"]
    assert [*summary] == ["method", "parameter", *statistics]
    assert [*derived] == ["method", "law", "quantity", *statistics]
    assert derived.groupby("method").size().to_dict() == {"esrf": 4, "smc": 4}
    for method, file in [("esrf", "posterior.nc"), ("smc", "smc.nc")]:
        inertia = finished_once.load(file).thermal_inertia
        row = summary.set_index(["method", "parameter"]).loc[method, "thermal_inertia"]
        assert inertia.dims == ("simulation", "member")
        assert (row["mean"], row["two_sigma"]) == pytest.approx(
            (inertia.values.mean(), 2 * inertia.values.std(ddof=1))
        )


def test_there_is_every_figure_and_a_log_for_every_job(finished_once):
    names = [
        "histogram_thermal_inertia",
        "histogram_view_factor",
        "residuals",
        "convergence",
        "corner",
        "day",
        "depth_time",
    ]
    found = {path.name for path in (finished_once.results / "figures").glob("[!.]*")}
    assert found == {f"{name}.{kind}" for name in names for kind in ("png", "pdf")}
    logs = [path.read_text() for path in (finished_once.results / "logs").iterdir()]
    assert len(logs) == 13
    assert all("wrote results" in log for log in logs)


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_the_report_is_self_contained_and_keeps_the_users_text_as_text(finished):
    credit = "<script>alert(1)</script> {{ 7 * 7 }} & Co"
    finished.set("observations.credit", credit)
    assert finished.jobs() == {"report": 1}
    page = Page(finished.results / "report.html")
    assert credit in page.text
    assert not page.tags & {"script", "link", "iframe"}
    assert len(page.links) == 7
    assert all(
        base64.b64decode(link.removeprefix("data:image/png;base64,"))[1:4] == b"PNG"
        for link in page.links
    )
    assert re.search(r"Thermal inertia[\d.]+%Constrained by the data", page.text)
    assert re.search(r"View factor[\d.]+%Only echoes the prior", page.text)


def test_snakemakes_own_report_holds_the_figures_and_the_tables(finished):
    page = finished.results / "snakemake.html"
    finished.run("--report", str(page))
    held = page.read_text(encoding="utf-8")
    for name in ("corner.png", "summary.csv", "derived.csv", "report.html"):
        assert f'"filename": "{name}"' in held


def test_warnings_reach_the_terminal_the_files_and_the_report_with_the_sampler_off(finished):
    finished.set("parameters.thermal_inertia.bounds", [150, 250])
    output = finished.run("--config", "smc=false").stdout
    texts = [output, (finished.results / "summary.txt").read_text(encoding="utf-8")]
    texts += [
        finished.load("posterior.nc").attrs["warnings"],
        Page(finished.results / "report.html").text,
    ]
    assert all("ends on its upper bound" in text for text in texts)
    assert set(pd.read_csv(finished.results / "summary.csv").method) == {"esrf"}
    assert "out of date:\n  smc.nc" in output


def test_another_config_inherits_nothing(finished):
    finished.run("observations", "--configfile", "examples/synthetic.yaml")
    found = xarray.load_dataset(finished.folder / "results" / "synthetic" / "observations.nc")
    settings = json.loads(found.settings)
    assert (settings["site"]["sunrise"], settings["site"]["latitude"]) == (0, 0)
    assert [*settings["observations"]["channels"]] == ["surface"]


def test_calibration_and_sweep_are_scattered_and_merged(finished_studies_once):
    finished = finished_studies_once
    jobs = finished.study_jobs
    assert jobs == {"calibration_part": 2, "calibration": 1, "sweep_part": 2, "sweep": 1}
    assert pd.read_csv(finished.results / "calibration.csv").truths.tolist() == [4] * 4
    best = (
        pd.read_csv(finished.results / "sweep.csv").set_index("parameter").best["thermal_inertia"]
    )
    assert best == pytest.approx(finished.load("smc.nc").thermal_inertia.mean(), abs=12)


def test_all_the_rules_of_one_site_can_be_asked_for_at_once(finished):
    jobs = {path.stem for path in (ROOT / "scripts").glob("*.py")}
    jobs = {name for name in jobs if not name.startswith(("map_", "flux_", "shadows"))}
    scattered = {"simulation", "smc_run", "calibration_part", "sweep_part"}
    targets = [f"{rule}s" if rule in scattered else rule for rule in jobs]
    assert set(finished.jobs(*targets, "--dry-run", "--forceall")) >= jobs
    assert finished.jobs("--dry-run", "--forceall", "--until", "simulation") == {
        "observations": 1,
        "lookup": 1,
        "simulation": 3,
    }


@pytest.mark.parametrize(
    ("place", "value", "expected"),
    [
        ("filter.memebrs", 5, "Did you mean 'members'?"),
        ("parameters.albedo", 2, "parameters.albedo: 2 is impossible"),
        ("observations.file", "absent.csv", "absent.csv"),
        ("observations.valid", "vaild", "no column 'vaild'"),
    ],
)
def test_bad_input_stops_the_run_before_any_job(tmp_path, place, value, expected):
    project = Project.create(tmp_path)
    project.set(place, value)
    assert expected in project.run(succeeds=False).stdout
    assert not project.results.exists()


def test_a_simulation_job_imports_no_heavy_library(finished_once):
    heavy = {"numba", "scipy", "xarray", "pandas", "matplotlib", "snakemake", "pydantic"}
    imports = (ROOT / "scripts" / "simulation.py").read_text().partition("snakemake: Any")[0]
    code = f"{imports}import sys; print(*sys.modules)"
    loaded = subprocess.check_output(
        [sys.executable, "-c", code], cwd=finished_once.folder, text=True
    )
    assert not heavy & set(loaded.split())


def test_snakemakes_linter_finds_only_the_waived_lint(finished_once):
    titles = set(
        re.findall(r"^ +\* (.*):$", finished_once.run("--lint", succeeds=False).stdout, re.M)
    )
    # Every rule runs the installed package; an environment per rule could hold another version.
    assert titles == {"Specify a conda environment or container for each rule."}
