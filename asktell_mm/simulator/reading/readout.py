"""Read all the values of one simulation."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from io import BytesIO
from pathlib import Path
from typing import IO

from ...base import checks
from ...problem.arithmetic import as_number
from ...problem.variables import Value
from .closest import closest_line
from .curves import Curve
from .numbers import UnreadableError
from .pairs import PairReader
from .patterns import PatternReader, words_in
from .series import Formula, Reading, Series
from .sources import Plan
from .streams import Decoder, Reader, Spool, Tail
from .tables import TableReader

CHUNK_BYTES = 2**16


class Readout:
    """Its `live` readers take standard output as it comes. The others read at the end."""

    def __init__(self, plan: Plan, params: Mapping[str, Value], folder: Path) -> None:
        self.plan, self.folder = plan, folder
        self.known = dict(params)
        self.readings: dict[str, Reading] = {}
        self.flaws: dict[str, str] = {}
        self._readers: dict[str, Reader] = {}
        self._series: dict[str, Series] = {}
        printed = [n for n in plan.order if plan.files[n] is None and n not in plan.derived]
        for name in printed:
            if plan.sources[name].is_by_name and name not in self._readers:
                self._add_reader(name)
        self._spool = Spool(folder)
        self.live = list(dict.fromkeys(self._readers.values()))
        self.live += [self._spool] * any(name not in self._readers for name in printed)

    def close(self) -> None:
        self._spool.file.close()

    def finish(self, stdout: Tail) -> None:
        """Fill in a reading or a flaw for each name."""
        for reader in self.live:
            reader.close()
        for name in self.plan.order:
            try:
                self.readings[name] = reading = self._reading(name, stdout)
                self.known[name] = reading.value
            except UnreadableError as error:
                self.flaws[name] = str(error)

    def values(self, names: Sequence[str]) -> list[float]:
        return [self.readings[n].value if n in self.readings else math.nan for n in names]

    def place(self, name: str) -> str:
        file = self.plan.files[name]
        return "the output" if file is None else file.as_posix()

    def _reading(self, name: str, stdout: Tail) -> Reading:
        for needed in self.plan.needs[name]:
            if needed in self.flaws:
                raise UnreadableError(self.flaws[needed])
        if name in self.plan.derived:
            expression = self.plan.expressions[name]
            if not math.isfinite(value := float(as_number(expression(self.known)))):
                used = ", ".join(f"{n} = {self.known[n]}" for n in expression.names[:5])
                raise UnreadableError(f"{name} = {expression.source} is {value} for {used}")
            return Reading(value)
        file = self.plan.files[name]
        if file and not (self.folder / file).is_file():
            raise UnreadableError(no_such_file(self.folder, file))
        if name not in self._readers:
            if not file and self._spool.is_done:
                raise UnreadableError(f"the output is over the limit of 4 GB, for reading {name}")
            with self._opened(name, stdout) as stream:
                read_all(stream, self._add_reader(name))
        reader = self._readers[name]
        series = reader.series(name) if isinstance(reader, PairReader) else self._series[name]
        try:
            reading = series.reading()
        except UnreadableError as error:
            raise UnreadableError(f"{error}, in {self.place(name)}") from None
        if reading is None:
            with self._opened(name, stdout) as stream:
                raise UnreadableError(self._why_missing(name, reader, _texts(stream)))
        return reading

    def _opened(self, name: str, stdout: Tail) -> AbstractContextManager[IO[bytes]]:
        if file := self.plan.files[name]:
            return (self.folder / file).open("rb")
        self._spool.file.seek(0)
        return nullcontext(self._spool.file) if self._spool in self.live else BytesIO(stdout.last())

    def _add_reader(self, name: str) -> Reader:
        plan, source = self.plan, self.plan.sources[name]
        formula = (
            Formula(plan.expressions[name], source.cells, self.known) if source.value else None
        )
        measured = plan.measurements.get(name)
        series = Curve(name, measured) if measured else Series(name, source.take, formula)
        self._series[name] = series
        numbers = [int(cell[1:]) for cell in source.cells]
        reader: Reader
        if source.pattern:
            groups = numbers or [source.pattern.groups]
            reader = PatternReader(source.pattern, groups, series, source.after)
        elif not source.is_by_name:
            reader = TableReader(source.columns or numbers, series, source.after, source.tables)
        else:  # one pass finds all the names that are read alike
            alike = [n for n in plan.order if self._manner(n) == self._manner(name)]
            reader = PairReader(alike, source.after, source.take)
            self._readers |= dict.fromkeys(alike, reader)
        self._readers[name] = reader
        return reader

    def _manner(self, name: str) -> object:
        source = self.plan.sources[name]
        return source.is_by_name, self.plan.files[name], source.after, source.take

    def _why_missing(self, name: str, reader: Reader, texts: Iterable[str]) -> str:
        source, wanted, why = self.plan.sources[name], name, ""
        if not reader.has_started:
            wanted, why = source.after, f": no line holds {checks.brief(source.after)}"
        elif source.pattern:
            wanted, why = words_in(source.pattern), ": no line matches its pattern"
        elif isinstance(reader, TableReader) and reader.titles:
            wanted = " ".join(reader.titles)
            why = f": no table has the column {' beside '.join(map(checks.brief, source.columns))}"
        elif isinstance(reader, TableReader):
            wanted, why = source.after, ": there is no table"
        if reader.has_started and source.after:
            why += f" after {checks.brief(source.after)}"
        closest = closest_line(wanted, texts)
        if isinstance(reader, PairReader) and f"{name.lower()}=" in closest.lower().replace(
            " ", ""
        ):
            why += f" (`{name} =` must start a line or follow another pair; else give a pattern)"
        elif source.is_by_name and re.fullmatch(r"[-+.\d]+([eE][-+]?\d+)?", closest.strip()):
            why += f" (for a number on its own, give {name} = {{ column = 1 }} under [outputs])"
        ending = f"; the closest line is: {closest}" if closest else ", which is empty"
        return f"no value for {name!r} in {self.place(name)}{why * bool(closest)}{ending}"


def read_all(stream: IO[bytes], reader: Reader) -> None:
    for text in _texts(stream):
        reader.feed(text)
        if reader.is_done:
            break
    reader.close()


def no_such_file(folder: Path, file: Path) -> str:
    beside = sorted(path.name for path in (folder / file).parent.glob("*"))
    return (
        f"the simulator wrote no {file.as_posix()}"
        + f"; there is {checks.listing(beside)}" * bool(beside)
    )


def _texts(stream: IO[bytes]) -> Iterator[str]:
    decoder = Decoder()
    while chunk := stream.read(CHUNK_BYTES):
        yield decoder.decode(chunk)
    yield decoder.decode(b"")
