"""Users' text, made safe to show."""


def printable(text: str) -> str:
    """`text` with control characters, other than line ends, spelled out."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)
