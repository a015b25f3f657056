"""What the text of a single cell may be: a gap, a number, a date or the name of a month."""

import re
import unicodedata

MISSING = re.compile(
    r"|n\.?/?a\.?|<na>|[+-]?na[nt]|null|none|nil|n\.?d\.?|no ?data|missing|[-.?*_\u2013\u2014]+|\\n"
    r"|#(n/?a|nv|div/0!|value!|ref!|num!|null!|name\?)",
    re.IGNORECASE,
)
_NUMBER = re.compile(r"[+-]?(\d[\d.,']*|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE)
_GROUPED = re.compile(r"[+-]?\d{1,3}([ '\u2019]\d{3})+([.,]\d*)?")

# How the names of the months begin in English, German, French, Spanish, Italian and Dutch.
_MONTHS = (
    "jan(uary?|vier|v|uari)?|ene(ro)?|gen(naio)?",
    "feb(r|ruary?|rero|braio|ruari)?|fevr?(ier)?",
    "mar(ch|z|s|zo)?|mrz|maa?rt|mrt",
    "apr(il|ile)?|avr(il)?|abr(il)?",
    "ma[yi]o?|mag(gio)?|mei",
    "jun(e|i|io)?|juin|giu(gno)?",
    "jul(y|i|io)?|juil(let)?|lug(lio)?",
    "aug(ust|ustus)?|aout?|ago(sto)?",
    "sep(t|tember|tembre|tiembre)?|set(tembre)?",
    "o[ck]t(ober|obre|ubre)?|ott(obre)?",
    "nov(ember|embre|iembre)?",
    "de[cz](ember|embre)?|dic(iembre|embre)?",
)
_MONTH = re.compile("|".join(f"(?P<m{k}>{each})" for k, each in enumerate(_MONTHS, 1)))
DATE = re.compile(
    r"(?:[^\W\d]{2,9}\.?,? (?=\S+ \S+ \S))??"  # a weekday
    r"(?P<a>\d{1,4}|[^\W\d]{3,10})(?:st|nd|rd|th)?"
    r"(?:[-/.]|[.,]? |(?<=\d)(?=[^\W\d])|(?<=[^\W\d])(?=\d))"
    r"(?P<b>\d{1,4}|[^\W\d]{3,10})(?:st|nd|rd|th)?(?:(?:[-/.]|[.,]? |(?<=[^\W\d]))(?P<c>\d{1,4}))?"
    r"(?:(?:,? +|T)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?))?"
    r" ?(?P<half>[ap]m)?"
    r" ?(?:Z|UTC|GMT|(?P<zone>[+-]\d\d):?(?P<zone_minutes>\d\d)?)?)?",
    re.IGNORECASE,
)


def month_of(word: str) -> int:
    """The number of the month with this name, from 1; or 0 if there is none."""
    plain = unicodedata.normalize("NFKD", word).encode("ascii", "ignore").decode()
    found = _MONTH.fullmatch(plain.lower().rstrip("."))
    return int(str(found.lastgroup)[1:]) if found else 0


def plain_number(text: str) -> str | None:
    """A number without what spreadsheets and typographers add; None if the text is none."""
    text = unicodedata.normalize("NFKC", text).replace("\u2212", "-").replace("\u2013", "-")
    text = text.lstrip("'=").strip('"')
    if _GROUPED.fullmatch(text):
        text = re.sub(r"[ '\u2019]", "", text)
    return text if _NUMBER.fullmatch(text) and "'" not in text else None


def looks_like_a_date(text: str) -> bool:
    """Whether it has the form of one. Its parts may yet be out of range."""
    found = DATE.fullmatch(text)
    if found is None or not all(each.isdigit() or month_of(each) for each in found.group("a", "b")):
        return False
    return bool(found["c"]) or not re.fullmatch(r"\d+[. ]\d+|\D+", text)


def looks_like_a_value(text: str) -> bool:
    """Whether it is a number or a date, and so hardly a name."""
    return plain_number(text) is not None or looks_like_a_date(text)
