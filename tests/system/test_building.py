"""Compilers and libraries as clusters have them."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from harness import ENGINE, ROOT, assert_mentions, command, unavailable

FAST_MATH = [
    "-Ofast",
    "-ffast-math",
    "-ffinite-math-only",
    "-funsafe-math-optimizations",
    "-freciprocal-math",
    "-fassociative-math -fno-signed-zeros -fno-trapping-math",
    "-ffast-math -fno-finite-math-only",
]


@pytest.mark.parametrize("compiler", ["g++", "clang++"])
def test_the_header_refuses_every_part_of_fast_math(compiler):
    # With clang-tidy comes a compiler whose name ends in its version.
    found = shutil.which(compiler) or next(Path("/usr/bin").glob(f"{compiler}-[0-9]*"), None)
    if not found:
        unavailable(f"needs {compiler}")
    Path("main.cpp").write_text("#include <pnsurvey/number/strict_math.hpp>\n")
    check = [found, f"-I{ROOT}/include", "-fsyntax-only", "main.cpp"]
    command(*check, "-O3", "-fno-math-errno", "-Wall", "-Wextra", "-Werror")
    for flags in FAST_MATH:
        assert "refuses fast math" in command(*check, *flags.split(), code=1).err, flags


def configure(*options, **how):
    return command("cmake", "-S", ROOT, "-B", "made", "-DPNSURVEY_TESTS=OFF", *options, **how)


@pytest.mark.parametrize("variable", ["CXX_FLAGS", "CXX_FLAGS_RELEASE", "EXE_LINKER_FLAGS"])
def test_cmake_refuses_fast_math(variable):
    refused = configure(f"-DCMAKE_{variable}=-Ofast", code=1)
    assert_mentions(refused.err, "refuses fast math", "-Ofast")


def test_cmake_refuses_a_compiler_with_fast_math_by_default_until_it_is_turned_off():
    Path("c++").write_text('#!/bin/sh\nexec c++ -ffast-math "$@"\n')
    Path("c++").chmod(0o755)
    refused = configure(f"-DCMAKE_CXX_COMPILER={Path('c++').resolve()}", code=1)
    assert_mentions(refused.err, "refuses fast math", "-fp-model=precise")
    configure("-DCMAKE_CXX_FLAGS=-fno-fast-math")


def test_highway_is_found_without_its_cmake_package():
    def cached(name):
        return re.search(rf"^{name}:\w+=(.*)", Path("made/CMakeCache.txt").read_text(), re.M)[1]

    configure()
    package = Path(cached("hwy_DIR"))
    hidden = {package, package.resolve(), Path(str(package).removeprefix("/usr"))}
    configure("-Uhwy_DIR", f"-DCMAKE_IGNORE_PATH={';'.join(map(str, hidden))}")
    assert cached("hwy_DIR") == "hwy_DIR-NOTFOUND"
    assert Path(cached("hwy_LIBRARY")).name.startswith("libhwy.")
    assert (Path(cached("hwy_INCLUDE_DIR")) / "hwy/highway.h").is_file()


def test_the_engine_needs_no_call_that_hdf5_1_12_0_lacks():
    imported = command("nm", "--dynamic", "--undefined-only", ENGINE).out
    assert "H5Fopen" in imported
    assert "H5Pset_file_locking" not in imported


def orbit_printed_by(compiler, *flags, runner=()):
    """For each line of tests/portable/orbit.cpp, the sweeps and the state."""
    if not all(map(shutil.which, [compiler, *runner])):
        unavailable(f"needs {compiler} {' '.join(runner)}")
    # Of this machine's headers, only Highway's may be seen.
    cache = (ENGINE.parent / "CMakeCache.txt").read_text()
    prefix = Path(re.search(r"^hwy_DIR:\w+=(.*?)/lib", cache, re.M)[1] or "/usr")
    Path("hwy").unlink(missing_ok=True)
    Path("hwy").symlink_to(prefix / "include/hwy")
    options = f"-std=c++20 -ffp-contract=off -static -I. -I{ROOT}/include"
    source = ROOT / "tests/portable/orbit.cpp"
    command(compiler, *options.split(), *flags, source, "-o", "orbit", timeout=300)
    lines = command(*runner, "./orbit").out.splitlines()
    return np.array([line.split()[1:] for line in lines], dtype=np.longdouble)


def test_other_processors_and_compilers_give_the_same_orbit_in_as_many_sweeps():
    quick = "-DPNSURVEY_QUICK_BUILD"
    here = orbit_printed_by("g++", quick)
    for there in (
        orbit_printed_by("clang++", quick),
        # Optimised: only then are NEON's operations inlined, and undefined values exploited.
        orbit_printed_by(
            "aarch64-linux-gnu-g++", "-mcpu=neoverse-v1", "-O2", runner=["qemu-aarch64"]
        ),
        orbit_printed_by("powerpc64le-linux-gnu-g++", quick, runner=["qemu-ppc64le"]),
    ):
        np.testing.assert_allclose(there[:, 0], here[:, 0], rtol=0.1)
        np.testing.assert_allclose(there[:2, 1:], here[:2, 1:], rtol=0, atol=1e-13)
        np.testing.assert_allclose(there[2:, 1:], here[2:, 1:], rtol=0, atol=1e-16)


def test_the_manual_s_example_of_the_library():
    manual = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    Path("main.cpp").write_text(re.search(r"```cpp\n(#include.*?)```", manual, re.DOTALL)[1])
    flags = ["-std=c++20", "-ffp-contract=off", f"-I{ROOT}/include"]
    command("c++", *flags, "main.cpp", "-o", "example", timeout=300)
    assert 0 < float(command("./example").out.split()[-1]) < 1e-14
