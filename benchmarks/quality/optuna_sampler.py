"""The Optuna sampler beside Optuna's default one, on SYM-PART's nine equivalent sets."""

import argparse
import time
from itertools import product
from statistics import median

import numpy as np
import optuna

from asktell_mm.integrations.optuna import Sampler

from ..common import Floats, in_workers, markdown_table, positive, print_section
from ..rivals import optuna_objective
from .cases import Case, case_named
from .contest import Scores, best_of, optuna_default, score

SIZE = 100  # designs that are scored


def ours(case: Case, budget: int, size: int, seed: int) -> Floats:
    """Scored from the study's trials, just as the default sampler is."""
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    sampler = Sampler(budget=budget, seed=seed)
    study = optuna.create_study(directions=["minimize"] * case.n_objectives, sampler=sampler)
    study.optimize(optuna_objective(case.bounds, case.evaluate), n_trials=budget)
    return best_of(case, np.array([list(trial.params.values()) for trial in study.trials]), size)


SAMPLERS = {"asktell-mm": ours, "Optuna default": optuna_default}


def run(job: tuple[str, int, int]) -> Scores:
    name, budget, seed = job
    case, started = case_named("SYM-PART"), time.process_time()
    x = SAMPLERS[name](case, budget, SIZE, seed)
    return {"ms": 1000 * (time.process_time() - started) / budget} | score(case, x)


def row(name: str, runs: list[Scores]) -> list[object]:
    medians = (f"{median(r[column] for r in runs):.3g}" for column in ("IGDX", "IGD+", "ms"))
    return [name, ", ".join(str(r["sets"]) for r in runs), *medians]


def main() -> None:
    parser = argparse.ArgumentParser(
        "python -m benchmarks.quality.optuna_sampler", description=__doc__
    )
    parser.add_argument("--budget", type=positive, default=1000)
    parser.add_argument("--seeds", type=positive, default=5)
    parser.add_argument("--processes", type=positive, default=1)
    args = parser.parse_args()
    n = args.seeds
    runs = in_workers(run, list(product(SAMPLERS, [args.budget], range(1, n + 1))), args.processes)
    print_section(
        "Optuna samplers on SYM-PART",
        f"Optuna {optuna.__version__}, {args.budget:,} trials, medians of seeds 1 to {n}.",
        markdown_table(
            ["Sampler", "Sets found of 9, by seed", "IGDX", "IGD+", "CPU ms per trial"],
            (row(name, runs[i * n : (i + 1) * n]) for i, name in enumerate(SAMPLERS)),
        ),
    )


if __name__ == "__main__":
    main()
