"""What people call the columns of their lists and forms.

Each pattern is for a title's `phrase`: its words in lower case, without accents or punctuation.
"""

import re
import unicodedata
from functools import lru_cache

from gapkopt.model.lookalikes import folded


def _whole(words: str) -> re.Pattern[str]:
    return re.compile(rf"^(?:{words})$")


def _within(words: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{words})\b")


_PEOPLE = (
    "student|pupil|person|participant|applicant|candidate|camper|child|employee|member|volunteer"
    "|attendee|respondent|schuler(?:in)?|teilnehmer(?:in)?|eleve|etudiant|alumno|leerling"
)
PERSON = _whole(rf"(?:{_PEOPLE}|job|task|item|piece|order|pod|team|user)s?|who are you")
NAME = _within(r"(?:user|full|nick)?names?|nom|nombre|naam|nome|title|label|氏名|名前|姓名")
FIRST_NAME = _within(r"(?:first|given|fore) ?name|vorname|prenom|voornaam")
LAST_NAME = _within(r"(?:last|family|sur) ?name|nachname|apellidos?|achternaam")
ANOTHER = _within(
    "supervisor|teacher|tutor|advis[eo]r|mentor|parents?|guardian|partner|friend|project|school"
    "|lecturer|professor|class|course|team|group|company"
)
"""Whose name it is, if not the row's own."""

ID = re.compile(r"\b(?:u?u?id|matrikel\w*)\b|\b(?:no|nr|number|code|sn|index|idx|key|serial)$|^$")
EMAIL = _within("e ?mail|courriel|correo")
STAMP = _within(
    "time ?stamp|date|datum|submitted|(?:start|completion|submission|modified) time|zeitstempel"
    r"|horodat\w+|marca temporal|tijdstempel|created|updated|(?:creation|deletion) time|^year$"
)
REMARK = _within(
    r"notes?|remarks?|comments?|description|why|reasons?|explain|motivation|bemerkung\w*"
    r"|kommentar\w*|anmerkung\w*|begrundung|warum|commentaires?|pourquoi|phone"
)

COUNT = _whole(
    "(?:(?:order|stock|available) )?"
    "(?:quantity|quantities|qty|count|copies|replicas|pcs|anzahl|stuckzahl)"
    "(?: (?:needed|required|ordered|available|in stock))?"
)
MAYBE_COUNT = _whole("number|num|n|amount|demand|pieces|units|stock|available|instances")
COST = _whole("(?:(?:fixed|opening|unit) )?(?:cost|price)s?(?: per .*)?|kosten|preis")
PROFIT = _whole("(?:profit|value)s?")
CAPACITY = _within(
    r"[ck]apa[cz]i[td]\w*|cap|places|seats|slots|spots|spaces|vacancies|quota|limit|max|maximum"
    r"|platze|plazas|plaatsen|posti|定員"
)
MINIMUM = _within(r"min|minimum|mindest\w*")
SIZE = _within(
    "size|length|width|height|weight|volume|area|hours|duration|demand|load|v?cpus?|cores|mem"
    "|memory|ram|gpus?|disk|storage"
)
_UNITS = "[kmgt]i?b|milli|cores|kg|mm|cm|h|request|requests|demand|required"
MEASURE = _whole(rf"(?:num )?{SIZE.pattern}(?: (?:{_UNITS}))*")
"""A size, and nothing but its unit."""

SIDE = _within(
    "capacity|cap|max|maximum|limit|available|total|allocatable|required|requests?|requested"
    "|requirement|needed|demand|usage|num|of"
)
"""Words that say whose amount a column is, rather than of what."""

RANK = _whole("(?:preference |choice )?(?:rank|ranking)|choice")
SCORE = _whole("(?:\\w+ )?(?:score|bid|rating|affinity|similarity|utility)|preference")
PAIRS = (
    ("reviewer|bidder|referee|pc member", "submission|paper|proposal"),
    ("project|course|school|topic|activity|workshop", "student|pupil|participant|applicant"),
)
"""Titles of agents and jobs that, as a pair, leave no doubt which is which."""

CHOICE = re.compile(
    r"\b(?:choices?|pref|prefs|prefer[ae]n[cz]\w*|preferred|picks?|priority|prio|rank|wish"
    r"|favou?rite|selection|choix|v(?:oe|œ)u|opcion|opcao|eleccion|scelta|keuze|voorkeur)\b"
    r"|(?:wahl|wunsch|praferenz|prioritat)\b|希望|志望|志愿|지망"
)
PLAIN_CHOICE = re.compile(r"choi[cx]|pref|wahl|wunsch|v(?:oe|œ)u|scelta|keuze|希望|志望|志愿|지망")
"""The words that no job of a matrix is likely to have in its name, as it may "priority"."""

