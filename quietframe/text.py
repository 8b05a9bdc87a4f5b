"""File names made safe to show, in a terminal or a spreadsheet."""

import unicodedata

# Control characters, undecodable bytes and line separators; then overrides of text direction.
_UNSAFE_CATEGORIES = ("Cc", "Cs", "Zl", "Zp")
_UNSAFE_DIRECTIONS = ("LRE", "RLE", "LRO", "RLO", "PDF", "LRI", "RLI", "FSI", "PDI")


def printable(text: object) -> str:
    """One line that cannot steer a terminal, whatever a file is called."""
    return "".join(map(_shown, str(text)))


def as_cell(name: str) -> str:
    """A spreadsheet would run a name such as =1+1.jpg as a formula."""
    return "./" + name if name.lstrip().startswith(tuple("=+-@")) else name


def _shown(character: str) -> str:
    if "\udc80" <= character <= "\udcff":
        return f"\\x{ord(character) - 0xDC00:02x}"
    if (
        unicodedata.category(character) in _UNSAFE_CATEGORIES
        or unicodedata.bidirectional(character) in _UNSAFE_DIRECTIONS
    ):
        return character.encode("unicode_escape").decode()
    return character
