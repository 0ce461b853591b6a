import json
import multiprocessing
import shutil
from pathlib import Path
from threading import Event

import numpy as np
import pandas as pd
import psutil
import pytest
from scipy import stats

from mwbench.bench.study import Study, Tolerance, run_study
from mwbench.core.errors import CancelledError, FileFormatError, InputError
from mwbench.models import solve
from mwbench.models.emissivity import Coating, Target

EPS = "substrate.eps_r"
BAND = "1.1GHz:1.16GHz:7"
SAMPLE = Path(__file__).parent / "samples" / "study-version1"


def sweep_of(disc, **options):
    return Study(disc, BAND, vary={EPS: [2.3, 2.32, 2.34]}, solver="cavity", **options)


@pytest.fixture(scope="module")
def long_study(wu):
    study = Study(wu, "1GHz:20GHz:201", vary={EPS: np.linspace(2.1, 2.3, 40)}, solver="cavity")
    return study, run_study(study, workers=1)


def test_the_table_is_tidy_and_holds_the_models_values(disc):
    vary = {EPS: [2.3, 2.4], "feed.x": [10e-3, 20e-3, 30e-3]}
    table = run_study(Study(disc, BAND, vary=vary, solver="cavity")).table
    rows = table[(table[EPS] == 2.4) & (table["feed.x"] == 20e-3)]
    direct = solve(disc.with_values({EPS: 2.4, "feed.x": 20e-3}), BAND, "cavity")
    assert len(table) == 6 * 7
    assert (rows["resistance_ohm"] + 1j * rows["reactance_ohm"]).to_numpy() == pytest.approx(direct.impedance)


def test_yield_agrees_with_the_normal_distribution(disc):
    limit = solve(disc.with_values({EPS: 2.34}), BAND, "cavity").resonances[0]  # one deviation up
    study = Study(
        disc,
        "1GHz:1.3GHz:2",
        tolerances={EPS: Tolerance(0.02)},
        samples=300,
        solver="cavity",
        require=[f"resonance_hz >= {limit} Hz"],
    )
    result = run_study(study)
    (row,) = result.yields.to_dict("records")
    assert row["yield_low"] < stats.norm.cdf(1) < row["yield_high"] < row["yield_low"] + 0.1
    assert result.cases["passed"].equals(result.cases[EPS] <= 2.34)


def test_a_requirement_holds_over_its_band_only(disc):
    result = run_study(sweep_of(disc, require=["s11_db <= -9 @ 1.13GHz"]))
    levels = result.table.loc[np.isclose(result.table["frequency_hz"], 1.13e9), "s11_db"]
    assert result.cases["passed"].tolist() == (levels <= -9).tolist()
    assert 0 < result.cases["passed"].sum() < 3


def test_an_impossible_case_is_named_and_the_rest_are_solved(disc):
    result = run_study(
        Study(disc, BAND, vary={"feed.x": [0.06, 0.02]}, solver="cavity", require=["vswr < 1e9"])
    )
    assert result.cases["passed"].tolist() == [False, True]
    assert "off the metal" in result.warnings[-1]
    assert set(result.table["case"]) == {1}


def test_a_blackbody_plate_follows_fresnel(tmp_path):
    (tmp_path / "foam.csv").write_text(
        "frequency (GHz),eps_real,eps_loss,mu_real,mu_loss\n1,4,1,1,0\n100,4,1,1,0\n"
    )
    plate = Target(shape="plate", coating=Coating(thickness=1e-3, table=tmp_path / "foam.csv"))
    table = run_study(Study(plate, "30GHz", vary={"coating.thickness": [0.0, 0.2]})).table
    index = np.sqrt(4 - 1j)
    assert table["reflectivity"].tolist() == pytest.approx([1, 1, *[abs((1 - index) / (1 + index)) ** 2] * 2])


def test_resumes_where_it_stopped(disc, tmp_path):
    cancel = Event()
    with pytest.raises(CancelledError):
        run_study(sweep_of(disc), tmp_path, progress=lambda done, _: done and cancel.set(), cancel=cancel)
    result = run_study(sweep_of(disc), tmp_path)
    assert result.resumed == 1
    pd.testing.assert_frame_equal(result.table, run_study(sweep_of(disc)).table, check_exact=True)
    (tmp_path / "cases" / "000001.json").write_text('{"values": {"subs')
    assert run_study(sweep_of(disc), tmp_path).resumed == 2


def test_no_other_folder_is_taken_over(disc, tmp_path):
    run_study(sweep_of(disc), tmp_path / "first")
    with pytest.raises(InputError, match="another study"):
        run_study(sweep_of(disc.with_values({"feed.x": 0.02})), tmp_path / "first")
    with pytest.raises(InputError, match="holds no study"):
        run_study(sweep_of(disc), tmp_path)


def test_format_version_one_resumes_and_a_newer_one_is_refused(disc, tmp_path):
    folder = shutil.copytree(SAMPLE, tmp_path / "study")
    assert run_study(sweep_of(disc), folder).resumed == 2
    (folder / "study.json").write_text('{"format_version": 2}')
    with pytest.raises(FileFormatError, match="newer mwbench"):
        run_study(sweep_of(disc), folder)


