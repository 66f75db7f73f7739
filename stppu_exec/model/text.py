"""Makes users' text safe to show, and names unique."""


def printable(text: str) -> str:
    """`text` with control characters, other than line ends, spelled out."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def unique_name(wanted: str, taken: set[str]) -> str:
    """`wanted`, numbered if it is taken. The answer joins `taken`."""
    name, number = wanted, 1
    while name in taken:
        # Past a few, jump: counting up from 2 for each of many equal names would be quadratic.
        number = number + 1 if number < 20 else max(number + 1, len(taken))
        name = f"{wanted} ({number})"
    taken.add(name)
    return name
