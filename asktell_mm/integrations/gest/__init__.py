"""A gest-api generator, for Xopt, libEnsemble and other programs that follow that standard."""

from ...base.extras import require

require("gest_api", extra="gest")

from .generator import Generator  # noqa: E402

__all__ = ["Generator"]
