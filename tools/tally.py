"""Counts test cases from what Bazel, pytest and doctest recorded."""

import json
import re
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree import ElementTree

_DOCTEST_TOTALS = re.compile(r"test cases: +\d+ \| +(\d+) passed \| +(\d+) failed")


@dataclass
class Tally:
    passed: int = 0
    failed: list[str] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)

    def add(self, name: str, passed: bool) -> None:
        if passed:
            self.passed += 1
        else:
            self.failed.append(name)

    def add_bazel_run(self, events: Path, exit_status: int) -> None:
        """Adds every test in Bazel's build event file."""
        failures = len(self.failed)
        for line in events.read_text().splitlines() if events.exists() else []:
            event = json.loads(line)
            if "testResult" in event:
                outputs = {
                    output["name"]: Path(output["uri"].removeprefix("file://"))
                    for output in event["testResult"].get("testActionOutput", [])
                }
                passed = event["testResult"].get("status") == "PASSED"
                self._add_program(event["id"]["testResult"]["label"], passed, outputs)
        if exit_status != 0 and len(self.failed) == failures:
            self.failed.append("bazel build")

    def _add_program(self, label: str, passed: bool, outputs: dict[str, Path]) -> None:
        failures = len(self.failed)
        log = outputs["test.log"].read_text(errors="replace")
        report = outputs["test.xml"].read_text(errors="replace")
        if '<testsuite name="pytest"' in report:
            self._add_pytest_cases(label, report)
        elif totals := _DOCTEST_TOTALS.findall(log):
            self.passed += int(totals[-1][0])
            self.failed += [label] * int(totals[-1][1])
        else:
            self.add(label, passed)
        # A crash or a timeout can end a program whose recorded cases all passed.
        if not passed and len(self.failed) == failures:
            self.failed.append(label)

    def _add_pytest_cases(self, label: str, report: str) -> None:
        for case in ElementTree.fromstring(report).iter("testcase"):
            name = f"{label} {case.get('name')}"
            outcomes = {child.tag for child in case}
            if "skipped" in outcomes:
                self.skipped.append(name)
            else:
                self.add(name, not outcomes & {"failure", "error"})

    def summary(self) -> str:
        lines = [f"skipped: {name}" for name in self.skipped]
        lines += [f"FAILED: {name}" for name in dict.fromkeys(self.failed)]
        return "\n".join([*lines, f"{self.passed} passed, {len(self.failed)} failed"])
