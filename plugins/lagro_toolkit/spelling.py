"""Names that may be slips of the hand, in files where a new name makes a new thing. Provisional."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

from lagro.wording import listing

_SHORTEST = 4  # letters; shorter words that differ by one, such as `in` and `on`, are both meant
_LONGEST = 40
_NUMBER = re.compile(r"(?:(?<![^\W_])-)?\d+|[-+]$")
_WORD = re.compile(r"[^\W\d_]+")

Words = tuple[str, ...]


def misspellings(kind: str, counts: Mapping[str, int]) -> list[str]:
    """A sentence on the names that appear once and nearly equal another, if there are any."""
    pairs = [f"{rare!r} and {other!r}" for rare, other in near_misses(counts)]
    cause = f"a {kind} that appears only once nearly equals another, and they are read as two"
    return [f"{cause}: {listing(pairs, most=3)}"] if pairs else []


def near_misses(counts: Mapping[str, int]) -> list[tuple[str, str]]:
    """Each name that appears once, with one that it nearly equals, in linear time.

    Two names are near if they have the same numbers, and their letters differ only by case,
    accents and punctuation, or by one slip in a long word. So `ship_a` is not near `ship_b`.
    """
    if 1 not in counts.values():
        return []
    parts = {name: (_words(name), tuple(_NUMBER.findall(name))) for name in counts}
    spelt: dict[tuple[str, Words], list[str]] = defaultdict(list)
    for name, (words, numbers) in parts.items():
        spelt["".join(words), numbers].append(name)
    slips = _slips({words for words, _ in parts.values()})
    pairs: dict[frozenset[str], tuple[str, str]] = {}
    for name, (words, numbers) in parts.items():
        if counts[name] == 1 and words:
            near = [words, *slips.get(words, ())]
            others = (other for each in near for other in spelt.get(("".join(each), numbers), ()))
            if other := next((other for other in others if other != name), None):
                pairs.setdefault(frozenset((name, other)), (name, other))
    return list(pairs.values())


def nearly_equal(first: str, second: str) -> bool:
    return first != second and bool(near_misses({first: 1, second: 2}))


def _words(name: str) -> Words:
    if not name.isascii():
        name = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", name))
    return tuple(_WORD.findall(name.casefold()))


def _slips(spellings: Iterable[Words]) -> dict[Words, list[Words]]:
    """For each spelling, those that differ by a letter that is added, changed or moved by one."""
    groups: dict[Words, set[Words]] = defaultdict(set)
    for words in spellings:
        for pattern in _patterns(words):
            groups[pattern].add(words)
    slips = defaultdict(list)
    for group in groups.values():
        if len(group) == 2:  # more are a series, such as `nodeA`, `nodeB` and `nodeC`
            first, second = group
            slips[first].append(second)
            slips[second].append(first)
    return {words: sorted(others) for words, others in slips.items()}


def _patterns(words: Words) -> Iterator[Words]:
    """The spelling with one letter left open, or two letters in either order."""
    for place, word in enumerate(words):
        if not _SHORTEST - 1 <= len(word) <= _LONGEST:
            continue
        blurred = [f"{word[:k]}?{word[k:]}" for k in range(len(word) + 1)]
        if len(word) >= _SHORTEST:
            blurred += [f"{word[:k]}?{word[k + 1 :]}" for k in range(len(word))]
        blurred += [f"{word[:k]}{sorted(word[k : k + 2])}{word[k + 2 :]}" for k in range(len(word))]
        for each in blurred:
            yield (*words[:place], each, *words[place + 1 :])
