"""Tell a local disk from a network file system."""

import re
from pathlib import Path

_MOUNT_TABLE = Path("/proc/self/mounts")
_LOCAL_TYPES = {"bcachefs", "btrfs", "ext3", "ext4", "f2fs", "overlay", "tmpfs", "xfs", "zfs"}


def is_known_local(path: Path) -> bool:
    """False when in doubt, which includes every system but Linux."""
    try:
        table = _MOUNT_TABLE.read_text(encoding="utf-8", errors="surrogateescape")
    except OSError:
        return False
    # A later mount hides an earlier one at the same place.
    types = {Path(_unescaped(row[1])): row[2] for row in map(str.split, table.splitlines())}
    return next((types[p] for p in (path, *path.parents) if p in types), None) in _LOCAL_TYPES


def _unescaped(mount_point: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda octal: chr(int(octal[1], 8)), mount_point)
