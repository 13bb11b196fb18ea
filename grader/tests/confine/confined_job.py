"""A stand-in for the grader: runs one shell script as a job, and prints how it ended.

test_confine.py starts this as other users, and from a kit installed elsewhere.
"""

import dataclasses
import json
import sys
from pathlib import Path

from mallockit import confine

if __name__ == "__main__":
    script, limits, *readable = sys.argv[1:]
    with confine.scratch_folder() as scratch:
        finished = confine.run(
            ["sh", "-c", script, "sh", *readable],
            scratch=scratch,
            readable=map(Path, readable),
            limits=confine.Limits(**json.loads(limits)),
        )
    print(json.dumps({**dataclasses.asdict(finished), "means": confine.describe()}))
