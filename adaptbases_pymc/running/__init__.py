"""Running chains: their length, their checkpoints, and the processes that they run in."""
