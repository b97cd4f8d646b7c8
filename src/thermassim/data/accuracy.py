"""How a posterior's predictions were made, and how well."""

from collections.abc import Sequence
from typing import NamedTuple


class Accuracy(NamedTuple):
    """Of an interpolant, against direct solutions at points of the posterior."""

    nodes: int = 0
    """None at all: every sample was solved directly."""
    error: float = 0.0
    """The largest of any row, over its σ."""
    log_likelihood_error: float = 0.0

    def __str__(self) -> str:
        return (
            f"they are off by at most {self.error:.2g} times `sigma`, and the log likelihood by "
            f"{self.log_likelihood_error:.2g}"
        )


def worst_of(measured: Sequence[Accuracy]) -> Accuracy:
    nodes, errors, log_likelihood_errors = zip(*measured, strict=True)
    return Accuracy(max(nodes), max(errors), max(log_likelihood_errors))
