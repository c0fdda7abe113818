"""What the name of a column says that it holds."""

import re
from collections.abc import Sequence
from enum import IntEnum
from functools import cache, lru_cache
from itertools import dropwhile, pairwise
from typing import NamedTuple

from bayes_stock.tables.columns import vocabulary
from bayes_stock.tables.columns.vocabulary import COMPASS, FILLERS, VOCABULARY, Kind
from bayes_stock.tables.wording import unaccented


class Strength(IntEnum):
    FAINT = 1  # "Upper Bay"
    PARTIAL = 2  # "longline effort"
    VAGUE = 3  # "SE"
    CERTAIN = 4  # "standard error"


class Hint(NamedTuple):
    """`attached` is whether the name includes that of another column, as `JPN_se` does."""

    kind: Kind
    strength: Strength
    attached: bool = False


# The words for a role also say whose errors or times a column holds, as in "survey month".
_ROLES = (Kind.TOTAL, Kind.CATCH, Kind.INDEX)
_STRAYS = tuple(kind for kind in Kind if kind not in _ROLES)
_SIDES = (Kind.LOWER, Kind.UPPER)
_TIMES = (Kind.MONTH, Kind.SEASON, Kind.DAY, Kind.TIME)
_NUMBERED = (*_TIMES, Kind.CODE, Kind.OTHER)
_GO_TOGETHER = (
    set(_TIMES),
    {Kind.EFFORT, Kind.SAMPLE},
    {Kind.EFFORT, Kind.TIME},
    {Kind.LIMIT, Kind.LOWER},
    {Kind.LIMIT, Kind.UPPER},
)
_TELLING, _PLAIN, _VAGUE = range(3)
# "2.5%", R's "X97.5.", "q05" and "p95", but not the quarters "Q1" to "Q4" or a median.
_LEVEL = r"(?:0?[.,]?025|0?2[.,_]?5|0?[.,]?0?5|0?[.,]?(?:10|20|25|75|80|90|95|975)|97[.,_]5)"
_QUANTILE = re.compile(
    rf"(?<![^\W_])(?:(?:q|p|pc|pct|perc)[ ._]?{_LEVEL}|x?{_LEVEL} ?%|x{_LEVEL}\.|x?(?:2|97)[.,]5"
    r"|0[.,](?:025|05|95|975))(?![^\W_])",
    re.I,
)


@cache
def _pattern(entries: str) -> re.Pattern[str]:
    return re.compile("|".join(unaccented(entries).replace("*", ".*").split()) or "(?!)")


def _is_in(word: str, entries: str) -> bool:
    return bool(_pattern(entries).fullmatch(word))


