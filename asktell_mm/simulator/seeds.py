"""The placeholders that tell one trial from another."""

BITS = 29  # some simulators refuse a larger seed; LAMMPS takes up to 900,000,000


def of_trial(trial_id: int) -> dict[str, int]:
    return {"id": trial_id, "seed": _scrambled(trial_id + 1) + 1}


def _scrambled(number: int) -> int:
    """One to one. Neighbouring seeds would start simple generators on similar numbers."""
    for odd in (0x9E3779B1, 0x85EBCA6B):
        number = number * odd % 2**BITS
        number ^= number >> BITS // 2
    return number
