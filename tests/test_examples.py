import math
import re
import shutil
import signal
import subprocess
import sys
import time
import tomllib
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import binomtest

from asktell_mm import Optimizer, Study
from asktell_mm.cli.study_file import StudyFile
from tests.adapters.toolchains import output_of, require
from tests.support import blocks, command_line, edit

EXAMPLES = Path(__file__).parents[1] / "examples"
PATIENCE = 300  # seconds; only so that a hang ends


def command(example):
    return [sys.executable, "-W", "error", str(EXAMPLES / example)]


def run(example, folder):
    process = subprocess.run(
        command(example), cwd=folder, capture_output=True, text=True, timeout=PATIENCE
    )
    assert (process.returncode, process.stderr) == (0, "")
    return process.stdout


def wait_for_progress(process, checkpoint, n_evaluated):
    deadline = time.monotonic() + PATIENCE
    while not (checkpoint.exists() and Optimizer.load(checkpoint).n_evaluated >= n_evaluated):
        assert process.poll() is None, "the example ended before it could be killed"
        assert time.monotonic() < deadline, "the example hangs"
        time.sleep(0.05)


@pytest.mark.long
def test_plain_loop_shows_one_trade_off_in_all_nine_niches(tmp_path):
    output = run("plain_loop.py", tmp_path)

    assert "in 9 niches" in output
    designs = re.findall(r"x = \((.+?),(.+?)\)", output)
    segments = sorted((round(float(x1) / 10), round(float(x2) / 10)) for x1, x2 in designs)
    assert segments == [(column, row) for column in (-1, 0, 1) for row in (-1, 0, 1)]


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
@pytest.mark.long
def test_external_simulator_resumes_after_a_kill_and_meets_its_budget_exactly(tmp_path):
    checkpoint = tmp_path / "arm.ckpt"
    with subprocess.Popen(command("external_simulator.py"), cwd=tmp_path) as process:
        try:
            wait_for_progress(process, checkpoint, n_evaluated=100)
        finally:
            process.send_signal(signal.SIGKILL)
    assert process.returncode == -signal.SIGKILL
    killed = Optimizer.load(checkpoint)
    assert killed.pending
    assert not killed.done

    output = run("external_simulator.py", tmp_path)

    assert f"Resuming: {killed.n_evaluated} evaluated, {len(killed.pending)} to run again" in output
    finished = Optimizer.load(checkpoint)
    assert finished.n_evaluated == finished.budget
    assert not finished.pending
    assert 0 < finished.n_failed < finished.budget / 4
    # The order of results differs from run to run, so the printed rows do too.
    assert "m to the shelf" in output
    assert {params["elbow"] > 0 for params in finished.result().params} == {True, False}


def copy_of(example, folder):
    left_by_runs = shutil.ignore_patterns("study.db*", "study.html", "*trials")
    return shutil.copytree(EXAMPLES / example, folder / example, ignore=left_by_runs)


def summary_of(process):
    output, errors = process.communicate(timeout=PATIENCE)
    assert process.returncode == 0, errors
    return output


@pytest.mark.long
def test_the_readme_study(tmp_path):
    folder = copy_of("arm", tmp_path)
    with command_line("run", folder / "study.toml", "--report") as process:
        summary = summary_of(process)

    assert "300 of 300 evaluated" in summary
    assert "the solver did not converge" in summary
    assert "to_conveyor" in (folder / "study.html").read_text("utf-8")
    with Study.open(folder / "study.db") as study:
        result = study.result()
    assert {elbow > 0 for elbow in result.x[:, 1]} == {True, False}
    assert abs(result.f.sum(axis=1) - 2.06).mean() < 0.05  # on the line between the two


def filter_theory(x):
    """The ripple and the attenuation of filter.cir, from its transfer function."""
    s, decibels = 2j * np.pi * np.append(np.arange(1, 1002, 10), 3000), 0
    stages = zip(x.T.reshape(2, 2, -1, 1), [47e-9, 220e-9], [4.7e-9, 1e-9], strict=True)
    for (a, b), feedback, ground in stages:
        decibels -= 20 * np.log10(abs(1 + s * ground * (a + b + s * a * b * feedback)))
    passband = decibels[:, :-1]
    return np.column_stack([np.ptp(passband, axis=1), passband.max(axis=1) - decibels[:, -1]])


