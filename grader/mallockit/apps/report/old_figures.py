"""Flags a sentence of the kit's that a student continued, once its figures are old.

Such a line is the student's, so it is never rewritten. A notice stands above it
for as long as it reads like one of the kit's sentences with other numbers.
"""

import re
from difflib import SequenceMatcher

from mallockit.apps.report import keep

NOTICE = (
    "> **Old figures.** The next paragraph began as a sentence of the kit's, from "
    "an earlier run. Update its numbers, and this notice goes."
)
_NUMBER = r"\d+(?:\.\d+)?(?:e[-+]\d+)?"
_WORD = re.compile(rf"{_NUMBER}|[^\W\d_]+")
_ANY_NUMBER = "#"
_SAME_OPENING = 2  # words
_ALIKE = 0.65  # the share of the kit's words that the student's line still has


def without_notices(text: str) -> str:
    return re.sub(rf"(?m)^{re.escape(NOTICE)} *$\n?\n?", "", text)


def flagged(report: str) -> str:
    """A refreshed report, with a notice above each paragraph that needs one."""
    lines = report.split("\n")
    own = set(keep.students_lines(report))
    sentences = [
        _words(line)
        for number, line in enumerate(keep.without_trailer(report).split("\n"))
        if number not in own and not line.startswith("|") and re.search(r"\d", line)
    ]
    starts, start, in_code = set(), 0, False
    for number, line in enumerate(lines):
        in_code ^= line.lstrip().startswith(("```", "~~~"))
        if not line.strip():
            start = number + 1
        elif number in own and not in_code and _is_stale(_words(line), sentences):
            starts.add(start)
    return "\n".join(
        f"{NOTICE}\n\n{line}" if number in starts else line
        for number, line in enumerate(lines)
    )


def _words(line: str) -> list[str]:
    return _WORD.findall(line.lower())


def _masked(words: list[str]) -> list[str]:
    return [_ANY_NUMBER if word[0].isdecimal() else word for word in words]


def _is_stale(words: list[str], sentences: list[list[str]]) -> bool:
    """Whether it is like some of the kit's sentences, and agrees with none."""
    pairings = [_paired(words, sentence) for sentence in sentences]
    alike = [pairs for pairs in pairings if pairs]
    return bool(alike) and not any(
        all(_agrees(*pair) for pair in pairs) for pairs in alike
    )


def _paired(words: list[str], sentence: list[str]) -> list[tuple[str, str]]:
    """The words that the line's opening shares with the sentence; none if unlike."""
    theirs, ours = _masked(words[: 2 * len(sentence)]), _masked(sentence)
    if theirs[:_SAME_OPENING] != ours[:_SAME_OPENING]:
        return []
    blocks = SequenceMatcher(None, theirs, ours, autojunk=False).get_matching_blocks()
    pairs = [(words[i + k], sentence[j + k]) for i, j, n in blocks for k in range(n)]
    return pairs if len(pairs) >= _ALIKE * len(sentence) else []


def _agrees(theirs: str, ours: str) -> bool:
    """A student may round a figure."""
    if theirs == ours:
        return True
    places = len(theirs.partition(".")[2])
    return "e" not in theirs and round(float(ours), places) == float(theirs)
