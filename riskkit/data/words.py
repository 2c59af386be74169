"""What headers, months and marks are called. The headers are in words.toml, with a block for each language."""

import re
import tomllib
import unicodedata
from functools import cache, lru_cache
from pathlib import Path

_CLASSES = ("option", "future", "bond", "cash", "stock")
_NO_COLUMNS = (*_CLASSES, "cost", "long", "short", "buy", "sell", "trades")
_ADJUSTED = "(?<!un)(?<!non)(?<!not)(?<!nao)(?<!nicht)(?<!u)(?<!ikke)(adj|ajust|duzeltilmis|bereinigt|justert)"
_NOT_PLAIN = re.compile(r"(?<=.)[(\[].*[)\]]|[\W_]")
_PRICED = "clos|clotur|fech|schluss|slutt|kapanis"

_MONTHS = (
    "january february march april may june july august september october november december",
    "ocak subat mart nisan mayis haziran temmuz agustos eylul ekim kasim aralik",
    "janeiro fevereiro marco abril maio junho julho agosto setembro outubro novembro dezembro",
    "janvier fevrier mars avril mai juin juillet aout septembre octobre novembre decembre",
    "januar februar marz april mai juni juli august september oktober november dezember",
    "janner feber mrz april mai juni juli august september oktober november desember",
)
_WEEKDAYS = (
    "monday tuesday wednesday thursday friday saturday sunday pazartesi pzt sali carsamba persembe cuma cumartesi cmt "
    "segunda terca quarta quinta sexta sabado domingo feira lundi mardi mercredi jeudi vendredi samedi dimanche montag "
    "dienstag mittwoch donnerstag freitag samstag sonntag mandag tirsdag onsdag torsdag fredag lordag sondag"
)
MISSING = (
    *("", ".", "..", "...", "-", "--", "---", "\u2013", "\u2014", "\u2212", ":", "?", "*", "na", "n/a", "n.a.", "n.a"),
    *("nan", "<na>", "null", "none", "nil", "missing", "nd", "n/d", "n.d.", "nm", "nc", "w", "k.a.", "n.v.", "yok"),
    *("#na", "#nv", "#n/d", "#yok", "#i/t", "#value!", "#div/0!", "#ref!", "#num!", "#null!", "#name?", "\\n"),
)


def folded(text: str) -> str:
    """Lower case without accents."""
    letters = unicodedata.normalize("NFKD", text.casefold().replace("\u0131", "i").replace("ø", "o").replace("æ", "ae"))
    return letters if letters.isascii() else "".join(char for char in letters if not unicodedata.combining(char))


def plain(text: str) -> str:
    """Text in lower case, with only its letters and digits, and without accents or a unit in brackets."""
    return text.lower() if text.isascii() and text.isalnum() else _NOT_PLAIN.sub("", folded(text))


@lru_cache(maxsize=2**14)
def kind_of(header: str) -> str:
    """What a column with this header holds, or empty."""
    if header in ("+/- %", "+/-%"):
        return "return"
    if re.fullmatch("[ack]/v|[abk]/s|u/k", header.lower()):  # buy and sell, or long and short, by their initials
        return "side"
    word = plain(re.sub(r"^\d\. ", "", header))  # as in "4. close"
    if re.search(_ADJUSTED, word) and re.search(_PRICED, word) and not re.search("open|high|low", word):
        return "adjusted"
    return _kinds().get(word) or ("volume" if re.search("volume|marketcap|mktcap|turnover", word) else "")


@lru_cache(maxsize=2**14)
def mentions(text: str, kind: str) -> bool:
    """Whether a word of this kind stands in the text. Two words may make one, and East Asian text has no spaces."""
    parts = re.findall(
        r"[^\W_]+", folded(re.sub("(?<=[a-z])(?=[A-Z])|[&/](?=L\\b)", lambda cut: "" if cut[0] else " ", text[:200]))
    )
    found = {*parts, *map(str.__add__, parts, parts[1:])}
    unspaced = not text.isascii() and any(word in "".join(parts) for word in words(kind) if word[0] >= "\u1100")
    return unspaced or not words(kind).isdisjoint(found)


def class_of(text: str) -> str:
    """The class of asset that a text names, or empty: option, future, bond, cash or stock."""
    return next((each for each in _CLASSES if mentions(text, each)), "")


@cache
def words(kind: str) -> frozenset[str]:
    return frozenset(plain(word) for language in _languages() for word in language.get(kind, "").split())


@cache
def _languages() -> list[dict[str, str]]:
    return list(tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8")).values())


@cache
def _kinds() -> dict[str, str]:
    kinds = {kind for language in _languages() for kind in language} - set(_NO_COLUMNS)
    return {word: kind for kind in sorted(kinds) for word in words(kind)}


@lru_cache(maxsize=2**14)
def side_of(cell: str) -> int:
    """1 for long, -1 for short, and 0 for anything else."""
    word = re.sub("(?<=.)(positions?|book|leg|short|sale|sell|to(open|close|cover))+$", "", plain(cell[:50]))
    return (word in words("long") or word in words("buy")) - (word in words("short") or word in words("sell"))


@lru_cache(maxsize=2**10)
def month_of(word: str) -> int | None:
    """The number of the month that a word names, in full or by three or more of its first letters."""
    found = {number for names in _MONTHS for number, name in enumerate(names.split(), 1) if name.startswith(word)}
    return found.pop() if len(found) == 1 and len(word) >= 3 else None


def is_weekday(word: str) -> bool:
    return len(word) >= 2 and f" {word}" in f" {_WEEKDAYS}"
