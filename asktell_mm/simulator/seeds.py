"""The placeholders that tell one trial from another."""

from ..problem.scatter import FIRST_ID, MAX_DRAWS

BITS = 29  # some simulators refuse a larger seed; LAMMPS takes up to 900,000,000


def of_trial(trial_id: int) -> dict[str, int]:
    """A rerun's seed is that of its draw: the same for every design, and no trial's."""
    number = trial_id + 1 if trial_id < FIRST_ID else 2**BITS - 1 - trial_id % MAX_DRAWS
    return {"id": trial_id, "seed": _scrambled(number) + 1}


def _scrambled(number: int) -> int:
    """One to one. Neighbouring seeds would start simple generators on similar numbers."""
    for odd in (0x9E3779B1, 0x85EBCA6B):
        number = number * odd % 2**BITS
        number ^= number >> BITS // 2
    return number
