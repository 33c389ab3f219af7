"""Restore a machine from a checkpoint of any version."""

from ..search.machine import Machine
from ..storage import checkpoint
from . import version1


def load(data: bytes, source: str) -> tuple[Machine, bool]:
    """The machine, and whether its search is the stored one."""
    machine = Machine.__new__(Machine)
    with checkpoint.decoded(data, source) as (version, snapshot):
        upgraded = version1.upgraded_snapshot(snapshot) if version == 1 else snapshot
        return machine, machine.restore(upgraded)
