"""Fixed patterns that choose between equal ways downhill, so that round-off and the number of ranks do not."""

import numpy as np

OBLIQUE = np.array([0.83, 0.47, 0.29])
"""A direction on no axis or mirror plane of a crystal that lies along the coordinates."""


def scatter(ids: np.ndarray) -> np.ndarray:
    """A vector for each node, with components spread evenly over (−1, 1), that depends on the node's key alone."""
    bits: np.ndarray = 3 * ids.astype(np.uint64)[:, None] + np.arange(1, 4, dtype=np.uint64)
    for _ in range(3):
        bits *= np.uint64(0x9E3779B97F4A7C15)  # 2⁶⁴ over the golden ratio
        bits ^= bits >> np.uint64(31)
    return bits / 2.0**63 - 1
