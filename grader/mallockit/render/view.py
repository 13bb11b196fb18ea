"""What a command hands over, so that its output can take any format."""

from abc import ABC, abstractmethod

from mallockit.render.document import Document


class View(ABC):
    """Only the method that the chosen format needs is called."""

    @abstractmethod
    def document(self) -> Document:
        """The whole of it, for a page of any width."""

    def screen(self) -> Document:
        """The same for a terminal, where it may need to be shorter or narrower."""
        return self.document()

    def paper(self) -> Document:
        """The part of it that one would put in a paper or on a slide."""
        return self.document()

    @abstractmethod
    def json(self) -> str:
        """Its fields are public."""

    @abstractmethod
    def csv(self) -> str:
        """Its columns are public."""

    @abstractmethod
    def html(self) -> str:
        """A page from a template. Import Jinja only here, as that is slow."""
