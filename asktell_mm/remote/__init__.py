"""Evaluate on other processes and machines, in any language, over ZeroMQ."""

from ..base.errors import RemoteError
from ..base.extras import require

require("zmq", extra="zmq")

from .security import keygen  # noqa: E402
from .server import Server  # noqa: E402
from .worker import work  # noqa: E402

__all__ = ["RemoteError", "Server", "keygen", "work"]
