import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from asktell_mm import Choice, InputError, Integer, Optimizer, Real, Study, StudyError
from asktell_mm.expressions.syntax import COMPARISONS
from asktell_mm.region.region import Region
from asktell_mm.space.space import Space
from tests.support import adaptive_is_long, state, step, sweep


def total(n, term="x{}"):
    return " + ".join(term.format(i) for i in range(n))


def first_two(x):
    return -x[..., :2]


# Each allows under 0.01% of its box.
TIGHT = {
    "simplex": ([(0, 1)] * 8, [f"{total(8)} <= 1"]),
    "chain": ([(0, 1)] * 8, [f"x{i} + 0.02 <= x{i + 1}" for i in range(7)]),
    "ball": ([(0, 1)] * 6, [f"{total(6, '(x{} - 0.3) ** 2')} < 0.01 ** 2"]),
    "shell": ([(-1, 1)] * 3, [f"abs({total(3, 'x{} ** 2')} - 0.5) <= 1e-5"]),
    "corner": ([(0, 1)] * 3, ["not x0 ** 2 + x1 ** 2 < 1.9999"]),
    "logs": ([Real(1e-6, 1e3, log=True)] * 3, ["0.9999 < x0 * x1 / x2 < 1.0001"]),
    "equation": ([Integer(0, 100)] * 6, [f"{total(6)} == 100"]),
    "mixed": ([Integer(0, 20), (0, 1), Real(1, 99, step=0.5)], ["abs(x0 * x1 - x2) < 0.001"]),
    "cases": (
        [(0, 10), Integer(1, 50), Choice(["a", "b"])],
        ["x1 % 7 == 0", "x0 >= 9.999 if x2 == 'a' else x0 * x1 < 0.01"],
    ),
    "no slope": (
        [(0, 1), *[Choice(list("abcdefgh"))] * 8],
        [f"x{i} == x{i + 1}" for i in range(1, 8)],
    ),
}


@pytest.mark.parametrize("name", TIGHT)
@pytest.mark.long
def test_no_trial_breaks_a_rule_or_repeats(name, strategy):
    variables, rules = TIGHT[name]
    optimizer = Optimizer(variables, 2, rules=rules, budget=60, seed=1, strategy=strategy)
    designs = set()
    while not optimizer.done:
        trials = optimizer.ask_many(6)
        assert all(eval(rule, {}, trial.params) for rule in rules for trial in trials)
        designs |= {tuple(x) for x in trials.x}
        optimizer.tell_many(trials, first_two(trials.x))
    assert len(designs) == optimizer.n_evaluated == 60


@pytest.mark.long
@pytest.mark.parametrize(
    ("strategy", "budget", "seed"),
    [("adaptive", 60, 1), ("adaptive", 90, 2), ("paper", 1500, 1), ("paper", 1500, 2)],
)
def test_the_best_designs_on_a_curved_edge_are_reached(strategy, budget, seed):
    variables, rules = [(0, 1)] * 4, [f"{total(4, '(x{} - 0.5) ** 2')} <= 0.05 ** 2"]
    optimizer = Optimizer(variables, 2, rules=rules, budget=budget, seed=seed, strategy=strategy)
    offsets = (sweep(optimizer, first_two).result().x[:, :2] - 0.5) / 0.05
    assert np.median(np.hypot(*offsets.T)) > 0.95  # of random allowed designs, 1% are
    assert np.ptp(np.arctan2(*offsets.T)) > 1


def test_the_first_sample_fills_the_region(strategy):
    variables, rules = TIGHT["simplex"]
    x = Optimizer(variables, 2, rules=rules, budget=6000, seed=1, strategy=strategy).ask_many().x
    # Uniform on the simplex: each share, and what is left, has the mean 1/9.
    assert np.append(x.mean(axis=0), 1 - x.sum(axis=1).mean()) == pytest.approx(1 / 9, abs=0.04)


def test_two_islands_are_both_sampled():
    rule = " or ".join(f"hypot(x0 - {centre}, x1, x2) < 0.01" for centre in (0.5, -0.5))
    x = Optimizer([(-1, 1)] * 3, 2, rules=[rule], seed=1).ask_many(100).x
    assert 15 < (x[:, 0] > 0).sum() < 85


@pytest.mark.parametrize(
    ("variables", "rules", "n_designs"),
    [
        ([Real(0, 1, step=0.1)] * 3, ["x0 + x1 + x2 == 1"], math.comb(12, 2)),
        ([Real(0, 1, step=0.1)] * 2, ["x0 + x1 < 0.3"], 6),
        ([Real(300, 302, step=0.1)] * 2, ["x0 - x1 == 0.1"], 20),
        ([Integer(1, 10_000)] * 2, ["x0 * x1 == 5040"], 60),
        ([Integer(1, 5000, log=True)] * 2, ["x0 + x1 <= 4 or min(x0, x1) >= 4998"], 15),
        ([Integer(0, 10)] * 10, [f"{total(10)} <= 2"], math.comb(12, 2)),
        ([Integer(0, 10)] * 9, [f"x{i} < x{i + 1}" for i in range(8)], math.comb(11, 9)),
        ([Integer(0, 3), Integer(0, 3), Choice(["a", "b", "c"])], ["x0 != x1"], 36),
    ],
)
@pytest.mark.long
def test_what_rules_leave_of_a_grid_is_used_up_exactly(variables, rules, n_designs):
    optimizer = Optimizer(variables, 2, rules=rules, strategy="paper", seed=1)
    designs = step(optimizer, first_two, n_designs - 1)
    assert not optimizer.done
    designs = np.vstack([designs, step(optimizer, first_two, 1)])
    assert optimizer.done
    assert len(np.unique(designs, axis=0)) == n_designs


