"""The kit's own allocators, as hand-ins for whatever assignment a rubric sets."""

from dataclasses import dataclass, replace
from pathlib import Path

from mallockit.base import kit
from mallockit.find import Submission, find_submission
from mallockit.model.assignment import CLASSIC, CSAPP, Assignment, Functions
from mallockit.model.policies import ANY


@dataclass(frozen=True)
class OwnAllocator:
    folder: Path
    written_for: Assignment

    def renaming(self, assignment: Assignment) -> dict[str, str]:
        """For each name that the assignment asks for and it can serve, its own."""
        policies, names = self.written_for.policies, {}
        for policy in assignment.policies:
            own = policies[0] if policy == ANY else policy
            if own in policies:
                for role, name in vars(self.written_for.names(own)).items():
                    wanted = getattr(assignment.names(policy), role)
                    if name and wanted and role != "sbrk":
                        names[wanted] = name
        return names

    def serves(self, assignment: Assignment) -> bool:
        return not assignment.lacking(frozenset(self.renaming(assignment)))


TEXTBOOK = OwnAllocator(
    kit.ROOT / "reference" / "textbook",
    Assignment(
        policies=("ff", "bf", "wf", "nf"),
        functions=Functions(
            realloc="{policy}_realloc", calloc="{policy}_calloc", init="forget_heap"
        ),
    ),
)
_REFERENCES = {
    CLASSIC.profile: OwnAllocator(kit.ROOT / "reference", CLASSIC),
    CSAPP.profile: OwnAllocator(
        kit.ROOT / "reference" / "csapp",
        replace(CSAPP, functions=replace(CSAPP.functions, calloc="mm_calloc")),
    ),
}


def reference(assignment: Assignment) -> OwnAllocator:
    """The profile's model solution."""
    return _REFERENCES[assignment.profile]


def resolved(path: Path, assignment: Assignment = CLASSIC) -> Path:
    """`reference` and `textbook` are the kit's own, unless the caller has such."""
    own = {"reference": reference(assignment), "textbook": TEXTBOOK}.get(str(path))
    return own.folder if own and not path.exists() and own.folder.is_dir() else path


def submission_at(path: Path, scratch: Path, assignment: Assignment) -> Submission:
    """A hand-in as it is; one of the kit's own with the assignment's names."""
    for own in (reference(assignment), TEXTBOOK):
        if path.resolve() == own.folder.resolve():
            submission = find_submission(path, scratch, own.written_for)
            _rename(submission.source, own, assignment)
            return replace(submission, notes=[])  # of our other allocators beside it
    return find_submission(path, scratch, assignment)


def _rename(source: Path, own: OwnAllocator, assignment: Assignment) -> None:
    """By aliases, which cost no time. Its own names make way for them."""
    names = own.renaming(assignment)
    if all(wanted == name for wanted, name in names.items()):
        return
    aliases = {
        f'__typeof__({name}) alias_{number} __asm__("{wanted}")': name
        for number, (wanted, name) in enumerate(names.items())
    }
    lines = [f"#define {name} own_{name}" for name in sorted(own.written_for.interface)]
    lines += ["#line 1", source.read_text(encoding="utf-8")]
    lines += [
        f'{alias} __attribute__((alias("own_{name}")));'
        for alias, name in aliases.items()
    ]
    source.write_text("\n".join(lines) + "\n", encoding="utf-8")
    # As in any hand-in, the header must declare what the library exports.
    header = source.with_name(own.written_for.header)
    if header.is_file():
        with header.open("a", encoding="utf-8") as file:
            file.writelines(f"{alias};\n" for alias in aliases)
