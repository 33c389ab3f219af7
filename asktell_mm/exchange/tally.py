"""Say what became of a sheet's rows."""

import sys

from ..base.words import printable

MAX_NOTES = 20


def print_counts(done: dict[str, int], skipped: dict[str, int]) -> None:
    counts = [f"{n:,} {what}" for what, n in done.items()]
    counts += [f"{n:,} skipped: {why}" for why, n in skipped.items() if n]
    print(", ".join(counts))


def print_notes(notes: list[str]) -> None:
    for note in notes[:MAX_NOTES]:
        print(printable(note), file=sys.stderr)
    if len(notes) > MAX_NOTES:
        print(f"and {len(notes) - MAX_NOTES:,} more such notes", file=sys.stderr)
