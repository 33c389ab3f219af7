"""Tell an edit to a file that a deck names from the simulator's own writing.

A file that has content is an input, unless every trial writes to it. One that had none is the
simulator's own. Either way, a change while no run is under way is an edit, once a trial has left
the file alone.
"""

import logging
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

from ..base.errors import RunError
from ..base.words import few
from ..persistence.simulators import IN_DOUBT, IN_FLUX, LEFT_AS
from .fingerprint import Stamp, digest_if_there, fresh_stamp_of

ENOUGH_WRITES = 5  # one after another, each within a trial: nobody edits like that

logger = logging.getLogger("asktell_mm")


class EditWatch:
    """It hears of each trial's start and end, wherever that runs."""

    def __init__(self, files: Mapping[str, Path], states: Mapping[str, str] | None = None) -> None:
        """Both are by part of the fingerprint. The `states` are a study's, if there is one."""
        self.files = files
        if states is None:
            digests = {part: digest_if_there(path) for part, path in files.items()}
            states = {part: digest and IN_DOUBT + digest for part, digest in digests.items()}
        self.states = {part: states[part] for part in files}
        self.has_begun = False
        self.error: RunError | None = None
        self._compared: dict[str, Stamp | None] = {}  # when each was last as its state says
        self._at_start: dict[int, dict[str, Stamp | None]] = {}
        self._writes: defaultdict[str, dict[int, Stamp | None]] = defaultdict(dict)  # by trial

    def begin(self, trial_id: int) -> None:
        """Its first try counts, since that one's result may still come."""
        self.has_begun = True
        if self.files:
            self._at_start.setdefault(trial_id, self._stamps())

    def admits(self, trial_id: int, has_succeeded: bool) -> bool:
        """Whether its outcome is the recorded simulator's. A failure can come before any write."""
        before, now = self._at_start.pop(trial_id, None), self._stamps()
        for part, stamp in now.items():
            is_left_alone = has_succeeded and before is not None and before[part] == stamp
            if (state := self.states[part]).startswith(IN_DOUBT):
                if is_left_alone:
                    self.states[part] = state.removeprefix(IN_DOUBT)
                elif has_succeeded:
                    self._writes[part][trial_id] = stamp
                    if len({*self._writes[part].values()}) >= ENOUGH_WRITES:
                        self.states[part] = IN_FLUX
            elif state == IN_FLUX and is_left_alone:
                self.states[part] = LEFT_AS + digest_if_there(self.files[part])
            self._compare(part, stamp)
        return self.error is None

    def look(self) -> None:
        """Between outcomes too: an edit may be undone before a trial that it spoiled has ended."""
        for part, stamp in self._stamps().items():
            self._compare(part, stamp)

    def _stamps(self) -> dict[str, Stamp | None]:
        return {part: fresh_stamp_of(path) for part, path in self.files.items()}

    def _compare(self, part: str, stamp: Stamp | None) -> None:
        state, path = self.states[part], self.files[part]
        if state == IN_FLUX or state.startswith(IN_DOUBT) or self._compared.get(part, ()) == stamp:
            return
        if digest_if_there(path) == state.removeprefix(LEFT_AS):
            self._compared[part] = stamp
        elif state.startswith(LEFT_AS):
            self.states[part] = IN_FLUX
            if part not in self._writes:
                self._writes[part] = {}
                logger.warning(
                    f"{path} changed during the run, and is taken for the simulator's own, since "
                    "it once had no content. If it is an input, list it in files"
                )
        elif self.error is None:
            ids = few(list(map(str, self._writes[part])))
            self.error = RunError(
                changed_during_the_run(path)
                + f" These trials ran while it changed, and are stored: {ids}." * bool(ids)
                + " If the simulator itself writes it, delete it first, or end its name in .log."
            )


def changed_during_the_run(path: Path) -> str:
    return (
        f"{path} changed during the run, which has stopped so as not to mix results. "
        "Undo that and resume, or resume to see the choices."
    )
