"""What `mallockit bundle` tells the autograder that it writes."""

from dataclasses import dataclass

from mallockit.model.policies import Policy

FORMAT = 1

# Within the autograder's folder.
SETTINGS_FILE = "autograder.json"
RUBRIC_FILE = "rubric.ini"
PROGRAMS_FOLDER = "programs"


@dataclass(frozen=True)
class Settings:
    platform: str
    policies: list[Policy]
    workloads: list[str]
    quick: bool
    time_limit: int  # the platform's, in seconds
    format: int = FORMAT

    @property
    def seconds(self) -> float:
        """Our share of the limit. The platform's clock starts before ours."""
        return self.time_limit - min(30, self.time_limit / 6)