@pytest.mark.long
def test_scattered_designs_on_a_huge_grid_are_not_taken_for_few():
    rules = [f"x{i} % 50 == 0" for i in range(3)]
    assert Optimizer([Integer(0, 1000)] * 3, 2, rules=rules).machine.n_fresh >= 21**3


def formulas(parts):
    return st.one_of(
        st.builds("({} {} {})".format, parts, st.sampled_from([*"+-*/%^", "//"]), parts),
        st.builds(
            "{}({})".format, st.sampled_from(["abs", "sqrt", "log", "floor", "sin", "-"]), parts
        ),
        st.builds("max({}, {})".format, parts, parts),
        st.builds("({} if d == 'a' else {})".format, parts, parts),
    )


NUMBERS = st.recursive(st.sampled_from([*"abc", "2", "0.3"]), formulas, max_leaves=4)
CONDITIONS = st.recursive(
    st.builds("{} {} {}".format, NUMBERS, st.sampled_from(COMPARISONS), NUMBERS),
    lambda parts: st.builds("({} {} {})".format, parts, st.sampled_from(["or", "and not"]), parts),
    max_leaves=3,
)


@given(CONDITIONS)
@pytest.mark.long
def test_pruning_loses_no_allowed_design(rule):
    variables = {"a": Integer(-3, 3), "b": Real(-0.3, 0.6, step=0.1), "c": Choice([2, -1, 0.5])}
    space = Space(variables | {"d": Choice(["a", "b"])}, [rule])
    grid = np.array(list(itertools.product(*map(range, space.levels.astype(int)))), dtype=float)
    assert Region(space).size == space.rules.allow(space.at_levels(grid)).sum()


def test_a_continuous_variable_in_a_rule_leaves_the_others_their_rounding():
    variables = {"a": Choice([0.1, 0.7]), "b": Choice([0.2, 0.9]), "t": (0, 1)}
    assert Optimizer(variables, 2, rules=["a + b <= 0.3 and t > 0.5"]).ask().params["b"] == 0.2


def test_repeats_are_announced_where_designs_cannot_be_counted(caplog):
    Optimizer([(0, 1), Integer(0, 1)], 2, rules=["x0 <= 0"]).ask_many(3)
    assert "no new design was found" in caplog.text


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        (["a < 2", "a + b >= 2.5"], "satisfies the rule 'a \\+ b >= 2.5'"),
        (["a > b", "b > a"], "satisfies all of the rules"),
        (["2 * n == 7"], "ranges satisfies the rule"),
        (["sqrt(a - 2) > 0"], "satisfies"),
        (["a + b == 1"], r"\{\{1 - a - b\}\}"),
        (["a + b"], "no condition"),
        (["f0 < 1"], "unknown name 'f0'"),
        ("a < b", "must be a list"),
        (["a < 1"] * 1001, "number of rules"),
    ],
)
def test_rules_that_are_refused_at_once(rules, message):
    with pytest.raises(InputError, match=message):
        Optimizer({"a": (0, 1), "b": (0, 1), "n": Integer(0, 9)}, 2, rules=rules)


def test_a_given_design_must_keep_the_rules_but_for_rounding():
    optimizer = Optimizer([(0, 1)] * 2, 2, rules=["x0 + x1 <= 0.3"])
    optimizer.add([0.1, 0.2], [1, 1])
    before = state(optimizer)
    for call in optimizer.enqueue, lambda x: optimizer.add(x, [0, 0]):
        with pytest.raises(InputError, match="breaks the rule"):
            call([0.2, 0.2])
    assert state(optimizer) == before


@adaptive_is_long
def test_a_resumed_run_equals_an_unbroken_one(strategy, tmp_path):
    variables, rules = TIGHT["mixed"]
    unbroken = Optimizer(variables, 2, rules=rules, budget=60, seed=1, strategy=strategy)
    step(unbroken, first_two, 25)
    unbroken.save(tmp_path / "saved")
    resumed = Optimizer.load(tmp_path / "saved")
    assert step(resumed, first_two, 15).tolist() == step(unbroken, first_two, 15).tolist()


def test_a_revision_adds_a_rule_and_takes_it_away(tmp_path):
    def opened(*rules, **options):
        optimizer = Optimizer([(0, 1)] * 2, 2, rules=rules, seed=1)
        return Study.open(tmp_path / "study.db", optimizer, **options)

    with opened() as study:
        step(study, lambda x: [x[0], -x[0]], 30)
    with pytest.raises(StudyError, match=r"rule 'x0 < 0.5' is new"):
        opened("x0 < 0.5")
    with opened("x0 < 0.5", "x1 < 2", revise=True) as study:
        assert max(*study.result().x[:, 0], *study.ask_many(20).x[:, 0]) < 0.5
    for rules in itertools.permutations(["x0<.5", "x1 < 2"]):
        opened(*rules).close()
    with opened(revise=True) as study:
        assert len(study.result()) == 30
