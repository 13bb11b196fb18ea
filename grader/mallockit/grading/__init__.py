"""The pipeline from a hand-in to its result, and the score."""
