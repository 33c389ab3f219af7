"""Keep the results of two simulators apart, in the same way for every evaluator."""

from ..persistence.simulators import note_states, take_fingerprint
from ..persistence.stored import StoredMachine
from ..simulator.deck import Deck
from ..simulator.edits import EditWatch


class Provenance:
    """It refuses a deck that is not the study's, and keeps what `edits` learns on record."""

    def __init__(self, deck: Deck | None, study: StoredMachine | None) -> None:
        self.study, files, states = study, deck.watched_files if deck else {}, None
        if deck and study:
            states = take_fingerprint(study, deck.fingerprint(), files)
        self.edits = EditWatch(files, states)
        self._stored: dict[str, str] = {}

    def dismiss_workers_after_an_edit(self) -> None:
        """Or they would deliver to the next run."""
        if self.study and self.edits.error:
            self.study.is_revising = False
            self.study.dismiss_workers()

    def store(self) -> None:
        if self.study and self.edits.has_begun and self.edits.states != self._stored:
            note_states(self.study, self.edits.states)
            self._stored = dict(self.edits.states)
