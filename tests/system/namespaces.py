"""A private machine for daemons and hosts, which nothing outside can reach."""

import os
import shutil
from pathlib import Path

from harness import Process, command, unavailable

SEARCH_PATH = os.environ["PATH"] + ":/usr/sbin:/sbin"


class Namespaces:
    """Runs `script` in `folder` as the first process. When that ends, so do all others."""

    def __init__(self, what, programs, script, folder, env):
        needed = [*programs, "ip", "unshare", "nsenter"]
        if missing := [name for name in needed if not shutil.which(name, path=SEARCH_PATH)]:
            unavailable(f"{what} needs {', '.join(missing)}")
        private = ["unshare", "--net", "--uts", "--pid", "--mount-proc", "--fork", "--kill-child"]
        if os.geteuid() != 0 or command(*private, "true", code=None).returncode != 0:
            unavailable(f"{what} needs root, with the right to make namespaces")
        self.folder, self.env = folder, {"PATH": SEARCH_PATH} | env
        with (folder / "daemons.log").open("w") as log:
            self.daemons = Process(
                *private, "sh", "-c", script, env=self.env, cwd=folder, stdout=log, stderr=log
            )

    def has_started(self):
        """The script says so with a file."""
        assert self.daemons.poll() is None, (self.folder / "daemons.log").read_text()
        return (self.folder / "started").exists()

    def inside(self):
        """The words that run a command there."""
        first = self.daemons.descendants()[-1]
        kinds = ["--net", "--uts", "--pid", "--mount"]
        return ["nsenter", f"--target={first}", *kinds, f"--wd={Path.cwd()}"]

    def run(self, *words, env=None, **options):
        return command(*self.inside(), *words, env=self.env | (env or {}), **options)
