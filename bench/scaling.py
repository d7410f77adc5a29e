"""Memory and time against the number of runs, overhead, and efficiency on two cores."""

import engine
from workloads import PAPER_AT_C10

MPIRUN = ["mpirun", "-np", "2"]
OVER_TCP = [
    *MPIRUN,
    "--mca",
    "pml",
    "ob1",
    "--mca",
    "btl",
    "self,tcp",
    "--mca",
    "btl_tcp_if_include",
    "lo",
]
ONE_MILLISECOND: dict[str, object] = {"method": "FCRK16", "step": 100, "t_end": 2.6e5}


def many_short_runs() -> None:
    rows = []
    for runs in (1_000_000, 3_000_000, 10_000_000):
        keys: dict[str, object] = {"method": "FCRK4", "step": 10, "t_end": 10}
        measured = engine.run(PAPER_AT_C10.survey(runs), keys=keys, launcher=MPIRUN, load=False)
        writes = measured.statistics["writes"]
        rows.append(
            [
                *(f"{runs:.0e}", measured.wall_seconds, 1e6 * measured.wall_seconds / runs),
                *(measured.megabytes, int(writes), int(measured.statistics["messages"])),
            ]
        )
    engine.print_table(
        "Runs of one step on two ranks",
        ["runs", "seconds", "µs per run", "MB per rank", "writes", "messages"],
        rows,
    )


def overhead() -> None:
    """Against as many steps in a few long runs, which need next to no scheduling or writing."""
    runs, fewer = 12800, 64
    long_runs = ONE_MILLISECOND | {"t_end": 2.6e5 * runs / fewer}
    short, long = (
        min(
            (engine.run(PAPER_AT_C10.survey(count), keys=keys, launcher=MPIRUN) for _ in range(3)),
            key=lambda measured: measured.statistics["pass_seconds"],
        )
        for count, keys in ((runs, ONE_MILLISECOND), (fewer, long_runs))
    )
    seconds = [measured.statistics["pass_seconds"] for measured in (short, long)]
    in_kernel = float(short.results.cpu_seconds.sum())
    engine.print_table(
        "Scheduling and I/O on two ranks",
        ["ms per run", "seconds", "as long runs", "overhead", "core time outside the kernel"],
        [
            [
                *(1e3 * in_kernel / runs, *seconds),
                *(f"{seconds[0] / seconds[1] - 1:.1%}", f"{1 - in_kernel / (2 * seconds[0]):.1%}"),
            ]
        ],
    )


def efficiency() -> None:
    grids = {
        "equal costs": (PAPER_AT_C10.survey(32000), ONE_MILLISECOND),
        # The dear runs come first and lie together, so one rank is granted them all.
        "costs 100:1": (PAPER_AT_C10.survey(320), ONE_MILLISECOND | {"step": [1, *range(91, 111)]}),
    }
    layouts: dict[str, tuple[list[str], int]] = {
        "one core": ([], 1),
        "2 threads": ([], 2),
        "2 ranks": (MPIRUN, 1),
        "2 ranks over TCP": (OVER_TCP, 1),
    }
    rows = []
    for name, (survey, keys) in grids.items():
        # In turn, so that a slow minute of the machine does not fall on one layout alone.
        rounds = [
            [
                engine.run(
                    survey, keys=keys, launcher=launcher, threads=threads, load=False
                ).wall_seconds
                for launcher, threads in layouts.values()
            ]
            for _ in range(2)
        ]
        one, *two = map(min, *rounds)
        rows.append([name, f"{one:.1f} s", *(f"{one / (2 * seconds):.1%}" for seconds in two)])
    engine.print_table(
        "Parallel efficiency, by the whole command's wall time", ["grid", *layouts], rows
    )


if __name__ == "__main__":
    many_short_runs()
    overhead()
    efficiency()
