"""What to say of an unknown key. A user keeps the value and takes the hint, so a near name is not enough."""

import re
from collections.abc import Sequence

_LENGTHS = "mm|cm|m|km|ft|mi|nmi|au|meters|metres"
_TIMES = "ms|s|sec|secs|seconds|min|mins|minutes|h|hr|hrs|hours|d|day|days|weeks|months|yr|years|orbits|revs"
_OTHERS = "deg|degs|degrees|rad|mrad|radians|arcsec|g|kg|lb|n|mn|cm2|m2|km2|ft2|mps|kmps|kms|percent|pct"
_UNIT = re.compile(rf"_((?:{_LENGTHS})(?:_per)?_(?:s|sec|h)|{_LENGTHS}|{_TIMES}|{_OTHERS})$")
# In a shorter word, another letter makes another word: argl is not argp, nor speed seed.
_SHORTEST_WITH_A_SLIP, _SHORTEST_WITH_A_WRONG_LETTER = 3, 6


def hint_for(key: str, known: Sequence[str]) -> str:
    """A known key that is the same quantity in the same unit; or else that the unit differs; or else all of them."""
    key = re.sub(r"[-\s/]+", "_", key.lower())
    quantity, unit = _split(key)
    for name in known:
        if name.replace("_", "") == key.replace("_", ""):
            return f"Did you mean '{name}'?"
    same = [name for name in known if _split(name)[0] == quantity]
    same = same or [name for name in known if _is_misspelling(quantity, _split(name)[0])]
    if len(same) != 1:
        return f"The keys here are {', '.join(known)}."
    if unit and unit != _split(same[0])[1]:
        return f"Check its unit, and convert the value if need be: the key here is {same[0]}."
    return f"Did you mean '{same[0]}'?"


def _split(key: str) -> tuple[str, str]:
    """The quantity and its unit, if it has one."""
    unit = _UNIT.search(key)
    return (key[: unit.start()], unit[1]) if unit else (key, "")


def _is_misspelling(typed: str, name: str) -> bool:
    typed_words, words = typed.split("_"), name.split("_")
    if len(typed_words) != len(words):
        return False
    differing = [(mine, word) for mine, word in zip(typed_words, words, strict=True) if mine != word]
    return len(differing) == 1 and _is_slip(*differing[0])


def _is_slip(typed: str, word: str) -> bool:
    """One slip of the fingers, and not in the first letter: a d there makes an element an offset."""
    if len(word) < _SHORTEST_WITH_A_SLIP:
        return False
    for k in range(1, len(word)):
        head, letter, tail = word[:k], word[k], word[k + 1 :]
        if typed in (head + tail, head + 2 * letter + tail, head + tail[:1] + letter + tail[1:]):
            return True
        wrong_or_extra = rf"{head}([a-z]|[a-z]{letter}|{letter}[a-z]){tail}"
        if len(word) >= _SHORTEST_WITH_A_WRONG_LETTER and re.fullmatch(wrong_or_extra, typed):
            return True
    return False
