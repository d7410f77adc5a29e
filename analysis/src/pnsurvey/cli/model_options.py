"""The options of `keys` that choose the equations. It imports no library, for a quick --help."""

from argparse import ArgumentParser


def add_model_options(keys: ArgumentParser) -> None:
    about = "eob, the resummed model, merges when numerical relativity does (default: adm)"
    keys.add_argument("--model", choices=["adm", "eob"], default="adm", help=about)
    keys.add_argument("--radiation", action="store_true", help="with the model's radiation force")
