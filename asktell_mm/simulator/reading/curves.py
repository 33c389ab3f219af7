"""How far a simulator's curve is from the measurements."""

import math
from array import array
from collections.abc import Sequence

import numpy as np

from ...base.arrays import Floats
from ...base.words import counted
from .measurements import Measurements
from .numbers import UnreadableError, number
from .series import SHOWN, Reading, Series
from .streams import Line

MAX_ROWS = 2_000_000
ROUNDING = 1e-5  # relative: six digits are printed, or steps are summed in single precision
NEAR_ZERO = 1e-13  # of the span: what a sum of steps leaves in the place of 0


class Misfit(Series):
    """Rows of `by` and `column`. Its value is the root mean square of the differences."""

    def __init__(self, name: str, measured: Measurements) -> None:
        super().__init__(name)
        self.measured = measured

    def clear(self) -> None:
        super().clear()
        self._rows = array("d")  # for each, its line's number and its two values

    def count_in(self, line_number: int, text: str, words: Sequence[str]) -> None:
        if not self.count:
            self._first = Line(line_number, text.strip()[:SHOWN])
        self.count += 1
        self.span = [self._first.number, line_number]
        if self.count > MAX_ROWS:
            self.spoil(f"its curve is over the limit of {MAX_ROWS:,} rows; print fewer")
        try:
            x, y = map(number, words, (self.measured.by, self.measured.column))
            self._rows.extend((line_number, x, y))
        except UnreadableError as error:
            self.spoil(f"{error} (line {line_number})")

    @np.errstate(all="ignore")
    def worked_out(self) -> Reading | None:
        if self._flaw or not self.count:
            return super().worked_out()
        sheet, by, column, points, n_blank = self.measured
        at, measured = np.transpose(points)
        lines, x, y = np.reshape(self._rows, (-1, 3)).T
        simulated = self._interpolated(at, lines, x, y)
        differences = np.abs(simulated - measured)
        if not math.isfinite(value := math.hypot(*differences / math.sqrt(len(at)))):
            raise UnreadableError(f"{self.name} is too large")
        worst = differences.argmax()
        how = (
            f"root mean square of the differences in {column} between lines {lines[0]:.0f} to "
            f"{lines[-1]:.0f} and {counted(len(at), 'point')} of {sheet}, from {by} = {at[0]:.10g} "
            f"to {at[-1]:.10g}; the largest is at {at[worst]:.10g}: {simulated[worst]:.6g} "
            f"simulated, {measured[worst]:.6g} measured"
        ) + f"; not counting {counted(n_blank, 'row')} without a measurement" * bool(n_blank)
        return Reading(value, self._first, how, self.note)

    def _interpolated(self, at: Floats, lines: Floats, x: Floats, y: Floats) -> Floats:
        """The rows are not sorted: that would blend two sweeps, or the branches of a loop."""
        by, steps = self.measured.by, np.sign(np.diff(x))
        if steps.any() and (turns := steps == -steps[steps != 0][0]).any():
            raise UnreadableError(
                f"{self.name} needs one curve, with {by} only rising or only falling, "
                f"but it turns back in line {lines[1:][turns][0]:.0f}"
            )
        knots, rows, knot_of = np.unique(x, return_index=True, return_inverse=True)
        ends, span = knots[[0, -1]], knots[-1] - knots[0]
        # By each end's own size, for a logarithmic sweep; within the span, for clock times.
        slack = np.clip(ROUNDING * np.abs(ends), NEAR_ZERO * span, ROUNDING * span)
        is_beyond = (at < ends[0] - slack[0]) | (at > ends[1] + slack[1])
        is_double = np.bincount(knot_of, y != y[rows][knot_of])
        for is_unknown, why in (
            (is_beyond, f"beyond the simulator's rows, from {ends[0]:.10g} to {ends[1]:.10g}"),
            (np.interp(at, knots, is_double) > 0, f"next to rows of one {by} and different values"),
        ):
            if is_unknown.any():
                point = f"{by} = {at[is_unknown][0]:.10g} of {self.measured.sheet}"
                raise UnreadableError(f"{self.name} cannot be computed: {point} is {why}")
        return np.asarray(np.interp(at, knots, y[rows]))
