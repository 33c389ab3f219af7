"""Remember where each value was found, to notice when a later trial finds it elsewhere."""

import json
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

FILE = ".places"
MAX_BYTES = 2**22

_FIGURE = re.compile(r"(?<![^\W\d]|\d)\d[\w.:+-]*|\b(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun) \w{3}\b|\W")


def wording(text: str, choices: Iterable[str]) -> str:
    """Without what differs from design to design: numbers, dates, paths and chosen words."""
    chosen = "".join(rf"|(?<!\w){re.escape(choice)}(?!\w)" for choice in choices if choice)
    return " ".join(
        _FIGURE.sub(" ", re.sub(rf"(?i)\S*[/\\]\S*[/\\]\S*{chosen}", " ", text)).split()
    )


def first_place(folder: Path, key: str, trial: str, place: str) -> tuple[str, str]:
    """The trial that first found it, and where. A file, since processes and runs share it."""
    with suppress(OSError), (folder / FILE).open("a+b", buffering=0) as file:
        for _ in range(2):  # of trials that append at the same time, all then see the same first
            file.seek(0)
            for line in file.read(MAX_BYTES).splitlines():
                with suppress(ValueError, TypeError):
                    known, its_trial, its_place = json.loads(line)
                    if known == key:
                        return its_trial, its_place
            if file.tell() < MAX_BYTES:
                file.write(f"\n{json.dumps([key, trial, place])}".encode())
    return trial, place
