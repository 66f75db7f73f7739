"""Parses PDDL text into nested lists of words that remember their lines, and writes it back."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from stppu_exec.formats.mission.tree import MAX_DEPTH, refuse

_TOKEN = re.compile(r"[()]|\??[^\s()?]+|\?")
# Planners whose lexers make a token of the question mark accept `? a` for `?a`.
_LOOSE_VARIABLE = re.compile(r"\?\s+(?=[a-z])")


@dataclass
class Term:
    """An S-expression: a `word`, or with no word a list of `parts`."""

    line: int
    word: str = ""
    parts: list[Term] = field(default_factory=list)

    @property
    def head(self) -> str:
        """The first word of a list, or else empty."""
        return self.parts[0].word if self.parts else ""

    @property
    def words(self) -> list[str]:
        """The word of each part, which is empty for a nested list."""
        return [part.word for part in self.parts]

    def walk(self) -> Iterator[Term]:
        """This term and all the terms inside it, each before its parts."""
        yield self
        for part in self.parts:
            yield from part.walk()


def listed(line: int, *parts: Term | str) -> Term:
    """A list of these parts, where a text stands for a word."""
    return Term(line, "", [Term(line, part) if isinstance(part, str) else part for part in parts])


def parse(text: str) -> Term:
    """The file's one definition, in lower case and without comments."""
    opened = [Term(1)]
    for line, written in enumerate(text.lower().split("\n"), 1):
        for token in _TOKEN.findall(_LOOSE_VARIABLE.sub("?", written.partition(";")[0])):
            if token == ")":
                if len(opened) == 1:
                    raise refuse(line, "this bracket closes nothing")
                opened.pop()
                continue
            opened[-1].parts.append(term := Term(line, "" if token == "(" else token))
            if token == "(":
                opened.append(term)
            if len(opened) > MAX_DEPTH:
                raise refuse(line, f"brackets are nested more than {MAX_DEPTH} deep")
    if len(opened) > 1:
        raise refuse(opened[-1].line, "a bracket that opens here is never closed")
    # PlanSys2's terminal prints a heading first.
    terms = [term for term in opened[0].parts if term.word != "domain:"]
    if not terms or terms[0].head != "define":
        raise refuse(terms[0].line if terms else 1, "not PDDL, which begins with (define")
    if terms[1:]:
        raise refuse(terms[1].line, "this stands after the definition; is a bracket closed early?")
    return terms[0]


def render(root: Term) -> tuple[str, list[int]]:
    """The text, and for each of its lines the line of the file that it came from."""
    pieces, lines = list[str](), [root.line]

    def write(term: Term) -> None:
        if term.line != lines[-1]:
            pieces.append("\n")
            lines.append(term.line)
        pieces.append(f"{term.word} " if term.word else "(")
        for part in term.parts:
            write(part)
        if not term.word:
            pieces.append(") ")

    write(root)
    return "".join(pieces), lines
