"""The table of workloads. Their ids are public."""

WORKLOADS = ("equal", "small", "large")
