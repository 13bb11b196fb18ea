"""The reference and the textbook list, measured once for the whole class."""

from dataclasses import replace

from mallockit.apps.classroom.graded import REFERENCE, TEXTBOOK
from mallockit.apps.classroom.run.workers import Workers
from mallockit.apps.classroom.store import Settings, Store
from mallockit.apps.classroom.students import short_hash
from mallockit.base.errors import GraderError
from mallockit.grading import own_allocators, pipeline, timing
from mallockit.model.result import Result, WorkloadResult
from mallockit.run.progress import Progress


class Yardsticks:
    def __init__(self, store: Store, settings: Settings, jobs: int) -> None:
        self._store, self._settings, self._jobs = store, settings, jobs
        assignment = settings.rubric.assignment
        self._own_reference = own_allocators.reference(assignment)
        # The textbook list has every policy and function; the reference does not.
        with_reference = self._own_reference.serves(assignment)
        self.names = [REFERENCE, TEXTBOOK] if with_reference else [TEXTBOOK]
        self._prefix = f"yardsticks/{settings.fingerprint}"
        self._here = self._load(short_hash(timing.machine()))
        # Points by the textbook list's figures need them from this very run.
        self._gives_points = timing.needs_textbook(settings.rubric)
        self.are_ready = not settings.workloads or (
            bool(self._here) and not self._gives_points
        )

    def measure(self) -> None:
        with Workers[Result](self._jobs) as workers:
            if REFERENCE in self.names:
                workers.start(self._reference, self._measured)
            workers.start(self._textbook, self._measured)
            workers.finish()
        self.are_ready = True

    def with_textbook_figures(self, result: Result) -> Result:
        """Stored with the result, so that points for them can be added later."""
        runs = self._here[TEXTBOOK].workloads if self._here else []
        finished = {(r.id, r.policy): r for r in runs if r.status == "ok"}

        def compared(run: WorkloadResult) -> WorkloadResult:
            textbook = finished.get((run.id, run.policy))
            return replace(
                run,
                textbook_seconds=textbook.seconds if textbook else None,
                textbook_fragmentation=textbook.measured_fragmentation
                if textbook
                else None,
            )

        return replace(result, workloads=list(map(compared, result.workloads)))

    def for_the_plot(self) -> list[Result]:
        """This machine's if it has measured them; else those of a shard."""
        elsewhere = (
            self._load(name.split("-")[-2])
            for name in self._store.names(f"{self._prefix}-*")
        )
        found = self._here or next(filter(None, elsewhere), {})
        return [found[name] for name in self.names if name in found]

    def _reference(self) -> Result:
        settings = self._settings
        return pipeline.grade(
            self._own_reference.folder,
            timing.yardstick_rubric(settings.rubric),
            policies=settings.policies,
            workloads=settings.workloads,
            quick=settings.quick,
            name=REFERENCE,
        )

    def _textbook(self) -> Result:
        settings = self._settings
        checked = pipeline.grade(
            own_allocators.TEXTBOOK.folder,
            timing.yardstick_rubric(settings.rubric),
            policies=settings.policies,
            name=TEXTBOOK,
        )
        requests = timing.requests_for(
            settings.rubric, settings.policies, settings.workloads, settings.quick
        )
        rows = timing.textbook_rows(
            requests, settings.rubric, Progress(TEXTBOOK, shown=False)
        )
        return replace(checked, workloads=rows, quick=settings.quick)

    def _name(self, machine: str, name: str) -> str:
        return f"{self._prefix}-{machine}-{name.split()[0]}"

    def _load(self, machine: str) -> dict[str, Result]:
        found = {
            name: self._store.load(self._name(machine, name)) for name in self.names
        }
        whole = all(found.values())
        return {name: result for name, result in found.items() if result and whole}

    def _measured(self, result: Result | Exception) -> None:
        if isinstance(result, Exception):
            raise result
        faults = [c.message for c in result.checks if c.status in ("fail", "error")]
        for run in result.workloads:
            needed = self._gives_points and run.status != "ok"
            faults += (
                [run.message] if needed or run.status in ("crash", "error") else []
            )
        if faults:
            raise GraderError(
                f"the kit's own {result.name} fails on this machine, so no hand-in "
                f"was run: {faults[0]}"
            )
        self._here[result.name] = result
        self._store.save(self._name(short_hash(timing.machine()), result.name), result)