def tokens(name: str) -> list[str]:
    """The words of `seCPUE_1` are `se`, `cpue` and `1`; "per hour" and the like become `cpue`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", name[:200])
    spaced = re.sub(r"(?<![^\W\d_])([sS])\.([eEdD])\b|\b([cC])\.([vV])\b", r"\1\2\3\4", spaced)
    found = re.findall(r"\d+|/|[^\s\d!-/:-@\[-`{-~（）・、，°]+", unaccented(spaced))
    for position, (word, after) in enumerate(pairwise(found)):
        if position and _is_in(word, vocabulary.PER):
            if _is_unit(after):
                before = [w for w in found[:position] if not _has_kind([w], [Kind.SAMPLE])]
                rest = [w for w in found[position + 1 :] if not (w.isdigit() or _is_in(w, FILLERS))]
                return [*before, "cpue", *dropwhile(_is_unit, rest)]
            if _has_kind([after], _TIMES):
                return found[:position]
    return [word for word in found if word != "/"]


def _is_unit(word: str) -> bool:
    return _is_in(word, vocabulary.PER_WHAT) or _has_kind([word], [Kind.EFFORT])


@lru_cache(maxsize=4096)
def _meaning(word: str) -> tuple[Kind, int] | None:
    """A word's kind, and which of that kind's lists it is in."""
    for rank in (_TELLING, _PLAIN, _VAGUE):
        for kind, lists in VOCABULARY.items():
            if _is_in(word, lists[rank]):
                return kind, rank
    return None


def hints(names: Sequence[str]) -> dict[str, Hint]:
    """What each name says, for the names that say anything. They are read as one header."""
    split = {name: tokens(name) for name in names}
    found = {}
    for name, own in split.items():
        others = [words for other, words in split.items() if other != name and words]
        if not (_has_kind(own, list(Kind)) or _QUANTILE.search(name) or _is_joined(own, others)):
            continue
        if _is_compass_point(own, others):
            continue
        rest = _without_series(own, others)
        if _QUANTILE.search(name) and not _has_kind(own, _SIDES):
            found[name] = Hint(Kind.LIMIT, Strength.VAGUE, rest != own)
        elif hint := _hint(rest):
            found[name] = hint._replace(attached=rest != own)
    lone = _lone_initials({n: split[n] for n, hint in found.items() if hint.kind in _SIDES})
    found = {name: hint for name, hint in found.items() if name not in lone}
    unknown = [name for name in names if name.isupper() and name not in found]
    codes = [len(name) for name in unknown if not _is_in(name.lower(), vocabulary.GEARS)]
    for name, hint in found.items():
        if name.isupper() and codes.count(len(name)) > 1 and _is_in(name.lower(), vocabulary.CODES):
            found[name] = hint._replace(strength=Strength.FAINT)
    return found


def _lone_initials(split: dict[str, list[str]]) -> set[str]:
    """The names whose only word for a limit lacks its partner: "LL" alone is a longline."""
    header = {word for words in split.values() for word in words}
    lone = set()
    for name, words in split.items():
        limits = [word for word in words if _has_kind([word], (*_SIDES, Kind.LIMIT))]
        first, *more = limits or [""]
        pairs = [set(pair) for pair in vocabulary.INITIALS if first in pair]
        if pairs and not more and not any(pair <= header for pair in pairs):
            lone.add(name)
    return lone


def _is_joined(own: list[str], others: list[list[str]]) -> bool:
    whole = "".join(own)
    keys = ("".join(words) for words in others)
    return any(whole.startswith(key) or whole.endswith(key) for key in keys)


def _has_kind(words: list[str], kinds: Sequence[Kind]) -> bool:
    return any(meaning[0] in kinds for meaning in map(_meaning, words) if meaning)


def regions(names: Sequence[str]) -> set[str]:
    """The names that differ from another only by a point of the compass."""
    split = {name: tokens(name) for name in names}
    return {
        name
        for name, own in split.items()
        if _is_compass_point(own, [words for other, words in split.items() if other != name])
    }


def _is_compass_point(own: list[str], others: list[list[str]]) -> bool:
    """`CPUE_SE` beside `CPUE_NW` is a region."""

    def rest(words: list[str]) -> list[str]:
        return [word for word in words if not _is_in(word, COMPASS)]

    def points(words: list[str]) -> set[str]:
        return {word for word in words if _is_in(word, COMPASS)}

    return bool(points(own)) and any(
        points(words) - {"n", "se", "no"} and rest(words) == rest(own) for words in others
    )


def _without_series(own: list[str], others: list[list[str]]) -> list[str]:
    """A name less that of the series which it describes: `JPN LL se` beside `JPN LL` is `se`."""
    whole = "".join(own)
    for words in sorted(others, key=lambda words: -len("".join(words))):
        # `CPUE se` is not an offshoot of `se`, but `LL se` is one of `LL`.
        extra = [word for word in own if word not in words]
        if len(words) == 1 and _has_kind(words, _STRAYS) and not _has_kind(extra, _STRAYS):
            continue
        for start in range(len(own) - len(words) + 1):
            if own[start : start + len(words)] == words and len(own) > len(words):
                return own[:start] + own[start + len(words) :]
        key = "".join(words)
        for rest in (whole.removeprefix(key), whole.removesuffix(key)):
            if rest != whole and len(key) > 2 and len(rest) > 1 and _meaning(rest):
                return [rest]
    return own


def _hint(name: list[str]) -> Hint | None:
    # "de" is the Spanish for SD as well as for "of".
    words = [word for word in name if not _is_in(word, FILLERS)] or name[-1:]
    meanings = [meaning for meaning in map(_meaning, words) if meaning]
    if not meanings or (found := _leading(meanings, name)) is None:
        return None
    kind, rank = found
    kinds = {meaning[0] for meaning in meanings} - set(_ROLES)
    of_index = _has_kind(words, [Kind.INDEX])
    if "std" in words and rank == _VAGUE:
        # It stands for "standardised" as often as for "standard deviation".
        return None if of_index else Hint(kind, Strength.PARTIAL)
    if kind is Kind.EFFORT and rank != _TELLING and (Kind.INDEX, _TELLING) in meanings:
        return Hint(Kind.INDEX, Strength.PARTIAL)  # "CPUE (1000 hooks)" gives its unit.
    digits = sum(word.isdigit() for word in words)
    # "Quarter 1", "Depth 200" and "SD 25" are parts of a fishery, and "High seas" is no season.
    numbered = digits and (kind in _NUMBERED or found == (Kind.ERROR, _VAGUE))
    coherent = len(kinds) < 2 or any(kinds <= group for group in _GO_TOGETHER)
    if len(meanings) + digits == len(words) and coherent and not numbered:
        return Hint(kind, Strength.VAGUE if rank == _VAGUE else Strength.CERTAIN)
    if kind is Kind.EFFORT and of_index:
        return Hint(kind, Strength.FAINT)  # An "effort-weighted CPUE" is an index.
    if found == (Kind.EFFORT, _PLAIN):
        return Hint(kind, Strength.VAGUE)  # "Days absent" are effort, but "FAD sets" a fleet.
    return Hint(kind, Strength.PARTIAL if rank == _TELLING else Strength.FAINT)


def _leading(meanings: list[tuple[Kind, int]], name: list[str]) -> tuple[Kind, int] | None:
    """The meaning that several words have together."""
    own = [meaning for meaning in meanings if meaning[0] not in _ROLES] or meanings
    kinds = {kind for kind, _ in own}
    kind, rank = min(own, key=lambda meaning: meaning[1])
    if Kind.LIMIT in kinds and (sides := kinds & set(_SIDES)):
        return min(sides), _TELLING  # Either word of "lower CI" is vague, but not both.
    if Kind.TOTAL in kinds and Kind.INDEX not in kinds:
        return Kind.TOTAL, rank
    if kinds >= {Kind.CATCH, Kind.INDEX} and rank != _TELLING:
        return None  # A "survey catch" can be either.
    counted = Kind.SAMPLE in kinds or any(_is_in(word, vocabulary.COUNTED) for word in name)
    return (Kind.EFFORT, min(rank, _PLAIN)) if Kind.EFFORT in kinds and counted else (kind, rank)


def has_word(name: str, entries: str) -> bool:
    """Whether a name has one of the words in a list of the vocabulary."""
    return any(_is_in(word, entries) for word in tokens(name))
