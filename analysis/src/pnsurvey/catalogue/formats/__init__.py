"""One reader for each kind of file. None of them runs anything that a file holds."""
