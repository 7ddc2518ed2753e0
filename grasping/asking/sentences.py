"""Reads a sentence as one request. The whole of it must fit a known form: otherwise nothing is asked for."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, replace

from grasping.asking import wording as w

MOST_CHARACTERS = 400
_ARTICLE = w.either("the, a, an, my, our, this, that, these, those, some, any")
_LONGEST_PHRASE = 14  # words
_THING, _PLACE = "(?P<thing>.+?)", "(?P<place>.+?)"
_WAY = f"(?:{w.IN}|{w.ON}|to)"
_WHERE = f"(?:down |back |away |over |neatly |up |right |straight )*(?P<way>{_WAY}) {_PLACE}"
_IT = r"\b(?:it|them|(?:that|those)(?: one)?(?= up| to| in| on| here| over|$))\b"
_FROM = f"(?: (?:off|off of|from|out of|on|in) {w.SURFACE})?"
_SIDE = (
    r"(?:the |your )?(?:far )?(?:left|right|middle|centre|center|front|back)\b(?! (?!hand|side|of|in|on|into|onto)\w)"
)
_ADVERB = r"(?<!the) (?:back|neatly|on|in|right|straight)$"
_FORMS = {
    "clear": (
        f"{w.CLEAR}(?: {w.EVERYTHING})?(?: (?:off|from|out of|on|in|of))?(?: {w.SURFACE})?(?: off| out| up| away)?",
        f"(?:{w.CLEAR}|{w.PUT}|{w.TAKE}|remove|removing) {w.EVERYTHING}(?: up)? (?:away|off|out)",
        f"(?:{w.PUT}|{w.TAKE}|{w.WANT}|remove|removing|get rid of) {w.EVERYTHING}(?: away| cleared| taken| removed)? "
        f"(?:off|off of|from|out of) {w.SURFACE}",
        f"{w.EVERYTHING} (?:(?:needs|has) to (?:come|go) )?(?:off|out of) {w.SURFACE}",
        f"(?:remove|removing|get rid of|pick up|picking up|put away|take away) {w.EVERYTHING}{_FROM}",
        f"(?:{w.WANT}|get|make) {w.SURFACE} (?:to be )?(?:cleared|clear|emptied|empty|tidied)(?: off| up| out)?",
        f"{w.SURFACE} needs (?:to be )?(?:clearing|cleared|emptying|emptied|tidying|tidied)",
    ),
    "deliver": (
        f"(?:{w.GIVE}|{w.TAKE}|toss|throw) (?:me|us) (?:over )?{_THING}(?: {w.TO_ME}| over there| there)?",
        f"(?:{w.GIVE}|{w.PUT}) {_THING} {w.TO_ME}",
        f"(?:bring|bringing|fetch|fetching|pass|passing|hand|handing|retrieve|deliver)(?: over)? {_THING}",
        f"{w.WANT} {_THING}(?: (?:brought |handed |passed )?{w.TO_ME})?",
    ),
    "grasp": (
        f"{w.TAKE} {_THING}(?: up| in your (?:hand|gripper)| in the air)?",
        f"(?!tak|get){w.TAKE} {_THING} (?:over |right )?there",
    ),
}
_PLACINGS = (
    f"(?:{w.PUT}|{w.CLEAR}|{w.WANT}) (?P<rest>.+)",
    "(?P<rest>.+?) (?:goes|go|belongs?|(?:should|must|needs to|has to|can) go) (?P<end>.+)",
)


@dataclass(frozen=True)
class Request:
    """`thing` and `destination` are phrases. `doubt` says why there is no `action`."""

    action: str | None = None
    thing: str | None = None
    destination: str | None = None
    inside: bool = False
    source: str | None = None
    doubt: str = ""

    @property
    def phrase(self) -> str | None:
        """The thing, with what it is to be taken from."""
        return f"{self.thing} from {self.source}" if self.source else self.thing


def without_article(phrase: str | None) -> str | None:
    return phrase and re.sub(f"^{_ARTICLE} ", "", phrase)


def understand(text: str) -> Request:
    if len(text) > MOST_CHARACTERS:
        return Request(doubt=f"It is longer than {MOST_CHARACTERS} characters")
    words = _tidied(text)
    short = f"{_ARTICLE} \\w+(?: \\w+)?"
    words = re.sub(
        f"{short} ,(?: ,| {w.CORRECTIONS})* {w.CORRECTIONS}(?: ,)* ({short})(?: ,)? (?={_WAY} )", r"\1 ", words
    )
    corrected = re.fullmatch(f"(.+?) ,(?: ,| {w.CORRECTIONS})* {w.CORRECTIONS}(?: ,)* (.+)", words)
    contrasted = re.fullmatch(f"(.+?)(?: ,)? not {_ARTICLE} (\\w+(?: \\w+)?)", words)
    return (
        (corrected and _corrected(_read(corrected[1]), _bare(corrected[2])))
        or (contrasted and _contrasted(_read(contrasted[1]), contrasted[2]))
        or _read(words)
    )


def _tidied(text: str) -> str:
    """Lower-case words, with a lone comma between clauses."""
    text = unicodedata.normalize("NFKC", text).casefold().replace("’", "'").replace("‘", "'")
    text = re.sub(r"[\"“”()]|(?<!\w)'|'(?!\w)", " ", text)
    for short, long in w.CONTRACTIONS.items():
        text = re.sub(short, long, text)
    text = " ".join(re.sub(r"[,.;:!?…—–]+|\s-+\s", " , ", text).replace("-", " ").split())
    for pattern in (w.COURTESIES, w.FILLERS):
        text = re.sub(rf"(?: ,)?(?:^| ){pattern}(?= |$)(?: ,(?= (?:{_ARTICLE}|{w.IN}|{w.ON}|up) ))?", _dropped, text)
    return re.sub(r"\b(\w+)(?: ,)*(?: \1\b)+", r"\1", " ".join(text.split())).strip(" ,")  # without stammers


def _dropped(match: re.Match[str]) -> str:
    """A filler between commas may lie inside a clause, as in "put the, um, cup"; one comma at most stays."""
    return " ," if match[0].startswith(" ,") and not match[0].endswith(",") else ""


def _bare(clause: str) -> str:
    clause = re.sub(f"^(?:(?:{w.OPENINGS}|,)(?: |$))+", "", clause.strip(" ,"))
    return re.sub(f"(?:(?:^| )(?:{w.ENDINGS}|,))+$", "", clause).replace(" for me ", " ")


def _read(words: str) -> Request:
    words = re.sub(rf"\bi can not (?:reach|get to|get) (?={_ARTICLE} )", "see ", words)
    if doubt := re.search(rf"\b{w.DOUBTS}\b", words):
        return Request(doubt=f"With '{doubt[0]}' in it, it is no plain request")
    clauses = [bare for clause in words.split(",") if (bare := _bare(clause))]
    for reading in _readings(clauses):
        if request := _request(_joined(_bare(reading))):
            return request
    return Request(doubt="It is not one request to pick up, put, bring or clear")


def _readings(clauses: list[str]) -> Iterator[str]:
    """The sentence whole, turned to the usual order, and without remarks that ask for nothing."""
    asking = [each for each in clauses if not _is_remark(each)]
    text = re.sub(r" (?:because|so (?:that )?(?:i|we) can) .*", "", " ".join(asking))
    if len(clauses) > 1:
        first, rest = clauses[0], " ".join(each for each in clauses[1:] if each in asking)
        opening = f"(?:(?:do |can )?(?:you )?see |there is |i (?:am (?:done|finished) with|dropped|left) |{w.WANT} )?"
        topic = re.fullmatch(f"{opening}(.+?)(?: over there| there| (?:is|are) .+)?", first)
        if topic and _is_phrase(topic[1]) and re.search(_IT, rest):
            yield re.sub(_IT, topic[1], rest, count=1)
        if re.match(f"(?:{w.IN}|{w.ON}|from|off|out of) ", first):
            yield f"{rest} {first}"
        if re.fullmatch(f"{w.PUT} (?:it|them) (?:in |on )?there", rest):
            yield first
    if backwards := re.fullmatch(f"((?:{w.IN}|{w.ON}) .+?) (?:with|goes|put|place) (.+)", text):
        yield f"put {backwards[2]} {backwards[1]}"
    yield text
    if re.fullmatch(f"{w.EVERYTHING} .+", text):
        yield f"move {text.replace(' and in', ' in').replace(' and on', ' on')}"
    if verbless := re.fullmatch(rf"(?:{_ARTICLE} )?((?:\w+ ){{1,3}})({_WAY}) (?:the )?(?:\w+ )?{w.HOLDERS}", text):
        is_told = verbless[2] != "on" or not re.match(f"{_ARTICLE} ", text)  # "the cup on the tray" is only a thing
        if is_told and not re.search(r"\b(?:is|are|there|\w\w+ed|\w+'s)\b", verbless[1]):
            yield f"put {text}"


def _is_remark(clause: str) -> bool:
    """Such as "I am thirsty"."""
    subject = r"(?:i|we|it|that|this|they|you|dinner|lunch|(?:my|the|our) \w+)"
    states = re.match(rf"{subject} (?:am|is|are|feel|have|looks?|hurts?)\b|because |so (?:i|we) can ", clause)
    asks = re.search(rf"\b(?:{w.TAKE}|{w.PUT}|{w.CLEAR}|after|to go)\b", clause)
    return bool(states and not asks or re.fullmatch("i (?:need|want) (?:it|them)", clause))


def _joined(text: str) -> str:
    """Two steps as one: "take the cup and put it in the bowl"."""
    text = re.sub(
        r" (?:and )?(?:then )?(?:hold|keep|lift|raise) (?:onto )?(?:it|them)(?: up| there| still| steady)?$", "", text
    )
    first = f"(?:{w.TAKE}|fetch|find|locate|remove|{w.CLEAR}) (?P<thing>.+?)(?: up| out)?"
    second = (
        f"(?P<verb>(?:{w.PUT}|{w.GIVE}|{w.TAKE})(?: me)?) (?:it all|them all|it|them|that|everything)(?P<rest>(?: .+)?)"
    )
    if steps := re.fullmatch(f"{first} (?:and )?(?:then )?{second}", text):
        thing = "everything" if re.fullmatch(w.SURFACE, steps["thing"]) else steps["thing"]
        return f"{steps['verb']} {thing}{steps['rest']}"
    if away := re.fullmatch("(?:throw|throwing|toss) (?:(?:away|out) (.+)|(.+) (?:away|out))", text):
        return f"put {away[1] or away[2]} in the bin"
    return text


def _request(text: str) -> Request | None:
    if any(re.fullmatch(form, text) for form in _FORMS["clear"]) and not re.fullmatch("clear|empty|tidy", text):
        return Request("clear")
    is_only_taking = re.match("(?:take|get|taking|getting|bring|carry) ", text) and not re.search(
        r"\b(in|on)?to\b", text
    )
    for form in () if is_only_taking or re.search(f" {w.TO_ME}$", text) else _PLACINGS:
        if (match := re.fullmatch(form, text)) and (request := _placing(" ".join(match.groupdict().values()), text)):
            return request
    for action in ("deliver", "grasp"):
        for form in _FORMS[action]:
            if (match := re.fullmatch(form, text)) and (request := _of_thing(action, match["thing"])):
                return request
    return None


def _of_thing(action: str, words: str) -> Request | None:
    """`words` may say where it is to be taken from. The table is where the robot looks anyway."""
    parts = re.fullmatch(
        f"(.+?)(?: up)? (?:(?:off of|off|from|out of)(?= {_ARTICLE} )|(?:on|in)(?= {w.SURFACE}$)) (.+)", words
    )
    thing, source = parts.groups() if parts and not parts[1].endswith("est") else (words, None)
    if not (_is_phrase(thing) and _is_phrase(source or "the table")) or re.fullmatch(w.SURFACE, thing):
        return None
    return Request(action, thing, source=None if re.search("table|desk|counter|surface", source or "") else source)


def _placing(words: str, sentence: str) -> Request | None:
    """Splits "the cup on the left in the bowl". If it splits in two ways, it is not understood."""
    splits = []
    for gap in re.finditer(" ", words):
        thing, where = words[: gap.start()], re.fullmatch(_WHERE, words[gap.end() :])
        if not where or re.match(f"{_SIDE}|top of", where["place"]) or not _is_phrase(place := where["place"]):
            continue
        if where["way"] == "to" and (thing.endswith((" next", " closest", " nearest", " close")) or " " not in place):
            continue
        thing = re.sub("^(?:away|down|back) | (?:put|placed|moved|to go)$", "", thing)
        inside = bool(re.fullmatch(w.IN, where["way"]) or where["way"] == "to" and re.search(f"{w.CONTAINERS}$", place))
        is_clearing = re.match(f"{w.CLEAR} ", sentence)
        if re.fullmatch(w.EVERYTHING + _FROM, thing) or (
            is_clearing and re.fullmatch(f"(?:off |out |up )?{w.SURFACE}", thing)
        ):
            splits.append((Request("clear", None, place, inside), where["way"]))
        elif not is_clearing and not re.search(_ADVERB, thing) and (request := _of_thing("place", thing)):
            splits.append((replace(request, destination=place, inside=inside), where["way"]))
    if len(splits) > 1:  # "on the table" says where it is now, and "into" only where it goes
        splits = [
            each for each in splits if not re.match(f"{w.SURFACE} (?:{w.IN}|{w.ON}|to) ", each[0].destination or "")
        ]
        splits = [each for each in splits if each[1] in ("into", "onto")] or splits
    if len(splits) > 1:
        return Request(doubt="It is not clear which words name the thing, and which the place. Say 'into' or 'onto'")
    return splits[0][0] if splits else None


def _is_phrase(words: str) -> bool:
    """Whether it could name one thing. Which thing, the robot's own vocabulary decides later."""
    for pattern, simpler in w.WITHIN_A_PHRASE.items():
        words = re.sub(pattern, simpler, words).strip()
    link = f"(?:{w.IN}|{w.ON}|of|off|out|from|at|back)"
    faults = (
        rf"\b(?:{w.NOT_IN_A_PHRASE}|and|to|is)\b|[^\w' ]|^(?:|one|a hand)$",
        f"^{link} |(?:^| )(?:{link}|{_ARTICLE})$",  # it is cut short
        rf"\b(?!(?:{link}|{w.BESIDE})\b)\w+ {_ARTICLE} ",  # a second thing, with nothing to tie it to the first
    )
    return len(words.split()) <= _LONGEST_PHRASE and not any(re.search(fault, words) for fault in faults)


def _corrected(first: Request, correction: str) -> Request | None:
    """As in "put it on the plate, no, in the bowl", or "take the cup, sorry, the bowl"."""
    if not first.action or re.search(rf"\b{w.DOUBTS}\b|,", correction):
        return None
    if first.destination and (where := re.fullmatch(_WHERE, correction)) and _is_phrase(where["place"]):
        is_side = re.match(_SIDE, where["place"]) or where["way"] == "to"
        return None if is_side else replace(first, destination=where["place"], inside=where["way"].startswith("in"))
    is_thing = first.thing and not first.destination and re.match(f"{_ARTICLE} ", correction) and _is_phrase(correction)
    return replace(first, thing=correction) if is_thing and not re.search(r"\b(?:other|one)\b", correction) else None


def _contrasted(first: Request, other: str) -> Request | None:
    """As in "the blue cup, not the red one". Of "the cup, not the red one", too little would be left."""
    wanted = (without_article(first.thing) or "").split()
    is_told_apart = len(wanted) > 1 or other.split()[-1] not in (*wanted, "one")
    return first if wanted and is_told_apart and other != " ".join(wanted) else None
