"""Counts as a reader expects them in a sentence."""


def count_of(count: int, noun: str) -> str:
    """Such as "1 day" or "1,461 days", for a noun whose plural ends in s."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
