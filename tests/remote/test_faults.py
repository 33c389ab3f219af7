"""A short run of benchmarks/faults, and proof that its audit notices what it should."""

import sys
from collections import Counter

import pytest

if sys.platform == "win32":
    pytest.skip("needs SIGKILL and SIGSTOP", allow_module_level=True)

from benchmarks.faults.audit import audit
from benchmarks.faults.injection import FAULTS, run_with_faults

pytestmark = pytest.mark.long


@pytest.fixture(scope="module")
def record(tmp_path_factory):
    return run_with_faults(tmp_path_factory.mktemp("faults"), n_faults=12, n_workers=4, seed=1)


def plain_results(record):
    """Those that no other row shares a design with, and that were never taken back."""
    designs = Counter(str(row.params) for row in record.history)
    rows = [row for row in record.history if row.status == "ok" and not row.earlier]
    return [row for row in rows if designs[str(row.params)] == 1]


def test_nothing_is_lost_or_counted_twice(record):
    assert record.faults.keys() == FAULTS.keys()
    assert audit(record.budget, record.attempts, record.history) == []
    assert any(old.status == "ok" for row in record.history for old in row.earlier)
    # Only a killed worker's last result can go without an acknowledgement.
    unacknowledged = [attempt for attempt in record.attempts if attempt.acknowledged_at is None]
    assert len(unacknowledged) <= record.faults["Worker killed"]


def test_the_audit_notices_a_missed_budget(record):
    (violation,) = audit(record.budget - 1, record.attempts, record.history)
    assert "for a budget of" in violation


def test_the_audit_notices_a_result_stored_twice(record):
    history = [*record.history, plain_results(record)[0]]
    (violation,) = audit(record.budget + 1, record.attempts, history)
    assert "stored 2 times" in violation


def test_the_audit_notices_a_result_stored_with_another_design(record):
    first, second, *_ = plain_results(record)
    rest = [row for row in record.history if row.id not in (first.id, second.id)]
    history = [first._replace(values=second.values), second._replace(values=first.values), *rest]
    violations = audit(record.budget, record.attempts, history)
    assert ["no worker sent" in violation for violation in violations] == [True, True]


@pytest.mark.parametrize(("delay", "n_lost"), [(-1, 1), (1, 0)])
def test_the_audit_tells_a_lost_result_from_one_that_came_second(record, delay, n_lost):
    row = plain_results(record)[0]
    kept = next(attempt for attempt in record.attempts if attempt.stamp == row.values["stamp"])
    dropped = kept._replace(stamp=0.5, acknowledged_at=row.told_at + delay)
    violations = audit(record.budget, [*record.attempts, dropped], record.history)
    assert violations == ["result 0.5 was acknowledged and is not stored"] * n_lost
