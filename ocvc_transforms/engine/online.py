"""Where releases 0.1.0 and 0.2.0 kept these. Their pickles look here."""

from ocvc_transforms.memory.graph import OnlineGraph
from ocvc_transforms.memory.outputs import Outputs
from ocvc_transforms.memory.solve import solve

__all__ = ["OnlineGraph", "Outputs", "solve"]
