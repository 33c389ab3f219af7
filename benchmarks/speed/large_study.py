"""Second thoughts about a large study, and readers beside its run."""

import argparse
import logging
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from asktell_mm import Optimizer, Study
from asktell_mm.cli.study_file import StudyFile
from asktell_mm.testbed import multi_polygon
from tests.reporting.browser import Page, chromium

from ..common import by_sweeps, markdown_table, positive, print_section

PROBLEM = multi_polygon(10)


def study_file(path: Path, strategy: str, budget: int, reach: float) -> Optimizer:
    lines = [f"budget = {budget}", "seed = 1", f'strategy = "{strategy}"', "[variables]"]
    lines += [f"x{i} = [{-reach}, {reach}]" for i in range(len(PROBLEM.bounds))]
    lines += ["[objectives]", *(f'f{i} = "min"' for i in range(PROBLEM.n_objectives))]
    path.write_text("\n".join(lines))
    return StudyFile(path).optimizer


def seconds_for(action: Callable[[], object]) -> float:
    started = time.perf_counter()
    action()
    return time.perf_counter() - started


def beside_a_run(study: Study, command: str, path: Path) -> tuple[float, float]:
    """The command's time, and the longest that one trial of the run took meanwhile."""

    def one_trial() -> None:
        study.tell(trial := study.ask(), PROBLEM(trial.x))

    started, longest = time.perf_counter(), 0.0
    words = [sys.executable, "-m", "asktell_mm", command, path]
    with subprocess.Popen(words, stdout=subprocess.DEVNULL) as reader:
        while reader.poll() is None:
            longest = max(longest, seconds_for(one_trial))
    if reader.returncode:
        raise RuntimeError(f"{command} failed")
    return time.perf_counter() - started, longest


def measure(path: Path, strategy: str, n: int) -> dict[str, float]:
    logging.disable()
    database, seconds = path.with_suffix(".db"), {}
    with (
        Study.open(database, study_file(path, strategy, n, 100)) as study,
        study.machine.transaction(),
    ):
        seconds["The run itself, in one transaction"] = seconds_for(
            lambda: by_sweeps(study, PROBLEM)
        )
    narrower = study_file(path, strategy, n, 50)
    seconds["Revise"] = seconds_for(lambda: Study.open(database, narrower, revise=True).close())
    with Study.open(database) as study:
        seconds["Reopen a trial"] = seconds_for(lambda: study.reopen(0))
        for command in ("status", "report"):
            names = f"`{command}` beside a run", f"Slowest trial during `{command}`"
            seconds.update(zip(names, beside_a_run(study, command, path), strict=True))
    if shutil.which("chromedriver"):
        with chromium(path.with_suffix(".profile")) as driver:
            opening = seconds_for(lambda: Page(driver, path.with_suffix(".html")))
        seconds["That report opens in Chromium"] = opening
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(f"python -m {__spec__.name}", description=__doc__)
    parser.add_argument("--evaluations", type=positive, default=100_000)
    n, strategies = parser.parse_args().evaluations, ["adaptive", "paper"]
    with tempfile.TemporaryDirectory() as folder:
        columns = [measure(Path(folder, f"{name}.toml"), name, n) for name in strategies]
    rows = ([step, *(f"{column[step]:.2f}" for column in columns)] for step in columns[0])
    print_section(f"A study of {n:,} evaluations", markdown_table(["Seconds", *strategies], rows))


if __name__ == "__main__":
    main()
