"""The adaptive strategy with one mechanism switched off."""

from unittest.mock import patch

from asktell_mm.search.adaptive import odds, probes, scouts, strategy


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
    "no screening": patch.object(strategy, "MAX_SCREENED_VARIABLES", 0),
    "no scouts": _shares(1, 1, 0),
    "no fillers": _shares(1, 0, 1),
    "no members": _shares(1e-9, 1, 1),  # they are still the last resort while the archive is empty
    "fixed operator odds": patch.object(odds, "EARNED", 0),
    "random probes only": _without_probes(*list(probes.SHARES)[1:]),
    "no wary trips": patch.object(scouts, "WARY_TRIPS", 10**9),
    "no return to stragglers": _without_probes(probes.beside_a_straggler),
    "no swaps": _without_probes(probes.two_variables_swapped),
    "no strides": patch.object(scouts, "STRIDE_DIMENSIONS", 10**9),
}
