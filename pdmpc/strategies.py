"""What a strategy of your own sees and has to answer. docs/strategies.md has an example."""

from pdmpc_coordinator.graph import CouplingGraph, Pair, Partitioner, Prioritizer, Weigher
from pdmpc_core.messages import Encounter

__all__ = ["CouplingGraph", "Encounter", "Pair", "Partitioner", "Prioritizer", "Weigher"]
