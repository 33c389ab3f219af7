"""Drive a slow, flaky simulator in several processes. Kill this and start it again: it resumes.

Where should a robot arm wait, to be near both the conveyor and the shelf? Each spot between the
two is a trade-off, and the arm can reach each with its elbow bent either way.

Progress is kept in arm.ckpt in the current folder; delete that file to start afresh.
"""

import subprocess
import sys
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from pathlib import Path

from asktell_mm import Optimizer, Result, Trial

# -S only makes Python start faster; any program can stand here.
SIMULATOR = [sys.executable, "-S", str(Path(__file__).parent / "arm" / "arm.py")]
CHECKPOINT = Path("arm.ckpt")
BUDGET = 400
WORKERS = 8


def simulate(trial: Trial) -> list[float]:
    command = [*SIMULATOR, str(trial.params["shoulder"]), str(trial.params["elbow"])]
    process = subprocess.run(command, capture_output=True, text=True, check=True, timeout=60)
    return [float(line.split("=")[1]) for line in process.stdout.splitlines()]


def start_or_resume() -> Optimizer:
    if CHECKPOINT.exists():
        optimizer = Optimizer.load(CHECKPOINT)
        print(f"Resuming: {optimizer.n_evaluated} evaluated, {len(optimizer.pending)} to run again")
        return optimizer
    return Optimizer(
        {"shoulder": (-90, 150), "elbow": (-150, 150)},
        objectives={"to_conveyor": "min", "to_shelf": "min"},
        budget=BUDGET,
        seed=1,
    )


def optimize(optimizer: Optimizer) -> None:
    with ThreadPoolExecutor(WORKERS) as pool:
        # After a kill, the trials that were out go first.
        running = {pool.submit(simulate, trial): trial for trial in optimizer.pending}
        while not optimizer.done:
            while len(running) < min(WORKERS, BUDGET - optimizer.n_evaluated):
                trial = optimizer.ask()
                running[pool.submit(simulate, trial)] = trial
            optimizer.save(CHECKPOINT)

            for future in wait(running, return_when=FIRST_COMPLETED).done:
                trial = running.pop(future)
                try:
                    optimizer.tell(trial, future.result())
                except subprocess.SubprocessError as error:
                    optimizer.fail(trial, reason=str(error))
    optimizer.save(CHECKPOINT)


def show_alternatives(result: Result) -> None:
    balanced = result.f.max(axis=1).argmin()
    print("The most balanced trade-off, and other designs that come close to it:")
    for row in [balanced, *result.alternatives(balanced)]:
        (shoulder, elbow), (to_conveyor, to_shelf) = result.x[row], result.f[row]
        print(
            f"  shoulder {shoulder:4.0f}, elbow {elbow:4.0f}: "
            f"{to_conveyor:.2f} m to the conveyor, {to_shelf:.2f} m to the shelf"
        )


if __name__ == "__main__":
    optimizer = start_or_resume()
    optimize(optimizer)
    result = optimizer.result()
    print(f"{optimizer.n_evaluated} evaluated, {optimizer.n_failed} failed: {result.message}")
    show_alternatives(result)
