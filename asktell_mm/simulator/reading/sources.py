"""Where each output comes from: the entries of a study file's [outputs]."""

import re
from collections.abc import Collection, Mapping
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any

from ...base import checks
from ...base.errors import InputError, blamed_on
from ...problem.expressions import Expression, names_in
from ...problem.goals import MAX_OUTPUTS
from ...problem.syntax import parse
from ...problem.variables import Variable
from ..files import inside_trial
from . import patterns
from .series import TAKES
from .tables import TABLES

KEYS = ("file", "after", "pattern", "column", "value", "take", "tables")
MAX_COLUMN = 100_000

_CELL = re.compile(r"c[1-9][0-9]{0,4}")


class Source:
    """One entry, checked as far as it can be without the other names."""

    def __init__(self, entry: object) -> None:
        self.settings = given = checks.table(entry, KEYS)
        for key in ("file", "after", "value", "take"):
            if key in given and not (isinstance(given[key], str) and given[key].strip()):
                raise InputError(f"{key} must be quoted text, got {checks.brief(given[key])}")
        self.file = inside_trial(given["file"], "file") if "file" in given else None
        self.after: str = given.get("after", "")
        if "\n" in self.after:
            raise InputError("after must be a part of one line")
        self.pattern = patterns.compiled(given["pattern"]) if "pattern" in given else None
        self.column: str | int | None = given.get("column")
        if self.column is not None and not (isinstance(self.column, str) and self.column.strip()):
            self.column = checks.whole(self.column, "column", 1, MAX_COLUMN)
        self.take = checks.one_of(given.get("take", "last").lower(), {t: t for t in TAKES}, "take")
        self.tables = str(given.get("tables", "first")).lower()
        checks.one_of(self.tables, dict.fromkeys(TABLES), "tables")
        self.value: str | None = given.get("value")
        with blamed_on("value"):
            names = [] if self.value is None else names_in(parse(self.value))
        self.cells = [name for name in names if _CELL.fullmatch(name)]
        self._check_combination()

    @property
    def is_by_name(self) -> bool:
        return not (self.pattern or self.column or self.value)

    def _check_combination(self) -> None:
        if self.column is not None and (self.pattern or self.value):
            raise InputError("column excludes pattern and value; in a value, column 3 is c3")
        if self.value and not self.cells and len(self.settings) > 1:
            raise InputError(
                "its value uses no cell (c1, c2, ...), so nothing would be read; "
                "use one, or keep value alone"
            )
        if "tables" in self.settings and (self.pattern or not (self.column or self.cells)):
            raise InputError("tables is for a column, or a value of a table's cells; leave it out")
        if self.pattern and self.pattern.groups > 1 and not self.value:
            raise InputError(
                f'its pattern has {self.pattern.groups} groups; choose one with value = "c1", '
                "or write the others as (?:...)"
            )
        if self.pattern and any(int(cell[1:]) > self.pattern.groups for cell in self.cells):
            raise InputError(
                f"its value needs more groups than the pattern's {self.pattern.groups}"
            )


class Plan:
    """The sources of all values of one problem, in an order in which they can be worked out."""

    def __init__(
        self,
        sources: Mapping[str, Source],
        usual_file: Path | None,
        variables: Collection[str],
        names: Collection[str],
    ) -> None:
        self.sources = {name: Source({}) for name in names} | dict(sources)
        self.expressions: dict[str, Expression] = {}
        self.derived: set[str] = set()
        self.files = {name: source.file or usual_file for name, source in self.sources.items()}
        self.needs: dict[str, list[str]] = {name: [] for name in self.sources}
        known = dict.fromkeys([*variables, *self.sources])
        for name, source in sources.items():
            with blamed_on(f"[outputs] {name}"):
                if name in variables:
                    raise InputError("that is a variable's name; rename one of them")
                if source.value:
                    self._take_value(name, source, known)
        try:
            self.order = list(TopologicalSorter(self.needs).static_order())
        except CycleError as error:
            raise InputError(
                f"[outputs] {' needs '.join(reversed(error.args[1]))}; "
                "read the value under another name, and derive this one from that"
            ) from None

    def check_texts(self, variables: Mapping[str, Variable]) -> None:
        for name, expression in self.expressions.items():
            cells = [] if name in self.derived else self.sources[name].cells
            with blamed_on(f"[outputs] {name}"):
                expression.check_texts({n: v for n, v in variables.items() if n not in cells})

    def _take_value(self, name: str, source: Source, known: Collection[str]) -> None:
        assert source.value
        # By itself, `c1 + c2` can be of two capacitors.
        if len(source.settings) == 1 and all(cell in known for cell in source.cells):
            self.derived.add(name)
        cells = [] if name in self.derived else source.cells
        self.expressions[name] = expression = Expression(source.value, {*known, *cells})
        self.needs[name] = [n for n in expression.names if n in self.sources and n not in cells]


def checked_sources(given: Any) -> dict[str, Source]:
    if not isinstance(given, Mapping) or len(given) > 2 * MAX_OUTPUTS:
        raise InputError(
            f"outputs must be a table of up to {2 * MAX_OUTPUTS:,} entries, such as "
            f"{{'drag': {{'column': 'Cd'}}}}; got {checks.brief(given)}"
        )
    sources = {}
    for name in checks.names(given, "output"):
        with blamed_on(f"[outputs] {name}"):
            sources[name] = Source(given[name])
    return sources
