"""The ways in which people word a request, as regular expressions over lower-case words."""

import re


def either(words: str) -> str:
    """A pattern for any of these, which commas separate. A `+` marks a verb that may end in -ing."""
    choices = []
    for choice in words.split(", "):
        stem = re.match(r"(\w+?)(e?)\+", choice)
        choices.append(f"{stem[1]}(?:{stem[2]}|{stem[1][-1]}?ing){choice[stem.end() :]}" if stem else choice)
    return f"(?:{'|'.join(sorted(choices, key=len, reverse=True))})"


CONTRACTIONS = {
    r"\bgimme\b": "give me",
    r"\blemme\b": "let me",
    r"\bwanna\b": "want to",
    r"\bpickup\b": "pick up",
    r"\bya\b": "you",
    r"\bcan'?t\b|\bcannot\b": "can not",
    r"\b(do|does|did|is|are|would|could|should|must|need|have|wo)n'?t\b": r"\1 not",
    r"'d\b": " would",
    r"'ll\b": " will",
    r"'m\b": " am",
    r"'re\b": " are",
    r"'ve\b": " have",
    r"\b(that|there|it|what|where|here)'s\b": r"\1 is",
    r"\b(in|on) to\b": r"\1to",
}
# These look like a negation or a condition, and are only polite.
COURTESIES = either(
    "do not forget to, why do not you, why not, if you do not mind, if you wo(?:uld)? not mind, if possible, "
    "if it is no(?:t too much)? trouble, if you (?:can|could|would|will|please)(?= ,|$), "
    "if you (?:could|would)(?= just| please| kindly), i (?:was wondering|wonder) if you (?:could|would), "
    "i would (?:appreciate|love|like) it if you(?: could| would)?, it would be (?:great|nice|lovely) if you could, "
    "how about(?: you)?, what about, i do not suppose you could, (?:would|could|can|wo) not you, "
    "there is a (?:good (?:robot|boy|girl)|dear|love), good (?:robot|boy|girl), if you would be so kind, "
    "if that is (?:ok|okay|alright), "
    "(?:for |(?<!in )(?<!me )(?<!wait ))(?:just )?a (?:sec|second|moment|minute|while)(?= ,|$), for a bit, "
    "and (?:leave|keep) (?:it|them) there, and (?:do not drop|keep hold of|hang onto) (?:it|them), "
    "(?:when|if) you (?:get|have) a (?:chance|moment|minute|second|sec), when you are ready, when you can"
)
FILLERS = either(
    "please, pls, kindly, u[hm]+, erm?, h?mm+, ah, just, robot, quickly, carefully, gently, slowly, possibly, "
    "thanks(?: a lot| so much)?, thank you(?: very much| so much)?, cheers, right away, right now, real quick, "
    "maybe(?= \\w), perhaps, basically, you know, straight away"
)
OPENINGS = either(
    "ok, okay, alright, all right, so, now, well, oh, hey, hi, hello, yo, yeah, yes, right, and, then, like, next, "
    "buddy, mate, dear, love, quick, listen, look, excuse me, sorry, good (?:morning|afternoon|evening), there, "
    "(?:can|could|would|will|might) you, do you mind, mind, do you think you (?:can|could), you can, you could, "
    "be (?:so )?(?:kind|good) (?:as|enough) to, be able to, are you able to, be a (?:dear|love|pal|darling) and, "
    "do me a favou?r(?: and)?, i (?:would like|would love|want|need) (?:for )?you to, let's (?:have|see) you, let's, "
    "go ahead and, go on and, go and, go, come on, try to, try and, try, pepper, tiago, mbot, bot, sweetie, honey, "
    "also, first, actually, i (?:would like|would love|want|need) (?:help|some help|your help), "
    "give me a hand(?: and)?, have a go at, reach (?:out|over) and, do you want to, would you like to, "
    "you (?:should|must|need to|have to), feel free to,  help me(?: to)?, how about(?: you)?, (?:it is )?time to, "
    "remember to, make sure (?:to|you), your (?:task|job) is to, any chance you (?:could|can)"
)
ENDINGS = either(
    "for me, for us, now, (?:will|would|could|can) you, dear, love, buddy, mate, darling, pal, my friend, okay, ok, "
    "that would (?:be (?:great|lovely|nice|wonderful|helpful)|help), again, too, yeah, first, as well, then, "
    "sweetie, honey, pepper, bud, man, dude, alright, completely, entirely, a (?:little )?bit, a little, safely, "
    "firmly, tightly"
)
# A sentence with one of these forbids, withdraws, postpones or only reports a request.
DOUBTS = either(
    "not, no, never, nothing, neither, nor, none, stop, cancel, forget, wait, avoid, refrain, without, except, but, "
    "instead, or, if, unless, when, whenever, while, once, until, after, before, later, tomorrow, tonight, "
    "yesterday, already, said, says?, told, tells?, asked, imagine, pretend, suppose, whether, why, how, what, "
    "where, who, did, should (?:i|we|you), shall, kidding, joking, scratch, scrap, nevermind, changed, ignore, skip, "
    "leave, hold on, hang on, on second thoughts?, myself, nope, nah, forbid(?:den)?, refuse, used to, minutes?, "
    "hours?"
)
CORRECTIONS = either("no, sorry, wait, actually, oops, rather, i mean, i meant, make that, make it")