TICKED = _within("choose|select|tick|check|which")
IN_ORDER = _within(r"rank|ranks|ranked|ranking|order|ordered|reihenfolge|ordre")
UNWANTED = re.compile(r"\b(?:least|avoid|veto|exclude|dislike|(?:not|t) (?:want|wish|like)\w*)\b")

_ORDINALS = (
    r"first|top|erste?[rs]?|premiere?|primer[ao]?|prim[ao]|primeira|eerste|一",
    r"second|zweite?[rs]?|deuxieme|segund[ao]|second[aeo]|tweede|二",
    r"third|dritte?[rs]?|troisieme|tercer[ao]?|terz[ao]|terceira|derde|三",
    r"fourth|forth|vierte?[rs]?|quatrieme|[cq]uart[ao]|vierde|四",
    r"fifth|funfte?[rs]?|cinquieme|quint[ao]|vijfde|五",
    *["sixth", "seventh", "eighth", "ninth", "tenth", "eleventh", "twelfth"],
)
_CARDINALS = ["one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten"]
_ROMAN = ["i", "ii", "iii", "iv", "v"]
_AS_DIGITS = [
    (re.compile(rf"(?:\b|(?<=第))(?:{words})(?:\b|(?=wahl|wunsch|希|志))"), f" {rank} th ")
    for rank, words in enumerate(_ORDINALS, 1)
] + [(re.compile(rf"\b{word}$"), str(rank)) for rank, word in enumerate(_CARDINALS, 1)]
_AS_DIGITS += [(re.compile(rf"(?<= ){word}$"), str(rank)) for rank, word in enumerate(_ROMAN, 1)]
_SUFFIX = r"(?:st|nd|rd|th|er|ere|e|eme|a|o)\b"
_ORDINAL = re.compile(rf"(?<!\d)(\d\d?) +{_SUFFIX}")
_NUMBERED = re.compile(
    rf"(?:{CHOICE.pattern}) (?:(?:no|nr|number|n) )?(\d\d?)\b|\b(\d\d?) (?:{CHOICE.pattern})"
)
_PART = re.compile(r".*\[([^\[\]]+)\]\s*|.{12,} - (.+)", re.S)


@lru_cache(4096)
def phrase(title: str) -> str:
    """Return a title's words, such as "choice 1" for "Choice#1" and "max size" for "maxSize"."""
    spaced = folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title))
    bare = "".join(letter for letter in spaced if not unicodedata.combining(letter))
    return " ".join(re.findall(r"[^\W\d_]+|\d+", unicodedata.normalize("NFC", bare)))


def says(pattern: re.Pattern[str], title: str) -> bool:
    """Say whether a title, with or without a unit in brackets, matches a pattern."""
    bare = re.sub(r"(?<=\S)\s*[(\[][^(\[]*[)\]]\s*$", "", title)
    return bool(pattern.search(phrase(title)) or pattern.search(phrase(bare)))


def row_of_grid(title: str) -> str | None:
    """Return "Art" for "Rank these [Art]", which is how a form exports a question's grid."""
    match = _PART.fullmatch(title)
    return match and (match[1] or match[2]).strip()


def _in_digits(text: str) -> str:
    words = re.sub(r"\btop (?=\d|two|three|four|five|\w+s\b)\w+", "", phrase(text))
    for pattern, digits in _AS_DIGITS:
        words = pattern.sub(digits, words)
    return " ".join(words.split())


def rank_in(title: str) -> tuple[int, bool] | None:
    """Return the rank that a title gives its column, and whether the title speaks of a choice.

    "2nd choice" gives (2, True), and "Project 2" gives (2, False).
    """
    part = row_of_grid(title)
    for words in map(_in_digits, filter(None, [part, title])):
        is_choice = bool(CHOICE.search(words)) and not says(UNWANTED, title)
        if found := _ORDINAL.findall(words):
            # In "your second choice, other than the first", the one before "choice" counts.
            near = re.search(rf"(\d\d?) {_SUFFIX} (?:\w+ ){{0,2}}?(?:{CHOICE.pattern})", words)
            return int(near[1] if near else found[0]), is_choice or bool(_ORDINAL.fullmatch(words))
        if match := _NUMBERED.search(words):
            return int(match[1] or match[2]), is_choice
        if match := re.search(r"(?<!\d)(\d\d?)$|^(\d\d?)\b", words):
            return int(match[1] or match[2]), False
    return None


def rank_of_cell(cell: str) -> int | None:
    """Return the rank that a cell such as "1st", "Second choice" or "Choice 3" is."""
    words = re.sub(rf"{CHOICE.pattern}|第", "", spelled := _in_digits(cell)).strip()
    match = re.fullmatch(rf"(\d\d?)( {_SUFFIX})?", words)
    return int(match[1]) if match and (match[2] or words != spelled) else None
