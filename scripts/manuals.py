#!/usr/bin/python3
"""Writes the manual pages and bash's completion from the tables in `cairn commands --json`."""
import argparse
import json
import os
import shlex
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path
from string import Template
from typing import TypedDict


class Field(TypedDict):
    key: str
    typed: str
    letter: str | None
    value: str
    help: str | None
    default: str | None
    required: bool
    positional: bool
    list: bool
    choices: "Words"
    keys: "Fields"


Words = list[str]
Fields = list[Field]


class Usage(TypedDict):
    command: str
    summary: str
    example: str
    flags: Fields


def roff(text: str) -> str:
    """As one line of plain text."""
    for plain, escaped in [("\\", "\\e"), ("-", "\\-"), ("'", "\\(aq"), ("`", "\\(ga"),
                           ("^", "\\(ha"), ("~", "\\(ti"), ("\n", " ")]:
        text = text.replace(plain, escaped)
    return "\\&" + text


def flags_of(usage: Usage) -> Fields:
    """A section can be given only in a file."""
    return [field for field in usage["flags"] if not field["keys"]]


def entry(title: str, field: Field) -> Iterator[str]:
    yield from (".TP", title, roff((field["help"] or "").removesuffix(".") + "."))
    if field["choices"]:
        yield roff(f"One of {', '.join(field['choices'])}.")
    if field["default"]:
        yield roff(f"Default: {field['default']}.")
    if field["required"]:
        yield "Required."


def synopsis(usage: Usage) -> str:
    words = []
    for field in flags_of(usage):
        word = field["typed"] + "..." * field["list"]
        if field["positional"]:
            words.append(word if field["required"] else f"[{word}]")
        elif field["required"]:
            words.append(f"{field['typed']} {field['value']}")
    return f"\\fB{roff(usage['command'])}\\fR {roff(' '.join([*words, '[flags]']))}"


def describe(usage: Usage) -> Iterator[str]:
    yield roff(usage["summary"])
    for field in flags_of(usage):
        names = f"-{field['letter']}, {field['typed']}" if field["letter"] else field["typed"]
        value = "" if field["positional"] or not field["value"] else " " + field["value"]
        yield from entry(f"\\fB{roff(names)}\\fI{roff(value)}\\fR", field)
    yield from (".PP", "Example:", ".RS")
    for line in usage["example"].splitlines():
        yield from (roff(line.strip()), ".br")
    yield ".RE"


def keys(fields: Fields, above: str = "") -> Iterator[str]:
    for field in fields:
        path = above + field["key"] + "[]" * field["list"]
        if not above:
            yield f".SS {roff(field['key'])}"
        if field["keys"]:
            yield from [roff(f"{field['help']}.")] if not above else entry(roff(path), field)
            yield from keys(field["keys"], path + ".")
        else:
            yield from entry(f"\\fB{roff(path)}\\fR", field)


def completion_rows(usages: list[Usage]) -> Iterator[str]:
    """What may follow each command or group, and each flag that takes a value."""
    following: dict[str, Words] = {}
    for usage in usages:
        words = usage["command"].split()
        for size in range(1, len(words)):
            following.setdefault(" ".join(words[:size]), ["--help"]).append(words[size])
        own = following.setdefault(usage["command"], ["--help"])
        for field in flags_of(usage):
            if field["positional"]:
                own += field["choices"] or ["<file>"] * (field["value"] == "FILE")
                continue
            own.append(field["typed"])
            is_path = any(kind in field["value"] for kind in ("FILE", "PATH", "FOLDER", "DIR"))
            for name in [field["typed"], *(f"-{letter}" for letter in field["letter"] or "")]:
                if field["value"]:
                    following[f"{usage['command']} {name}"] = (
                        field["choices"] or ["<file>"] * is_path)
    for words_before, offers in following.items():
        yield f"    [{shlex.quote(words_before)}]={shlex.quote(' '.join(dict.fromkeys(offers)))}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cairn", type=Path)
    parser.add_argument("output", type=Path, help="a folder")
    parser.add_argument("templates", type=Path, nargs="+", help="each NAME.in becomes NAME")
    parser.add_argument("--etc", required=True, help="the folder of the configuration")
    parser.add_argument("--docs", required=True, help="the folder of the documentation")
    options = parser.parse_args()
    tables = json.loads(subprocess.check_output([options.cairn.resolve(), "commands", "--json"]))
    day = time.gmtime(int(os.environ.get("SOURCE_DATE_EPOCH", time.time())))
    parts = {
        "DATE": [time.strftime("%Y-%m-%d", day)],
        "RELEASE": [tables["release"]],
        "ETC": [roff(options.etc)],
        "DOCS": [roff(options.docs)],
        "COMMANDS": [line for usage in tables["commands"] for line in
                     (f".SS {roff(usage['command'])}", synopsis(usage), ".PP", *describe(usage))],
        "DAEMON": list(describe(tables["daemon"])),
        "KEYS": list(keys(tables["configuration"])),
        "OFFERS": list(completion_rows([*tables["commands"], tables["daemon"]])),
    }
    values = {name: "\n".join(lines) for name, lines in parts.items()}
    for template in options.templates:
        (options.output / template.stem).write_text(
            Template(template.read_text()).safe_substitute(values))


if __name__ == "__main__":
    main()
