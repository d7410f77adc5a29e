"""`pnsurvey-analyze examples`."""

import shlex
import shutil
from argparse import Namespace
from pathlib import Path

from pnsurvey.driving.installation import find_jobs
from pnsurvey.errors import SurveyError, unknown_name
from pnsurvey.examples.index import EXAMPLES, Example


def examples(options: Namespace) -> None:
    if options.example is None:
        if options.output:
            raise SurveyError(f"-o {options.output}: name the example to copy there")
        for name, example in EXAMPLES.items():
            print(f"{name:{max(map(len, EXAMPLES))}}  {example.about}")
        print("\nTo copy one: pnsurvey-analyze examples NAME")
        return
    # The docs call the examples by their files, such as jobs/mercury.toml.
    name = Path(options.example).stem
    if name not in EXAMPLES:
        raise unknown_name("example", options.example, EXAMPLES)
    folder = options.output or Path("jobs")
    copy_example(EXAMPLES[name], folder)
    print(f"Copied {', '.join(EXAMPLES[name].files)} to {folder}/. To run it:")
    for command in EXAMPLES[name].commands:
        print(f"  {command.format(shlex.quote(str(folder)))}")


def copy_example(example: Example, folder: Path) -> None:
    """Copies all of its files or none, and replaces nothing that the user has changed."""
    jobs = find_jobs()
    for name in example.files:
        original, copy = (jobs / name).read_bytes(), folder / name
        if copy.exists() and copy.read_bytes() != original:
            raise SurveyError(f"{copy}: differs from the example's. Choose another folder with -o")
    for name in example.files:
        if not (folder / name).exists():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(jobs / name, folder / name)
            # The installed files may be read-only, and the copies are for editing.
            (folder / name).chmod((folder / name).stat().st_mode | 0o200)
