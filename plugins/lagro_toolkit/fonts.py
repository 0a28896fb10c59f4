"""Finds installed fonts for the letters that matplotlib's own font lacks."""

import sys
from contextlib import suppress

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

_REGULAR = 400  # the weight of ordinary text


def add_fallbacks(figure: Figure) -> bool:
    """Give each text of a figure the fonts that it needs. Return whether any was added."""
    texts = figure.findobj(Text)
    letters = {letter for text in texts for letter in text.get_text() if letter.isprintable()}
    default = font_manager.findfont(font_manager.FontProperties())
    missing = letters - _covered(default, letters)
    if not missing:
        return False
    families = []
    for font in _installed_fonts():
        if missing and (found := _covered(font.fname, missing)):
            families.append(font.name)
            missing -= found
    if missing:
        shown = " ".join(sorted(missing)[:5])
        warning = f"Warning: no installed font has {shown}, so the picture shows boxes for them."
        print(warning, file=sys.stderr)
    for text in texts:
        text.set_fontfamily([*text.get_fontfamily(), *families])
    return bool(families)


def _installed_fonts() -> list[font_manager.FontEntry]:
    """The system's fonts, the plainest first."""
    manager, paths = font_manager.fontManager, set(font_manager.findSystemFonts())
    # Matplotlib caches its list for ever, and so misses a font that was installed since.
    for path in sorted(paths - {font.fname for font in manager.ttflist}):
        with suppress(Exception):  # damaged, or of bitmaps only, as colour emoji are
            manager.addfont(path)
    return sorted(
        (font for font in manager.ttflist if font.fname in paths),
        key=lambda f: (f.style != "normal", f.weight != _REGULAR, "Sans" not in f.name, f.name),
    )


def _covered(path: str, letters: set[str]) -> set[str]:
    try:
        font = FT2Font(path)
    except (OSError, RuntimeError):
        return set()
    if "lastresort" in font.family_name.lower().replace(" ", ""):  # a box for every letter
        return set()
    return {letter for letter in letters if font.get_char_index(ord(letter))}