TAKE = either(
    "pick+ up, pick+, grab+, grasp+, grip+, take+, take+ up, lift+, lift+ up, raise+, hold+, hold+ up, hold+ onto, "
    "(?:take|taking|grab|get|catch) (?:a ?)?hold of, get a grip on, snag+, snatch+, seize+, scoop+ up, collect+, "
    "get+, grab+ onto, clasp+, clutch+, hoist+, nab+, reach+ for, go+ for, secure+, gather+ up, pluck+, elevate+"
)
PUT = either(
    "put+, place+, set+, drop+, stick+, pop+, lay+, stand+, toss+, throw+, chuck+, move+, transfer+, shift+, "
    "deposit+, store+, stash+, stow+, slide+, slip+, stack+, rest+, tuck+, dump+, shove+, plonk+, pack+, return+, "
    "relocate+, take+, carry+, bring+, get+, load+, sit+, position+, plop+, lift+, pile+, sweep+, tip+, add+, "
    "fling+, bung+, send+, lower+"
)
GIVE = either("bring+, give+, hand+, pass+, fetch+, deliver+, carry+, retrieve+, lend+, send+, slide+, offer+")
WANT = either(
    "i would (?:like|love), i (?:want|need), i could (?:really )?(?:use|do with), "
    "(?:can|could|may|might) (?:i|we) (?:have|get), "
    "let me have, i will have, i will take, (?:can|could|may|might) i (?:trouble|ask|bother) you for, i am after, "
    "we (?:want|need|would like), i (?:really|also) (?:need|want), i (?:fancy|require), let's have, hand over"
)
TO_ME = either(
    "(?:over |back |here )?to (?:me|us)(?: here)?, (?:over )?here, over, my way, this way, (?:in|into) my hands?"
)
CLEAR = either(
    "clear+, clear+ (?:off|out|up|away), empty+, empty+ out, tidy+, tidy+ up, clean+ (?:off|up), declutter+, "
    "unload+, unpack+, bus"
)
EVERYTHING = either(
    "everything, it all, the (?:lot|mess|clutter|stuff|things|objects|items), all (?:of )?(?:this|that|it), "
    "all (?:of )?(?:the|this|that|these|those|my) (?:stuff|things|objects|items|clutter), "
    "(?:this|that|these|those) (?:stuff|mess|things), the whole lot, whatever is, everything that is, "
    "all (?:objects|items|things), every (?:object|item|thing)"
)
SURFACE = r"(?:the |this |that |my )?(?:whole |entire )?" + either(
    "table, table ?top, (?:kitchen|dining|dinner|coffee) table, desk, counter, bin, tote, shelf, surface, workspace"
)
IN = either("in, into, inside, inside of")
ON = either("on, onto, on top of, upon")
CONTAINERS = either(
    "bin, bowl, box, basket, crate, tote, cup, mug, drawer, sink, bag, trash, container, bucket, pot, can"
)
HOLDERS = f"(?:{CONTAINERS}|tray|plate|shelf|table|mat|coaster)"

BESIDE = either("by, behind, beside, near, nearest, under, underneath, below")
# Parts of a phrase whose words would otherwise end it, each with something simpler.
WITHIN_A_PHRASE = {
    r"\b(?:next|close|closest|nearest) to\b|\b(?:to|on) (?:the|your) (?:left|right)\b|\b(?:that|which) is\b": "by",
    r"\bbetween (.+) and\b": r"by \1 by",
    r"(?<=by) (?:you|me)\b|\bfrom you\b|\b(?:at|in) the back$": "",
    r"\b(red|blue|green|yellow|black|white) and (?=red|blue|green|yellow|black|white)": r"\1 ",
}
# No phrase for a thing has these: they join clauses, count things, or belong to idioms such as "take a break".
NOT_IN_A_PHRASE = either(
    "belongs?, goes, there, here, "
    "i, me, you, we, us, he, him, she, her, they, them, it, everything, all, every, each, both, two, three, four, "
    "five, then, so, because, for, with, as, am, are, was, were, be, will, would, could, do, does, have, has, up, "
    "down, away, into, onto, over, pick, put, take, grab, bring, give, pass, hold, fetch, get, pour, open, gone, "
    "at \\d+, ^\\d+, \\w{2,}[a-df-z]ed$, line, wipe, wash, fill, eat, cut, turn, make, break, rest, seat, look, "
    "picture, photo, nap, walk, bow, guess, hint, care, time, second, moment, minute, sec, help, hug, kiss, joke, "
    "news, weather, answer, advice, idea, number, chance, try, go, step, note, notes, breath, lost, ready, still, "
    "tight, position, going, moving, started, well, arm, arms, head, gripper, your, yourself, mind, voice, volume, "
    "music, song, alarm, timer, lights, door, more, kitchen, bedroom, bathroom, room, office, hall, hallway, garden, "
    "person, man, woman, guest, friend, mum, mom, dad"
)
