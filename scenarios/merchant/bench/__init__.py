"""The plant on the bench of `cosim fit`, where a log drives it and no trader does."""
