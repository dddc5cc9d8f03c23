"""The numerical engine: sample the box, follow the steady states, refine near boundaries."""
