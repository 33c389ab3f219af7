"""What the summary and the report say of results that scatter."""

from collections.abc import Iterator

import numpy as np

from ..analysis.result import Result
from ..analysis.roughness import noisy_looking
from ..base.numerals import numeral
from ..base.words import few


def remarks(result: Result) -> Iterator[str]:
    goals, designs = result.problem.goals, result.candidates.designs
    if (estimates := result.candidates.estimates) is None:
        if looks := noisy_looking(result):
            yield (
                f"The results look noisy: designs that are all but the same differ by about "
                f"{_amounts(looks)}. If the simulator scatters, these rows are the luckiest runs; "
                "set noisy = true, with --revise"
            )
        return
    noise = np.median(estimates.noise[result.front.rows], axis=0)
    if np.isnan(noise).all():
        yield "There are too few results to tell noise from signal, so these are as measured"
        return
    scattering = {name: size for name, size in zip(goals.names, noise, strict=True) if size > 0}
    yield (
        f"One run scatters by about {_amounts(scattering)}. "
        "Values with ± are the model's estimates of the mean, with their standard error"
    )
    if scattering.keys() & goals.constraints:
        yield "A design counts as feasible if its mean meets each limit with a chance of 95%"
    if (designs.n_measurements > 1).any() and not designs.scattered.any():
        yield "Repeated designs gave the very same results: give the simulator {{seed}}"


def _amounts(sizes: dict[str, float]) -> str:
    return few([f"{numeral(size, 2)} in {name}" for name, size in sizes.items()])
