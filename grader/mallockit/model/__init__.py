"""The data: results, rubrics, traces; the tables of checks, policies, workloads."""
