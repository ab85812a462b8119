"""Reserve offers, as a part of the storage view."""