def search_in_theory(study, budget):
    with Study.open(study.with_suffix(".db"), StudyFile(study).optimizer) as stored:
        stored.budget = budget
        while not stored.done:
            trials = stored.ask_many(2)  # as the example's `parallel`
            stored.tell_many(trials, values := filter_theory(trials.x), values)


def confirmed_families(study):
    """Those whose design is within 1 dB of the best filter that there is."""
    lines = output_of(sys.executable, study.with_name("families.py"))
    shortfalls = {}
    for family, ripple, attenuation in re.findall(
        r"(.*):.*ripple (\S+) dB, attenuation (\S+) dB", lines
    ):
        # That is a Chebyshev filter, whose polynomial of order 4 is 577 at 3.
        shortfall = 10 * math.log10(1 + (10 ** (float(ripple) / 10) - 1) * 577**2) - float(
            attenuation
        )
        assert shortfall > -0.2
        shortfalls[family] = max(shortfall, shortfalls.get(family, 0))
    return [family for family, shortfall in shortfalls.items() if shortfall < 1]


@pytest.mark.long
def test_ngspice_confirms_the_four_families_of_the_filter(tmp_path):
    require(shutil.which("ngspice"), "ngspice")
    study = copy_of("filter", tmp_path) / "study.toml"
    # Most seeds are there well within the example's budget. The paper's strategy never is.
    for budget in range(500, 5001, 250):
        search_in_theory(study, budget)
        if len(families := confirmed_families(study)) == 4:
            break
    assert len(families) == 4

    # ngspice takes over, and gives what theory would have given.
    edit(study, "budget = 3000", f"budget = {budget + 200}")
    with command_line("run", study) as process:
        assert f"{budget + 200:,} evaluated, 0 failed" in summary_of(process)
    with Study.open(study.with_suffix(".db")) as stored:
        rows = stored.history()[budget:]
    x = np.array([[*row.params.values()] for row in rows])
    simulated = [[row.values["ripple"], row.values["attenuation"]] for row in rows]
    np.testing.assert_allclose(simulated, filter_theory(x), atol=0.01)
    check_the_shares_with_real_resistors(study)


def check_the_shares_with_real_resistors(study):
    """`confirm` against 1,000 direct simulations, of the design that is nearest to a limit."""
    with Study.open(study.with_suffix(".db")) as stored:
        result = stored.result(tolerance=0.02)
    row = np.abs(result.f[:, 0] - 2.8).argmin()
    ids = result.ids[[row, *result.alternatives(row, within=0.5)]]
    with command_line("confirm", study, *ids, "-n", 40) as process:
        said = process.communicate(timeout=PATIENCE)[0]
    shares = re.findall(r"(\d+)% \((\d+) to (\d+)\)", said)
    assert len(shares) == len(ids) > 1

    # One ngspice runs them all, without the code that is checked.
    circuit, _, control = study.with_name("filter.cir").read_text().partition(".control")
    script, built = (
        "",
        np.random.default_rng(0).normal(result.x[row], result.x[row] / 100, (1000, 4)),
    )
    for resistors in built:
        for name, value in zip(["x1.ra", "x1.rb", "x2.ra", "x2.rb"], resistors, strict=True):
            script += f"\nalter r.{name} = {value}"
        script += control.partition("quit")[0] + "destroy all"
    deck = re.sub(r"\{\{\w+\}\}", "1k", circuit) + f".control{script}\nquit\n.endc\n.end\n"
    printed = subprocess.run(["ngspice", "-b"], input=deck, capture_output=True, text=True).stdout
    ripple, attenuation = (
        np.array(re.findall(rf"^{name} = (\S+)", printed, re.M), dtype=float)
        for name in ("ripple", "attenuation")
    )
    np.testing.assert_allclose(ripple, filter_theory(built)[:, 0], atol=0.01)
    direct = np.mean((ripple <= 3) & (attenuation >= 35))
    assert binomtest(round(int(shares[0][0]) * 0.4), 40, direct).pvalue > 0.001


def stages_theory(c1, c2, t):
    """The step response of stages.cir."""
    a, b = 1e4 * c1, 1e4 * c2
    return 1 - (a * np.exp(-t / a) - b * np.exp(-t / b)) / (a - b)


