"""A place in MATLAB text, and how to move on from it."""

from __future__ import annotations

import re
from bisect import bisect_right

from iegs_framework.reading import InputError, Source

TEXT = re.compile(r"'(?:[^'\n]|'')*+'|\"(?:[^\"\n]|\"\")*+\"")
SPACE = re.compile(r"(?:[ \t\xa0]++|\.\.\.[^\n]*+\n?|[%#][^\n]*+)*+")
# A quote straight after a name or a bracket transposes, and starts no text.
TOKEN = re.compile(rf"\.?\w++'*+|[)\]}}.]'*+|{TEXT.pattern}|.", re.S)
OPENERS = {"if", "for", "parfor", "while", "switch", "try"}
CLOSERS = {"end", "endif", "endfor", "endwhile", "endswitch", "end_try_catch"}
NOT_DATA = "only data and unit conversions are read, and this is neither"


class Scanner:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.text = _without_block_comments(source.text) + "\n"
        self.starts = [0, *(match.end() for match in re.finditer("\n", self.text))]
        self.at = 0

    @property
    def line(self) -> int:
        return min(bisect_right(self.starts, self.at), len(self.starts) - 1)

    def line_text(self, line: int) -> str:
        return self.text[self.starts[line - 1] : self.starts[line]].strip()

    def error(self, message: str) -> InputError:
        return self.source.error(f"{message}: {self.line_text(self.line)[:60]}", self.line)

    def match(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        if found := pattern.match(self.text, self.at):
            self.at = found.end()
        return found

    def take(self, characters: str) -> bool:
        """Pass over space, and then over one of the characters if it is next."""
        self.match(SPACE)
        if found := self.at < len(self.text) and self.text[self.at] in characters:
            self.at += 1
        return found

    def expect(self, characters: str) -> None:
        if not self.take(characters):
            raise self.error(NOT_DATA)

    def skip_branch(self) -> str:
        """Pass over a branch of an `if` unread. Returns what ends it: elseif, else or end."""
        opened, blocks, brackets = self.line, 0, 0
        while self.match(SPACE) and (token := self.match(TOKEN)):
            word = token[0]
            brackets += (word[0] in "([{") - (word[0] in ")]}")
            if not brackets:
                if not blocks and word in ("else", "elseif", *CLOSERS):
                    return "end" if word in CLOSERS else word
                blocks += (word in OPENERS) - (word in CLOSERS)
        raise self.source.error("the if that starts here is never closed", opened)


def _without_block_comments(text: str) -> str:
    """They may be nested. Their lines stay, as empty ones."""
    lines, depth = text.split("\n"), 0
    for number, line in enumerate(lines):
        mark = line.strip()
        depth += mark in ("%{", "#{")
        if depth:
            lines[number] = ""
            depth -= mark in ("%}", "#}")
    return "\n".join(lines)
