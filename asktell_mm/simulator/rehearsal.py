"""Fill every placeholder for designs all over the space, before any trial is spent."""

import re
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ..base import checks
from ..base.errors import blamed_on
from ..problem.problem import Problem
from ..region.region import Region
from ..space.formulas import check_texts
from ..space.space import Space
from ..space.variables import Choice, Params
from . import seeds
from .command import Command
from .copies import LARGE_BYTES
from .formats import rounds_too_much
from .placeholders import Placeholder
from .setup import Setup

N_RANDOM = 100
N_CORNERS = 64
MAX_VALUES = 1_000_000  # designs times variables
MAX_LOOKED_AT = 1000  # files
MOST_ROUNDED = 0.25  # of a scatter

_BARE = re.compile(r"\{\{\s*(\w+)\s*(?::|\}\})")


def rehearse(command: Command, problem: Problem) -> tuple[Setup, list[str]]:
    """Refuse what cannot be filled. Also returns warnings of what may not be filled as meant."""
    space, goals = problem.space, problem.goals
    setup = Setup(command, space.names, goals.names, goals.outputs)
    setup.plan.check_texts(space.variables)
    for template, text in setup.templates.items():
        written = [p.names[0] for p in text.placeholders.values() if p.expression is None]
        choices = [v.choices for v in map(space.variables.get, written) if isinstance(v, Choice)]
        template.encode(str(choices))
    warnings = [warning for text in setup.texts() for warning in text.warnings(space.variables)]
    warnings = [*dict.fromkeys(warnings), *_left_unfilled(setup, space)]
    placeholders = [(text.where, p) for text in setup.texts() for p in text.placeholders.values()]
    if not (placeholders := [(w, p) for w, p in placeholders if p.expression or p.format.spec]):
        return setup, warnings
    spread, extreme = (
        [{**setup.deck.fixed, **seeds.of_trial(i), **d} for i, d in enumerate(kind)]
        for kind in _designs(problem.region)
    )
    for where, placeholder in placeholders:
        with blamed_on(where):
            _fill_all(placeholder, space, [*extreme, *spread])
        warnings += [f"{where}: {loss}" for loss in _rounding(placeholder, spread)]
    return setup, warnings


def rounded_away(command: Command, problem: Problem, designs: list[Params]) -> Iterator[str]:
    """The placeholders that cannot tell these designs apart, although their values differ."""
    setup = Setup(command, problem.space.names, problem.goals.names, problem.goals.outputs)
    filled = [{**setup.deck.fixed, **seeds.of_trial(0), **design} for design in designs]
    for text in setup.texts():
        for placeholder in filter(lambda p: p.format.spec, text.placeholders.values()):
            with suppress(ValueError, TypeError):  # no number, or a draw that will fail anyway
                values = np.array([placeholder.value(design) for design in filled], np.float64)
                written = [float(placeholder.format.write(value)) for value in values.tolist()]
                if np.ptp(values) and np.abs(written - values).mean() > MOST_ROUNDED * values.std():
                    yield f"{text.where}: {placeholder}"


def _left_unfilled(setup: Setup, space: Space) -> Iterator[str]:
    for path in [*setup.deck.named_files.values(), *setup.deck.files.values()][:MAX_LOOKED_AT]:
        with suppress(OSError, ValueError):
            is_small = path.is_file() and path.stat().st_size < LARGE_BYTES
            found = _BARE.findall(path.read_text("utf-8", "replace")) if is_small else []
            if names := [name for name in found if name in space.variables]:
                yield (
                    f"{path.name} is used as it is, with {{{{{names[0]}}}}} in it. To fill that, "
                    "list it in templates, and name it without {{here}}"
                )


def _designs(region: Region) -> tuple[list[Params], list[Params]]:
    """Random ones; and corners, with each choice of each variable. All keep the rules."""
    space, rng = region.space, np.random.default_rng(0)
    spread = space.to_designs(region.sample(N_RANDOM, rng))
    corners = np.where(rng.random((N_CORNERS, len(space.names))) < 0.5, space.low, space.high)
    n_choices = [len(v.choices) if isinstance(v, Choice) else 0 for v in space.variables.values()]
    shape = min(max(n_choices), MAX_VALUES // len(n_choices)), len(n_choices)
    every_choice = np.resize(spread, shape)
    for column in np.flatnonzero(n_choices):
        every_choice[:, column] = np.arange(len(every_choice)) % n_choices[column]
    extreme = region.repair(np.vstack([space.low, space.high, corners, every_choice]), rng)
    return list(map(space.params, spread)), list(map(space.params, extreme))


def _fill_all(placeholder: Placeholder, space: Space, designs: list[Params]) -> None:
    if placeholder.expression:
        with blamed_on(placeholder):
            check_texts(placeholder.expression, space.variables)
    for design in {tuple(map(d.get, placeholder.names)): d for d in designs}.values():
        placeholder.fill(design)


def _rounding(placeholder: Placeholder, designs: list[Params]) -> Iterator[str]:
    values = sorted({v for v in map(placeholder.value, designs) if isinstance(v, int | float)})
    texts = [placeholder.format.write(value).strip() for value in values]
    if (
        placeholder.format.is_free
        and placeholder.format.width
        and {*map(type, values)} == {int, float}
    ):
        yield (  # Fortran's F8.3 reads 4 as 0.004
            f"{placeholder} writes some numbers without a decimal point, which a fixed-width "
            "reader may scale; write each choice with one, as in 4.0"
        )
    with suppress(ValueError):  # it is padded with other characters, or is true or false
        if values and (worst := rounds_too_much(values, list(map(float, texts)))) is not None:
            yield (
                f"{placeholder} writes {values[worst]:.6g} as {texts[worst]}, so the simulator "
                f"gets another design than is stored. Give {checks.listing(placeholder.names)} "
                "a step that the format can write, or give the format more digits"
            )
