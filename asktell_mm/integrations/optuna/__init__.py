"""An Optuna sampler."""

from ...base.extras import require

require("optuna", extra="optuna")

from .sampler import Sampler  # noqa: E402

__all__ = ["Sampler"]
