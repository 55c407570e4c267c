"""The errors that a job raises."""

from analysis.store.errors import RunError
from models.errors import InputError

__all__ = ["InputError", "RunError"]
