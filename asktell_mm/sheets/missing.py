"""What programs write in a cell that has no value."""

import re

# What stands where a number should have been.
NO_NUMBER = r"[+-]?(?:(?:nan(?:q|\(\w*\))?|inf(?:inity)?)(?![^\W\d])|1\.\#[a-z]+\d*)|\*{2,}"
_WORDS = {
    *("", "na", "<na>", "n/a", "n.a.", "none", "null", "(null)", "[null]", "\\n", "nat"),
    *("missing", "<missing>", "<undefined>", ".", "-", "--", "---", "\u2013", "\u2014"),
}
# A spreadsheet's errors in any language: #N/A, #DIV/0!, #¡VALOR!, #NV and Err:502
_ERROR = re.compile(r"#[¡¿]?[^\W\d][\w/. ]{0,25}[!?]|#[^\W\d]/[^\W\d]|(?:err|fehler): ?5\d\d")
_BARE_ERRORS = {"#nv", "#na", "#yok", "#hiányzik", "#není_k_dispozici", "#nedostupný", "#δ/υ"}  # noqa: RUF001


def is_missing(cell: object) -> bool:
    """NaN is not among them: it says that an evaluation failed."""
    if not isinstance(cell, str) or len(cell) > 30:
        return False
    word = cell.strip().casefold()
    return word in _WORDS or word in _BARE_ERRORS or bool(_ERROR.fullmatch(word))


def is_nan(cell: object) -> bool:
    return cell != cell or (isinstance(cell, str) and cell.lower() == "nan")
