"""A kernel that decides rounds, fed with arrays."""

import numpy as np

from ocvc_transforms.algorithms.allocation import resolve_allocation
from ocvc_transforms.algorithms.kernel import NO_SIDE, Kernel
from ocvc_transforms.native.columns import Ints, Octets


def kernel_of(weights, names=None):
    """Slot i has weight ``weights[i]``, and is ranked by ``names[i]`` or else by i."""
    kernel, nobody = Kernel("rounds", resolve_allocation("general"), "paper", 0.5), Ints()
    kernel.resize(len(weights))
    for slot, weight in enumerate(weights):
        name = str(slot if names is None else names[slot]).encode()
        kernel.set_rank(slot, Octets(name), 0, len(name))
        kernel.arrive(slot, weight, NO_SIDE, nobody)
    return kernel


def decide(kernel, edges):
    tails, heads = np.array(edges, np.int32).reshape(-1, 2).T
    return kernel.decide_round(Ints(tails.tobytes()), Ints(heads.tobytes()))