@pytest.mark.long
def test_the_calibration_in_ngspice_finds_both_orders_of_the_stages(tmp_path):
    require(shutil.which("ngspice"), "ngspice")
    study = copy_of("calibration", tmp_path) / "study.toml"
    t, volts = np.loadtxt(study.with_name("measured.csv"), delimiter=",", skiprows=1).T
    assert np.std(volts - stages_theory(100e-9, 470e-9, t)) == pytest.approx(0.005, rel=0.2)
    with command_line("run", study) as process:
        assert "120 of 120 evaluated, 0 failed" in summary_of(process)
    with Study.open(study.with_suffix(".db")) as stored:
        result = stored.result()
        for row in stored.history():
            c1, c2 = row.params.values()
            theory = stages_theory(c1, c2 * (1 + 1e-6), t)  # it has no value for equal stages
            misfit = np.sqrt(np.mean((theory - volts) ** 2))
            assert row.values["misfit"] == pytest.approx(misfit, abs=5e-4)

    np.testing.assert_allclose(
        sorted((1e9 * result.x).tolist()), [[100, 470], [470, 100]], rtol=0.1
    )
    assert len(set(result.niche)) == 2


def beam_theory(params):
    """The mass, and the deflection that bending alone gives."""
    sections = [(params[f"b{i}"], params[f"h{i}"]) for i in (1, 2, 3)]
    arms = [(600**3 - 400**3), (400**3 - 200**3), 200**3]
    flexibility = sum(arm / (b * h**3 / 12) for arm, (b, h) in zip(arms, sections, strict=True))
    return sum(200 * b * h for b, h in sections) * 7.85e-6, 1000 * flexibility / (3 * 210_000)


@pytest.mark.long
def test_the_beam_in_calculix_agrees_with_beam_theory(tmp_path):
    require(shutil.which("ccx"), "calculix-ccx")
    study = copy_of("beam", tmp_path) / "study.toml"
    edit(study, "budget = 400", "budget = 60")
    with command_line("check", study) as process:
        assert "mass = 7.065" in summary_of(process)
    with command_line("run", study) as process:
        assert "60 of 60 evaluated, 0 failed" in summary_of(process)
    with Study.open(study.with_suffix(".db")) as stored:
        for row in stored.history():
            mass, deflection = beam_theory(row.params)
            assert row.params["h1"] >= row.params["h2"] >= row.params["h3"]
            assert row.values["mass"] == pytest.approx(mass)
            assert 0.9 < row.values["deflection"] / deflection < 1.02  # the corners: 0.93 to 1


def test_calculix_reads_the_whole_of_a_small_number(tmp_path):
    require(shutil.which("ccx"), "calculix-ccx")
    study = copy_of("beam", tmp_path) / "study.toml"
    edit(study.with_name("beam.inp"), "7.85e-9", "{{density}}")
    edit(study, "[[start]]", "density = { low = 1e-9, high = 9e-9 }\n[[start]]\ndensity = 7.85e-9")
    frequencies = []
    for density in "7.85e-09", "7.851234567890123e-09":
        with command_line("check", study, f"density={density}") as process:
            frequencies.append(float(re.search(r"frequency = (\S+)", summary_of(process))[1]))
    assert frequencies == pytest.approx([70.7] * 2, abs=0.1)


@pytest.mark.long
def test_the_network_in_epanet_gives_the_published_design_its_figures(tmp_path):
    require(find_spec("epanet"), "pip install owa-epanet")
    study = copy_of("network", tmp_path) / "study.toml"
    inches = enumerate([18, 10, 16, 4, 16, 10, 10, 1], 1)
    with command_line("check", study, *(f"d{i}={25.4 * d:.1f}" for i, d in inches)) as process:
        values = dict(re.findall(r"(\w+) = (\S+)", summary_of(process)))
    figures = [float(values[name]) for name in ("cost", "pressure", "resilience")]
    assert figures == pytest.approx([419_000, 30.4, 0.21], rel=0.002)

    edit(study, "budget = 2000", "budget = 150")
    with command_line("run", study) as process:
        assert "150 of 150 evaluated, 0 failed" in summary_of(process)
    with Study.open(study.with_suffix(".db")) as stored:
        result = stored.result()
    assert result.f[:, 0].min() >= 419_000
    assert 0 < result.f[:, 1].min() <= result.f[:, 1].max() < 1


