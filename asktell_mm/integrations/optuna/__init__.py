"""An Optuna sampler."""

from ...extras import require

require("optuna", extra="optuna")

from .sampler import Sampler  # noqa: E402

__all__ = ["Sampler"]
