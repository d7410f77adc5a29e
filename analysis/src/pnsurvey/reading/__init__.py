"""Lazy reading of a results file that is safe under forks, threads, pickling and replacement."""
