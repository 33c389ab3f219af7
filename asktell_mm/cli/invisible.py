"""Characters that come along unseen when TOML is pasted from a page or a document."""

import logging
import re
import unicodedata

_QUOTED = r'''"""(?:[^\\]|\\.)*?"{3,5}|\'\'\'.*?'{3,5}|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+\''''
_TOKEN = re.compile(rf"(?P<quoted>{_QUOTED})|(?P<comment>#[^\n]*)|[^\t\n -~]", re.DOTALL)
_PLAIN = {"Zs": " ", "Cf": "", "Zl": "\n", "Zp": "\n"}  # by Unicode category
_QUOTES = "\u201c\u201d\u201e\u2018\u2019"

logger = logging.getLogger("asktell_mm")


def cleaned(source: str, path: object) -> str:
    """With plain spaces for unusual ones. In quotes they may be meant, so there they are named."""
    kept: list[tuple[int, str]] = []

    def plain(token: re.Match[str]) -> str:
        if not token.lastgroup:
            return _PLAIN.get(unicodedata.category(token[0]), token[0])
        kinds = _PLAIN if token["quoted"] else ("Zl", "Zp")  # a comment would hide the next line
        for i, sign in enumerate("" if kept or token[0].isascii() else token[0]):
            if sign != " " and unicodedata.category(sign) in kinds:
                kept.append((token.start() + i, sign))
                break
        return token[0]

    text = _TOKEN.sub(plain, source)
    for position, sign in kept:
        line = source.count("\n", 0, position) + 1
        escape = f"\\u{ord(sign):04x}" if ord(sign) < 2**16 else f"\\U{ord(sign):08x}"
        logger.warning(
            f"{path}: line {line} has an invisible {_named(sign)}, which is kept; "
            f'remove it, or if it is meant, write "{escape}"'
        )
    return text


def odd_sign(line: str) -> str | None:
    """The first that looks like one of TOML's, or like nothing."""
    for token in _TOKEN.finditer(line):
        for sign in token[0]:
            if sign in _QUOTES and not token.lastgroup:
                return None  # they have advice of their own
            is_control = unicodedata.category(sign) == "Cc" and sign != "\t"
            if is_control or not (token.lastgroup or sign.isalpha()):
                return f"a {_named(sign)}"
    return None


def _named(sign: str) -> str:
    return f"{unicodedata.name(sign, 'control character').lower()} (U+{ord(sign):04X})"
