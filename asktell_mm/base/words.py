"""Small pieces of the sentences that users read."""


def printable(line: str) -> str:
    """A simulator's text must not send control codes to the terminal."""
    return "".join(c if c.isprintable() else " " for c in line)


def counted(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def few(texts: list[str], separator: str = ", ", most: int = 8) -> str:
    return separator.join(texts[:most] + [f"{len(texts) - most:,} more"] * (len(texts) > most))
