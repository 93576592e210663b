"""Where the energy of a stage has gone."""

from dataclasses import dataclass


@dataclass
class Ledger:
    """Sums since the stage began. E_total + the losses − work stays constant, up to the step's error."""

    loss_damping: float = 0.0
    loss_elastic: float = 0.0
    loss_scheme: float = 0.0
    work: float = 0.0
    loss_eddy: float = 0.0