def test_local_processes_give_the_serial_table(long_study):
    study, serial = long_study
    pd.testing.assert_frame_equal(run_study(study, workers=2).table, serial.table, check_exact=True)


@pytest.mark.validation
def test_local_processes_survive_a_killed_worker(long_study):
    study, serial = long_study
    others, killed = set(multiprocessing.active_children()), []

    def kill_one(done, _):
        if done and not killed:
            killed.append(next(iter(set(multiprocessing.active_children()) - others)))
            killed[0].kill()

    pd.testing.assert_frame_equal(run_study(study, workers=2, progress=kill_one).table, serial.table)
    assert killed[0].exitcode


def test_a_dask_cluster_gives_the_serial_table_though_a_worker_is_killed(long_study):
    distributed = pytest.importorskip("distributed")
    study, serial = long_study
    loopback = {"host": "127.0.0.1", "dashboard_address": None}
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        silence_logs=50,
        **loopback,
    )

    class Assassin(distributed.SchedulerPlugin):
        """It runs in the scheduler, so it strikes while the worker holds cases however fast they go."""

        finished, victim = 0, None

        def transition(self, key, start, finish, *_, **details):
            self.finished += finish == "memory"
            if self.finished >= 20 and self.victim is None:
                busy = [worker for worker in cluster.scheduler.workers.values() if worker.processing]
                self.victim = psutil.Process(busy[0].pid)
                self.victim.kill()

    assassin = Assassin()
    with cluster:
        cluster.scheduler.add_plugin(assassin)
        result = run_study(study, scheduler=cluster.scheduler_address)
        assert assassin.victim.pid not in [worker.pid for worker in cluster.scheduler.workers.values()]
    pd.testing.assert_frame_equal(result.table, serial.table, check_exact=True)


def test_the_command_writes_tables_and_plots_and_resumes(cli, wu, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    wu.with_values({"feed.gap": 0.4e-3}).save("wu.toml")
    words = [
        "study",
        "wu.toml",
        "--vary",
        "feed.inset=0mm:3mm:4",
        "--freq",
        "6GHz:8GHz:5",
        "--solver",
        "cavity",
    ]
    document = json.loads(cli(*words, "--json").stdout)
    assert [case["feed.inset"] for case in document["cases"]] == [0, 1e-3, 2e-3, 3e-3]
    folder = Path(document["folder"])
    assert len(pd.read_csv(folder / "table.csv", comment="#")) == len(document["rows"]) == 20
    assert all((folder / f"plot.{kind}").stat().st_size > 5000 for kind in ("png", "svg", "pdf"))
    assert "4 were solved earlier" in cli(*words).stdout


def test_the_command_draws_tolerances_of_a_target(cli, tmp_path):
    (tmp_path / "plate.toml").write_text(
        'shape = "plate"\ncoating = { thickness = "2 mm", material = "CR112" }\n'
    )
    outcome = cli(
        "study",
        tmp_path / "plate.toml",
        "--freq",
        "18.7GHz",
        "--theta",
        "0,20",
        "--samples",
        20,
        "--json",
        "--tolerance",
        "coating.thickness=uniform:10%",
        "--require",
        "emissivity>0.5",
        "--out",
        tmp_path / "out",
    )
    document = json.loads(outcome.stdout)
    assert all(1.8e-3 <= case["coating.thickness"] <= 2.2e-3 for case in document["cases"])
    assert (len(document["rows"]), document["yields"][0]["samples"]) == (80, 20)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ([], "needs a parameter"),
        (["--vary", "patch.length=15:17:3"], "has no unit"),
        (["--vary", "patch.lenth=15mm:17mm:3"], "did you mean 'length'"),
        (["--vary", "patch=1:2:3"], "is a table"),
        (["--vary", "substrate.eps_r=2:3"], "first:last:count"),
        (["--vary", "substrate.eps_r=2:3:999999999999"], "limit"),
        (["--vary", "substrate.eps_r=0.1,0.2"], "no case could be solved"),
        (["--tolerance", "feed.inset=5%"], "cannot be a percentage"),
        (["--tolerance", "substrate.eps_r=0.1", "--samples", "999999999"], "limit"),
        (["--vary", "substrate.eps_r=2,3", "--require", "gain>5"], "cannot be required"),
        (["--vary", "substrate.eps_r=2,3", "--require", "vswr<2@9GHz"], "none of the study's frequencies"),
        (["--vary", "substrate.eps_r=2,3", "--scheduler", "nonsense://127.0.0.1:1"], "Dask"),
    ],
)
def test_bad_options_get_one_sentence_and_leave_nothing(cli, wu, tmp_path, options, words):
    wu.save(tmp_path / "wu.toml")
    outcome = cli(
        "study",
        tmp_path / "wu.toml",
        "--freq",
        "7GHz",
        "--solver",
        "cavity",
        "--out",
        tmp_path / "out",
        *options,
    )
    assert outcome.status == 2
    assert words in outcome.stderr
    assert not (tmp_path / "out").exists()
