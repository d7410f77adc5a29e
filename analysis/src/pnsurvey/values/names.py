"""What the command line must know before it imports any library."""

from enum import IntEnum

MAX_ENERGY_ERROR = 1e-6
PICTURE_FORMATS = (".png", ".pdf", ".svg")


class Status(IntEnum):
    """The values of the dataset `status`."""

    pending = 0
    ok = 1
    plunged = 2
    escaped = 3
    not_converged = 4
    invalid_start = 5
    tolerance_missed = 6
    megno_reached = 7


class Verdict(IntEnum):
    """The values that `classify` returns."""

    undecided = 0
    regular = 1
    chaotic = 2
    unstable_equilibrium = 3
