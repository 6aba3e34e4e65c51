"""Wording that the messages of every package share."""

from collections.abc import Iterable


def plural(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"


def listing(items: Iterable[str], most: int = 6) -> str:
    """Words in a sentence: "a, b and c", or "a, b and 9 more" past ``most``."""
    words = list(items)
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
