"""Text in the user's language, from a Qt Linguist file in resources/i18n.

Messages are put together in the core, which knows no Qt. They are translated here, sentence by
sentence, against templates such as "The map has no field '{0}'." QTranslator cannot do that:
it looks up a whole text, and 248 of 1,331 sentences arrive with a name or a number filled in.
"""

from __future__ import annotations

import re
from functools import cache
from pathlib import Path

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QCoreApplication
from qgis.PyQt.QtXml import QDomDocument

from ...core import RESOURCES
from ...core.errors import sentences

CONTEXT = "LithoMix"
FOLDER = RESOURCES / "i18n"
_PLACE = re.compile(r"\{(\d)\}")


def tr(text: str) -> str:
    own = str(QCoreApplication.translate(CONTEXT, text)) if text.isascii() else text
    catalogue = _catalogue(FOLDER)
    return " ".join(_translated(one, catalogue) for one in sentences(own)) if catalogue else own


def _translated(sentence: str, catalogue: list[tuple[re.Pattern[str], str]]) -> str:
    for pattern, translation in catalogue:
        found = pattern.fullmatch(sentence)
        if found:
            return _filled(translation, found.groups())
    return sentence


def _filled(template: str, values: tuple[str, ...]) -> str:
    return _PLACE.sub(lambda place: "".join(values[int(place[1]) :][:1]), template)


@cache
def _catalogue(folder: Path) -> list[tuple[re.Pattern[str], str]]:
    """The longest templates first, since a short one with many places fits too much."""
    locale = QgsApplication.locale()
    paths = (folder / f"lithomix_{name}.ts" for name in (locale, locale[:2]))
    path = next(filter(Path.is_file, paths), None)
    document, pairs = QDomDocument(), []
    document.setContent(path.read_bytes() if path else b"")
    messages = document.elementsByTagName("message")
    for message in map(messages.at, range(messages.count())):
        source, target = (
            message.firstChildElement(tag).text() for tag in ("source", "translation")
        )
        if target:
            pairs.append((source, target))
    pairs.sort(key=lambda pair: -len(_PLACE.sub("", pair[0])))
    return [
        (re.compile("(.*?)".join(map(re.escape, _PLACE.split(source)[::2]))), target)
        for source, target in pairs
    ]
