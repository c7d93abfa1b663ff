"""The base of every tool: a tool declares its parameters, and says what to do with a job."""

from __future__ import annotations

import inspect
from collections.abc import Mapping, Sequence
from enum import Enum
from typing import Any

from .job import Job
from .parameters import Parameter


class Section(Enum):
    START = "1 Start here"
    PREPARE = "2 Prepare"
    ENDMEMBERS = "3 Endmembers"
    UNMIX = "4 Unmix"
    ASSESS = "5 Assess"
    MINERALS = "6 Minerals"


class Tool:
    """A subclass's docstring is the help that its dialog shows."""

    tool_id: str
    title: str
    section: Section
    keywords = ""
    numbers: Mapping[str, str] = {}  # outputs that are one number, with their labels
    files: Mapping[str, str] = {}  # likewise, files that are written into a folder

    def declare(self) -> Sequence[Parameter]:
        raise NotImplementedError

    def execute(self, job: Job) -> None:
        raise NotImplementedError

    def entry(self) -> dict[str, Any]:
        """All that the toolbox shows of it, for resources/toolbox.json."""
        paragraphs = inspect.cleandoc(self.__doc__ or "").split("\n\n")
        return {
            "id": self.tool_id,
            "module": type(self).__module__.rpartition(".algorithms")[2],
            "class": type(self).__name__,
            "title": self.title,
            "group_id": self.section.name.lower(),
            "group": self.section.value,
            "keywords": self.keywords,
            "numbers": self.numbers,
            "files": self.files,
            "help": [" ".join(paragraph.split()) for paragraph in paragraphs],
            "parameters": self.declare(),
        }
