"""Read all the values of one simulation."""

import math
import re
from collections.abc import Mapping, Sequence
from io import BytesIO
from pathlib import Path
from typing import IO

from ...base import checks
from ...base.containers import Value
from ...expressions.arithmetic import as_number
from .closest import Closest
from .curves import Misfit
from .numbers import UnreadableError
from .outline import Outline, crossing
from .pairs import PairReader
from .patterns import PatternReader, words_in
from .prose import SCALED
from .series import Formula, Reading, Series
from .sources import Plan, Source
from .streams import Decoder, Line, Reader, Spool, Tail
from .tables import TableReader

CHUNK_BYTES = 2**16


class Readout:
    """Its `live` readers take standard output as it comes. The others read at the end."""

    def __init__(self, plan: Plan, params: Mapping[str, Value], folder: Path) -> None:
        self.plan, self.folder = plan, folder
        self.known = dict(params)
        self.readings: dict[str, Reading] = {}
        self.flaws: dict[str, str] = {}
        self.places: dict[str, dict[str, str]] = {}  # under which heading and label
        self._spool = Spool(folder)
        printed = [n for n in plan.order if plan.files[n] is None and n not in plan.derived]
        self._pairs: dict[str, PairReader] = {}  # by name: those that have been started
        plain = [name for name in printed if _is_plain(plan.sources[name])]
        self.live: list[Reader] = list(dict.fromkeys(self._reader(name, "") for name in plain))
        self.live += [self._spool] * (plain != printed)

    def close(self) -> None:
        self._spool.file.close()

    def finish(self, stdout: Tail) -> None:
        """Fill in a reading or a flaw for each name."""
        self._stdout = stdout
        for reader in self.live:
            reader.close()
        for name in self.plan.order:
            try:
                self.readings[name] = reading = self._reading(name)
                self.known[name] = reading.value
            except UnreadableError as error:
                self.flaws[name] = str(error)

    def values(self, names: Sequence[str]) -> list[float]:
        return [self.readings[n].value if n in self.readings else math.nan for n in names]

    def place(self, name: str) -> str:
        file = self.plan.files[name]
        return "the output" if file is None else file.as_posix()

    def _reading(self, name: str) -> Reading:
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
        source = self.plan.sources[name]
        if not (file or _is_plain(source)) and self._spool.is_done:
            raise UnreadableError(f"the output is over the limit of 4 GB, for reading {name}")
        reader, series = self._read(name, source.until)
        try:
            if (reading := series.reading()) and not _is_plain(source):
                self._look_around(name, reader, series, reading)
        except UnreadableError as error:
            raise UnreadableError(f"{error}, in {self.place(name)}") from None
        is_empty = reader.has_started and not (isinstance(reader, TableReader) and reader.has_rows)
        if reading is None and source.default is not None and is_empty:
            reading = Reading(source.default, Line(reader.start, source.after), "its default")
        if reading is None:
            raise UnreadableError(self._why_missing(name, reader))
        if source.until and not reader.has_ended:
            note = f"no line holds {source.until!r}, so the search went on to the end"
            return reading._replace(note=note)
        return reading

    def _look_around(self, name: str, reader: Reader, series: Series, reading: Reading) -> None:
        """Note its place. Refuse it if it is scaled, or depends on where its section ends."""
        source = self.plan.sources[name]
        assert reading.line
        if isinstance(reader, TableReader):  # which has weighed each table's place itself
            outline = Outline(0, series.span[0])
        else:
            is_total = source.take in ("sum", "mean")
            outline = Outline(reader.start, series.span[1] if is_total else reading.line.number)
        self._feed(name, outline)
        if outline.scale:
            raise UnreadableError(f"{name} {SCALED.format(outline.scale)}")
        end = outline.peer or next(iter(outline.ends if source.default is not None else []), None)
        if end and source.after and not (reader.has_ended or isinstance(reader, TableReader)):
            within = self._read(name, end.text.strip())[1].reading()
            if within is None or within.value != reading.value:
                raise UnreadableError(f"{name} is unclear: {crossing(source.after, end)}")
        is_one_place = isinstance(reader, TableReader) or source.take in ("first", "last")
        if is_one_place:  # the largest of many may well be found anywhere
            self.places[name] = {"label": reading.label}
            if outline.heading is not None and source.tables == "first":
                self.places[name]["heading"] = outline.heading

    def _read(self, name: str, until: str) -> tuple[Reader, Series]:
        is_read = name in self._pairs and self._pairs[name].until == until
        reader = self._reader(name, until)
        if not is_read:
            self._feed(name, reader)
        return reader, reader.series(name) if isinstance(reader, PairReader) else reader.series

    def _feed(self, name: str, reader: Reader) -> None:
        if file := self.plan.files[name]:
            with (self.folder / file).open("rb") as stream:
                read_all(stream, reader)
        else:
            self._spool.file.seek(0)
            is_kept = self._spool in self.live
            read_all(self._spool.file if is_kept else BytesIO(self._stdout.last()), reader)

    def _reader(self, name: str, until: str) -> PairReader | PatternReader | TableReader:
        plan, source = self.plan, self.plan.sources[name]
        if source.is_by_name:  # one pass finds all the names that are read alike
            if name not in self._pairs or self._pairs[name].until != until:
                alike = [n for n in plan.order if self._manner(n) == self._manner(name)]
                reader = PairReader(alike, source.after, until, source.take)
                self._pairs |= dict.fromkeys(alike, reader)
            return self._pairs[name]
        formula = (
            Formula(plan.expressions[name], source.cells, self.known) if source.value else None
        )
        measured = plan.measurements.get(name)
        series = Misfit(name, measured) if measured else Series(name, source.take, formula)
        numbers = [int(cell[1:]) for cell in source.cells]
        if source.pattern:
            groups = numbers or [source.pattern.groups]
            return PatternReader(source.pattern, groups, series, source.after, until, source.row)
        return TableReader(source, source.columns or numbers, series)

    def _manner(self, name: str) -> object:
        source = self.plan.sources[name]
        return source.is_by_name, self.plan.files[name], source.after, source.until, source.take

    def _why_missing(self, name: str, reader: Reader) -> str:
        source, wanted, why = self.plan.sources[name], name, ""
        if not reader.has_started:
            wanted, why = source.after, f": no line holds {checks.brief(source.after)}"
        elif source.pattern:
            wanted, why = words_in(source.pattern), ": no line matches its pattern"
        elif isinstance(reader, TableReader):
            wanted, why = reader.why_missing()
        if reader.has_started:
            bounds = {"after": source.after, "until": source.until}
            why += "".join(f" {key} {checks.brief(text)}" for key, text in bounds.items() if text)
        lines = Closest(source.after, source.until) if reader.has_started else Closest("", "")
        self._feed(name, lines)
        closest = lines.to(wanted)
        if source.is_by_name and f"{name.lower()}=" in closest.lower().replace(" ", ""):
            why += f" (`{name} =` must start a line or follow another pair; else give a pattern)"
        elif source.is_by_name and re.fullmatch(r"[-+.\d]+([eE][-+]?\d+)?", closest.strip()):
            why += f" (for a number on its own, give {name} = {{ column = 1 }} under [outputs])"
        ending = f"; the closest line is: {closest}" if closest else ", which is empty"
        return f"no value for {name!r} in {self.place(name)}{why * bool(closest)}{ending}"


def _is_plain(source: Source) -> bool:
    """Whether its name alone says where it is."""
    return source.is_by_name and not (source.after or source.until)


def read_all(stream: IO[bytes], reader: Reader) -> None:
    decoder = Decoder()
    while reader.wants_more and (chunk := stream.read(CHUNK_BYTES)):
        reader.feed(decoder.decode(chunk))
    reader.feed(decoder.decode(b""))
    reader.close()


def no_such_file(folder: Path, file: Path) -> str:
    beside = sorted(path.name for path in (folder / file).parent.glob("*"))
    return (
        f"the simulator wrote no {file.as_posix()}"
        + f"; there is {checks.listing(beside)}" * bool(beside)
    )
