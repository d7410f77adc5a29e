"""The example jobs, which are installed with the engine: what they are, and copying one out."""
