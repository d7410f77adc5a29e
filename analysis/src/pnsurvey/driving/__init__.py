"""Writes surveys and runs the engine on them."""
