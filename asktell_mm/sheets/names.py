"""Recognise our names, however they are written."""

import re
from collections.abc import Collection

from .text import folded

# mass [kg], mass (kg), mass / kg, and what R makes of the first two
_UNIT = re.compile(r"\s*(\[[^\[\]]*\]|\((?:[^()]|\([^()]*\))*\)|\s/\s.+|\.\..*\.)$")
_LONGEST = 300  # characters: a name with its unit


class Names:
    """Recognises names in any letter case, unless two differ in nothing else."""

    def __init__(self, names: Collection[str]) -> None:
        self.exact = set(names)
        self.loose: dict[str, str | None] = {}
        for name in self.exact:
            self.loose[folded(name)] = None if folded(name) in self.loose else name

    def find(self, word: str) -> str | None:
        unescaped = word.removeprefix("'")  # export adds this to what looks like a formula
        for spelling in (word, unescaped):
            if name := spelling if spelling in self.exact else self.loose.get(folded(spelling)):
                return name
        return None


class Headings(Names):
    """Also as a header has them: in a comment, with a unit, or with R's dots for other signs."""

    def __init__(self, names: Collection[str], quantities: Collection[str]) -> None:
        super().__init__(names)
        self._quantities = Names(quantities)
        self._dotted = {re.sub(r"\W", ".", name): name for name in quantities}

    def plain(self, cell: str) -> str | None:
        return self.find(cell) or self.find(cell.lstrip("#%! ")) if cell else None

    def adorned(self, cell: str) -> str | None:
        if not cell or len(cell) > _LONGEST:
            return None
        bare = _UNIT.sub("", cell.lstrip("#%! "))
        return self._quantities.find(bare) or self._dotted.get(cell) or self._dotted.get(bare)
