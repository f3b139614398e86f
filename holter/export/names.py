"""The prefix of every name in an exported library: files, symbols, types and macros."""

import re

DEFAULT_PREFIX = "holter"
_IDENTIFIER = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,31}")
_PREFIXED = re.compile(r"\b(holter(?=_|\.[ch]\b)|HOLTER(?=_))")
# NAME.h would hide one of these headers, NAME_t is one of C's types, or NAME is a library of C's.
_TAKEN = re.compile(
    r"assert|complex|ctype|errno|features|fenv|float|inttypes|limits|locale|malloc|math|memory"
    r"|setjmp|signal|std(arg|atomic|bool|def|int|io|lib)|strings?|time|unistd|wchar|arduino"
    r"|s?size|ptrdiff|double|clock|timer|u?int(_fast|_least)?(\d+|ptr|max)|event_row|argument"
    r"|summary_call|c|m|main|app",
    re.IGNORECASE,
)


def check_prefix(prefix: str) -> None:
    if not _IDENTIFIER.fullmatch(prefix):
        raise ValueError(
            f"the prefix {prefix!r} cannot begin a name in C; give a letter and then up to 31 "
            "letters, digits or underscores, as in ecg_250"
        )
    if _TAKEN.fullmatch(prefix):
        raise ValueError(
            f"the prefix {prefix!r} would clash with a name that a build already has; "
            f"choose another, such as ecg_{prefix}"
        )


def with_prefix(text: str, prefix: str) -> str:
    """Change the names in a text or path. The word holter alone, as in a command, stays."""
    return _PREFIXED.sub(lambda found: prefix.upper() if found[0].isupper() else prefix, text)