@pytest.mark.long
def test_limits_around_a_trade_off_spend_the_next_evaluations_there(tmp_path):
    require(find_spec("epanet"), "pip install owa-epanet")
    study = copy_of("network", tmp_path) / "study.toml"
    [limits] = blocks("docs/results.md", "toml")
    edit(study, "budget = 2000", "budget = 200")
    with command_line("run", study) as process:
        summary_of(process)
    edit(study, "budget = 200", "budget = 350")
    edit(study, "[constraints]\npressure = { min = 30 }", limits.strip())
    with command_line("run", study, "--revise") as process:
        assert "350 of 350 evaluated" in summary_of(process)

    wanted = tomllib.loads(limits)["constraints"]
    with Study.open(study.with_suffix(".db")) as stored:
        inside = [
            row.values["cost"] <= wanted["cost"]["max"]
            and row.values["resilience"] >= wanted["resilience"]["min"]
            for row in stored.history()
        ]
        assert stored.result(tolerance=0.02).f[:, 0].max() <= wanted["cost"]["max"]
    assert sum(inside[200:]) / 150 > 1.5 * sum(inside[:200]) / 200


@pytest.mark.long
def test_fortran_through_a_worker(tmp_path):
    require(shutil.which("gfortran"), "gfortran")
    folder = copy_of("cannon", tmp_path)
    output_of("gfortran", "-Wall", "-Werror", "-o", "cannon", "cannon.f90", cwd=folder)
    study = folder / "study.toml"
    study.write_text(study.read_text().replace(":5555", ":*"))
    with command_line("run", study) as server:
        how = server.stderr.readline().split()[-1], "--template", "cannon.nml", "--", "./cannon"
        with command_line("worker", *how, cwd=folder) as worker:
            assert "200 evaluations" in summary_of(worker)
        assert "200 of 200 evaluated, 0 failed" in summary_of(server)
    with Study.open(folder / "study.db") as stored:
        assert {elevation > 45 for elevation in stored.result().x[:, 1]} == {True, False}


def binary_results(file, kind, attribute):
    """By name, each node's or link's series in SWMM's own binary output."""
    from swmm.toolkit import output, shared_enum

    handle = output.init()
    output.open(handle, str(file))
    try:
        element = shared_enum.ElementType[kind.upper()]
        attribute = getattr(shared_enum, f"{kind}Attribute")[attribute]
        series = getattr(output, f"get_{kind.lower()}_series")
        last = output.get_times(handle, shared_enum.Time.NUM_PERIODS) - 1
        return {
            output.get_elem_name(handle, element, i): np.array(
                series(handle, i, attribute, 0, last)
            )
            for i in range(output.get_proj_size(handle)[element.value])
        }
    finally:
        output.close(handle)


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:builtin type .* has no __module__")  # SWIG's
def test_the_pond_agrees_with_the_binary_results_of_swmm(tmp_path):
    require(find_spec("swmm"), "pip install swmm-toolkit")
    study = copy_of("pond", tmp_path) / "study.toml"
    edit(study, "budget = 120", "budget = 24")
    edit(study, "timeout = 60", "timeout = 60\nkeep = true")
    orifice = 'file = "s100.rpt", after = "Link Flow Summary", row = "OR1", column = 3'
    edit(study, "[outputs]", f"[outputs]\nreleased = {{ {orifice} }}")
    for deck in study.parent.glob("*.inp"):  # so that the binary file has every step's results
        edit(deck, "REPORT_STEP 00:05:00", "REPORT_STEP 00:00:05")
    with command_line("run", study) as process:
        summary, errors = process.communicate(timeout=PATIENCE)
    assert "24 of 24 evaluated, 0 failed" in summary
    assert "it was found under" not in errors
    with Study.open(study.with_suffix(".db")) as stored:
        rows = stored.history()

    for row in rows:
        s2, s10, s100 = (study.with_suffix(".trials") / f"{row.id}/s{n}.out" for n in (2, 10, 100))
        floods = binary_results(s10, "Node", "FLOODING_LOSSES").values()
        binary = {
            "q2": binary_results(s2, "Node", "TOTAL_INFLOW")["OUT1"].max(),
            "q10": binary_results(s10, "Node", "TOTAL_INFLOW")["OUT1"].max(),
            "q100": binary_results(s100, "Node", "TOTAL_INFLOW")["OUT1"].max(),
            "vol100": binary_results(s100, "Node", "PONDED_VOLUME")["POND"].max() / 1000,
            "released": binary_results(s100, "Link", "FLOW_RATE")["OR1"].max(),
            "flood10": sum(map(np.sum, floods)) * 5 / 1000,
        }
        values = row.values
        assert {name: values[name] for name in binary} == pytest.approx(binary, abs=0.003)
        depth = binary_results(s100, "Node", "INVERT_DEPTH")["POND"].max()
        assert values["depth"] == pytest.approx(depth, abs=0.006)
    assert {row.values["flood10"] > 0 for row in rows} == {True, False}
