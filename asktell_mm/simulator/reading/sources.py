"""Where each output comes from: the entries of a study file's [outputs]."""

import os
import re
from collections.abc import Collection, Mapping
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any

from ...base import checks
from ...base.errors import InputError, blamed_on
from ...expressions.expression import Expression, names_in
from ...expressions.syntax import parse
from ...problem.goals import MAX_OUTPUTS
from ...space.formulas import check_texts
from ...space.variables import Variable
from ..files import inside_trial
from . import patterns
from .measurements import Measurements, read_measurements
from .series import TAKES

KEYS = (
    *("file", "after", "until", "pattern", "row", "column", "value", "take", "tables", "default"),
    *("by", "measured"),
)
TABLES = ("first", "last", "all")
MAX_COLUMN = 100_000

_CELL = re.compile(r"c[1-9][0-9]{0,4}")


class Source:
    """One entry, checked as far as it can be without the other names."""

    def __init__(self, entry: object) -> None:
        if isinstance(entry, str):
            raise InputError(
                f"say what {checks.brief(entry)} is: write it as {{ value = ... }} for a formula, "
                "{ column = ... } for a title, or { pattern = ... }"
            )
        self.settings = given = checks.table(entry, KEYS)
        if isinstance(given.get("measured"), os.PathLike):
            given["measured"] = os.fspath(given["measured"])
        if type(given.get("row")) is int:  # such as a node's number
            given["row"] = str(given["row"])
        for key in ("file", "after", "until", "row", "value", "take", "measured"):
            if key in given and not (isinstance(given[key], str) and given[key].strip()):
                raise InputError(f"{key} must be quoted text, got {checks.brief(given[key])}")
        self.file = inside_trial(given["file"], "file") if "file" in given else None
        self.after, self.until, self.row = (given.get(k, "") for k in ("after", "until", "row"))
        if "\n" in self.after + self.until + self.row:
            raise InputError("after, until and row must each be a part of one line")
        self.default = checks.number(given["default"], "default") if "default" in given else None
        self.pattern = patterns.compiled(given["pattern"]) if "pattern" in given else None
        self.by, self.column = (_column(given.get(key), key) for key in ("by", "column"))
        self.columns = [column for column in (self.by, self.column) if column]
        self.measured = Path(given["measured"]) if "measured" in given else None
        if self.measured:  # its folder differs between machines, and is no part of the fingerprint
            given["measured"] = self.measured.name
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
        if self.default is not None and not self.after:
            raise InputError("default is for a section that is empty; name its heading with after")
        if self.row and self.is_by_name:
            raise InputError("row needs a column, a pattern, or a value of its cells; add one")
        if self.measured or self.by:
            if not (self.measured and self.by and self.column) or self.by == self.column:
                raise InputError(
                    "a comparison needs measured, and two different columns, as in "
                    'column = "level", by = "time", measured = "data.csv"'
                )
            if unfit := [key for key in ("take", "value", "pattern") if key in self.settings]:
                raise InputError(f"measured compares a table's whole column; leave out {unfit[0]}")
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


def _column(given: object, key: str) -> str | int | None:
    if given is None or (isinstance(given, str) and given.strip()):
        return given
    return checks.whole(given, key, 1, MAX_COLUMN)


class Plan:
    """The sources of all values of one problem, in an order in which they can be worked out."""

    def __init__(
        self,
        sources: Mapping[str, Source],
        usual_file: Path | None,
        variables: Collection[str],
        names: Collection[str],
        measurements: Mapping[str, Measurements],
    ) -> None:
        self.measurements = measurements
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
                check_texts(expression, {n: v for n, v in variables.items() if n not in cells})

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


def measurements_of(sources: Mapping[str, Source], here: Path) -> dict[str, Measurements]:
    """Read once, like templates, so that an edit during a run does not change its later trials."""
    measurements = {}
    for name, source in sources.items():
        if source.measured:
            with blamed_on(f"[outputs] {name}: measured"):
                measurements[name] = read_measurements(here / source.measured, source.columns)
    return measurements
