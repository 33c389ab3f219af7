"""Restore a machine from a checkpoint of any version."""

from ..search.machine import Machine
from ..storage import checkpoint
from . import version1


def restore(machine: Machine, data: bytes, source: str) -> bool:
    """As `Machine.restore`."""
    with checkpoint.decoded(data, source) as (version, snapshot):
        return machine.restore(version1.upgraded_snapshot(snapshot) if version == 1 else snapshot)
