import pytest

from mallockit.files.rubric_reader import read_rubric


@pytest.fixture
def rubric_of(tmp_path):
    def read(text):
        (tmp_path / "rubric.ini").write_text(text)
        return read_rubric(tmp_path / "rubric.ini")

    return read
