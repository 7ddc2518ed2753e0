"""Reads a phrase for a thing, such as "the red cup behind the bowl". Every word must be understood."""

import re
import unicodedata
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

from grasping.errors import BadInput, suggestion
from grasping.files import printable
from grasping.perception.detection.base import ANYTHING
from grasping.perception.naming.words import (
    COLOURS,
    DEFINITE,
    EXTREMES,
    INDEFINITE,
    PLACES,
    PRONOUNS,
    RELATIONS,
    SYNONYMS,
)
from grasping.perception.scene.destination import SUPPORTS

_MOST_WORDS = 30


@dataclass(frozen=True)
class Phrase:
    """`noun` is a label, a taught name, a support or `anything`. `extremes` and `relation` are as in `words`.

    One that is `definite` means one certain thing, so it is ambiguous if several fit. A `plural` means all that do.
    """

    text: str
    noun: str
    colours: tuple[str, ...] = ()
    extremes: tuple[str, ...] = ()
    relation: str | None = None
    anchors: tuple["Phrase", ...] = ()
    definite: bool = False
    plural: bool = False

    @property
    def is_plain(self) -> bool:
        """Whether it is a noun and no more, with or without an article."""
        return not (self.colours or self.extremes or self.relation)

    @property
    def nouns(self) -> list[str]:
        return [self.noun, *(noun for anchor in self.anchors for noun in anchor.nouns)]

    @property
    def without_article(self) -> str:
        first, _, rest = self.text.partition(" ")
        return "object" if self.text == ANYTHING else rest if rest and first in DEFINITE | INDEFINITE else self.text


def read_phrase(text: str, nouns: Collection[str], is_open: bool = False, supports: bool = False) -> Phrase:
    """With a vocabulary that `is_open`, other words are nouns too. With `supports`, the thing may be one of those."""
    spoken = " ".join(unicodedata.normalize("NFKC", text).casefold().split())
    if spoken in nouns or spoken == ANYTHING:
        return Phrase(spoken, spoken)
    words, known = _words(spoken), {" ".join(_words(noun)): noun for noun in nouns}
    for name, noun in list(known.items()):  # "my pills" is also "the pills"
        first, _, rest = name.partition(" ")
        known |= {rest: noun} if first in DEFINITE and rest and rest not in known else {}
    for may_be_new in (False, True)[: 1 + is_open] if len(words) <= _MOST_WORDS else ():
        if phrase := _Reader(known, may_be_new).phrase(words, supports):
            return phrase
    listed = (*COLOURS, *EXTREMES, *PLACES, *RELATIONS, *DEFINITE, *INDEFINITE, *PRONOUNS, *SUPPORTS, "and")
    grammar, reader = {word for each in listed for word in each.split()}, _Reader(known, False)
    unknown = [word for word in words if word not in grammar and not reader.noun([word], True)]
    strange, said = (" ".join(unknown) or spoken)[:80], printable(text)[:120]
    if len(words) > 1 and strange != " ".join(words):
        choices = [*nouns, *COLOURS, *EXTREMES]
        raise BadInput(f"in '{said}', '{printable(strange)}' is not understood. {suggestion(strange, choices)}")
    advice = suggestion(strange, [*nouns, *SUPPORTS * supports, ANYTHING])
    raise BadInput(f"the detector has no label '{said}'. {advice} `grasping objects add` teaches a new name.")


def _words(text: str) -> list[str]:
    return re.findall(r"[^\s\-_,.!?\"“”]+", text.replace("’", "'"))


def _singulars(word: str) -> Iterator[str]:
    for plural, singular in (("ies", "y"), ("ves", "fe"), ("ves", "f"), ("es", ""), ("s", ""), ("mice", "mouse")):
        if word.endswith(plural):
            yield word.removesuffix(plural) + singular


@dataclass(frozen=True)
class _Reader:
    """`known` gives each noun by its words."""

    known: dict[str, str]
    may_be_new: bool

    def phrase(self, words: Sequence[str], supports: bool) -> Phrase | None:
        if phrase := self._described(words, supports):
            return phrase
        for start in range(1, len(words)):
            end = start - (words[start - 2 : start] in (["that", "is"], ["which", "is"])) * 2
            head = self._described(words[: end - (words[end - 1] == "that's")], supports) if end > 0 else None
            if head and (phrase := self._placed(head, words[start:])):
                return replace(phrase, text=" ".join(words), definite=words[0] not in INDEFINITE)
        return None

    def noun(self, words: Sequence[str], supports: bool) -> tuple[str, bool] | None:
        """With whether it is a plural."""
        said, known = " ".join(words), {each: each for each in SUPPORTS * supports} | self.known
        forms = [(said, False), *((each, True) for each in _singulars(said)), (f"{said}s", False)]
        alike = [(each, many) for form, many in forms for group in SYNONYMS if form in group for each in group]
        known = dict.fromkeys(PRONOUNS, ANYTHING) | known
        return next(((known[form], many) for form, many in forms + alike if form in known), None)

    def _placed(self, head: Phrase, words: Sequence[str]) -> Phrase | None:
        """`words` say where it is."""
        for count in range(len(words), 0, -1):
            first, rest = " ".join(words[:count]), words[count:]
            if first in PLACES:
                placed = replace(head, extremes=(PLACES[first], *head.extremes))
                if phrase := self._placed(placed, rest) if rest else placed:
                    return phrase
            if first in RELATIONS and rest:
                pair = RELATIONS[first] == "between" and "and" in rest
                parts = (rest[: rest.index("and")], rest[rest.index("and") + 1 :]) if pair else (rest,)
                anchors = tuple(filter(None, (self.phrase(part, supports=True) for part in parts)))
                if len(anchors) == len(parts):
                    return replace(head, relation=RELATIONS[first], anchors=anchors)
        return None

    def _described(self, words: Sequence[str], supports: bool) -> Phrase | None:
        """An article, adjectives and a noun. The longest noun wins, so a taught "red box" is no box that is red."""
        phrase, rest = Phrase(" ".join(words), ANYTHING), list(words)
        while rest:
            if found := self.noun(rest, supports):
                is_definite = phrase.definite or (not phrase.is_plain and words[0] not in INDEFINITE)
                return replace(phrase, noun=found[0], plural=found[1], definite=is_definite)
            count = 2 if " ".join(rest[:2]) in COLOURS.keys() | EXTREMES.keys() else 1
            word = " ".join(rest[:count])
            if word in DEFINITE | INDEFINITE and len(rest) == len(words):
                phrase = replace(phrase, definite=word in DEFINITE)
            elif word in COLOURS and len(rest) > count:
                phrase = replace(phrase, colours=(*phrase.colours, COLOURS[word]))
            elif word in EXTREMES:
                phrase = replace(phrase, extremes=(*phrase.extremes, EXTREMES[word]))
            elif not (word == "and" and phrase.colours):
                is_noun = self.may_be_new and len(rest) <= 4 and all(map(str.isalpha, rest))
                if not is_noun or set(rest) & {*RELATIONS, *DEFINITE, "and", "or", "not", "no"}:
                    return None
                return _Reader({" ".join(rest): " ".join(rest)}, False)._described(words, supports)
            rest = rest[count:]
        return replace(phrase, definite=True) if phrase.extremes and phrase.definite else None  # "the tallest"
