"""From a folder, an archive or a lone source file to a clean private copy.

docs/hand-ins.md states the rules.
"""

from mallockit.find.submission import Submission, find_submission, name_of

__all__ = ["Submission", "find_submission", "name_of"]
