"""The adaptive strategy with one mechanism switched off."""

from unittest.mock import patch

import numpy as np

from asktell_mm.model import tuning
from asktell_mm.search.adaptive import acquisition, bayesian, odds, probes, scouts, strategy


def _shares(members: float, fillers: float, scouts: float) -> object:
    factors = members, fillers, scouts
    return patch.multiple(
        strategy,
        EARLY_SHARES=tuple(map(float.__mul__, strategy.EARLY_SHARES, factors)),
        LATER_SHARES=tuple(map(float.__mul__, strategy.LATER_SHARES, factors)),
    )


def _without_probes(*kinds: object) -> object:
    return patch.dict(probes.SHARES, dict.fromkeys(kinds, 0.0))


ABLATIONS = {
    "no Bayesian search": patch.multiple(
        bayesian, FULL=bayesian.NO_EFFORT, LIGHT=bayesian.NO_EFFORT
    ),
    "no screening": patch.object(strategy, "SOME", 0),
    "no scouts": _shares(1, 1, 0),
    "no fillers": _shares(1, 0, 1),
    "no members": _shares(1e-9, 1, 1),  # they are still the last resort while the archive is empty
    "fixed operator odds": patch.object(odds, "EARNED", 0),
    "random probes only": _without_probes(*list(probes.SHARES)[1:]),
    "no swaps": _without_probes(probes.two_variables_swapped),
    "no recombined steps": patch.object(scouts, "RECOMBINING_DIMENSIONS", 10**9),
    "no novelty": patch.object(acquisition, "NOVELTY_WORTH", 0),
    "no ends": patch.multiple(bayesian, END_SHARE=0, OPENING_END_SHARE=0),
    "no warps": patch.object(tuning, "LOG_PRIORS", -1e9 * np.arange(len(tuning.LOG_PRIORS))),
}
