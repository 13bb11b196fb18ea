"""A graded class, as `class` prints it."""

import json
from dataclasses import dataclass
from decimal import Decimal

from mallockit.apps.classroom.gradebook.rows import gradebook, record
from mallockit.apps.classroom.pages import summary
from mallockit.apps.classroom.pages.summary import GradedClass
from mallockit.grading.score import stored
from mallockit.render.document import Document, Table
from mallockit.render.view import View

FORMAT = 1


@dataclass(frozen=True)
class ClassView(View):
    graded: GradedClass
    report_points: Decimal

    def document(self) -> Document:
        header, *rows = gradebook(self.graded.rows, self.report_points).rows
        return [Table(header, rows)]

    def screen(self) -> Document:
        return summary.document(self.graded)

    def json(self) -> str:
        students = [record(row, self.report_points) for row in self.graded.rows]
        data = {"format": FORMAT, "students": students}
        return json.dumps(data, indent=1, default=stored) + "\n"

    def csv(self) -> str:
        return gradebook(self.graded.rows, self.report_points).to_bytes().decode()

    def html(self) -> str:
        return (self.graded.out / "index.html").read_bytes().decode()
