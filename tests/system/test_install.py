"""What is installed works from outside the checkout."""

import re
import shutil
import site
import sys
from pathlib import Path

import pytest
from harness import (
    ENGINE,
    HYDRA,
    OK,
    ROOT,
    assert_mentions,
    command,
    mpirun,
    pnsurvey,
    read,
    unavailable,
)
from samples import write_survey

BUILD = ENGINE.parent

CONSUMER_PROJECT = """
cmake_minimum_required(VERSION 3.20)
project(consumer CXX)
find_package(pnsurvey 1 REQUIRED)
add_executable(consumer main.cpp)
target_link_libraries(consumer PRIVATE pnsurvey::pnsurvey)
"""

CONSUMER_MAIN = """
#include <cstdio>
int main() {
  // At an eccentric anomaly of pi/2, x is -ae.
  std::printf("%.9Lf", pnsurvey::from_elements(4, 0.5, std::numbers::pi / 2 - 0.5).q.x);
}
"""


@pytest.fixture
def build():
    if not (BUILD / "cmake_install.cmake").exists():
        unavailable(f"{ENGINE} is not in a CMake build folder")
    return BUILD


def assert_engine_and_jobs_work(prefix):
    jobs = prefix / "share/pnsurvey/jobs"
    for name in ("chaos_map.toml", "hybrid.sbatch", "until_complete.sbatch"):
        assert (jobs / name).is_file()
    command(
        *mpirun(2), prefix / "bin/pnsurvey", "run", jobs / "population.toml", "--set", "orbits=1"
    )
    assert (read("population.h5")["status"] == OK).all()


def assert_library_works(prefix):
    """Every header but the one for vectors compiles with no MPI, HDF5 or Highway."""
    include = prefix / "include"
    headers = sorted(str(path.relative_to(include)) for path in include.rglob("*.hpp"))
    headers.remove("pnsurvey/number/lanes.hpp")
    Path("consumer").mkdir()
    Path("consumer/CMakeLists.txt").write_text(CONSUMER_PROJECT)
    Path("consumer/main.cpp").write_text(
        "".join(f"#include <{h}>\n" for h in headers) + CONSUMER_MAIN
    )
    command(
        "cmake",
        "-G",
        "Unix Makefiles",
        "-S",
        "consumer",
        "-B",
        "made",
        f"-DCMAKE_PREFIX_PATH={prefix}",
    )
    command("cmake", "--build", "made")
    assert command("made/consumer").out == "-2.000000000"
    included = next(Path("made").rglob("main.cpp.o.d")).read_text()
    assert str(include) in included
    assert [
        part for part in (f"{ROOT}/include", "/mpi.h", "/hdf5.h", "/hwy/") if part in included
    ] == []


def test_cmake_install_can_be_moved(build, tmp_path):
    command("cmake", "--install", build, "--prefix", tmp_path / "first")
    prefix = (tmp_path / "first").rename(tmp_path / "moved")
    assert_engine_and_jobs_work(prefix)
    assert_library_works(prefix)


def test_the_library_installs_without_the_engine_s_dependencies(tmp_path):
    hidden = [f"-DCMAKE_DISABLE_FIND_PACKAGE_{name}=ON" for name in ("MPI", "HDF5", "hwy")]
    refused = command("cmake", "-S", ROOT, "-B", "made", *hidden, code=1)
    assert_mentions(refused.err, "libopenmpi-dev", "libhdf5-openmpi-dev", "libhwy-dev")
    command("cmake", "made", "-DPNSURVEY_ENGINE=OFF")
    command("cmake", "--install", "made", "--prefix", tmp_path / "prefix")
    assert Path("prefix/share/cmake/pnsurvey/pnsurveyConfig.cmake").is_file()
    assert not Path("prefix/bin").exists()


def test_the_debian_package(build, tmp_path):
    if not shutil.which("dpkg-shlibdeps") or (build / "deps/usr/lib").exists():
        unavailable("a .deb needs dpkg-dev, and libraries that are installed packages")
    command("cpack", "--config", build / "CPackConfig.cmake", "-B", tmp_path, timeout=900)
    (package,) = Path().glob("pnsurvey_*.deb")
    depends = command("dpkg-deb", "--field", package, "Depends").out
    launcher, library = ("mpich", "libmpich") if HYDRA else ("openmpi-bin", "libopenmpi")
    assert depends.startswith(f"{launcher},")
    assert_mentions(depends, library, "libhdf5", "libhwy", "libfmt")
    assert re.search(r"libg?omp", depends)
    assert "-dev" not in depends
    command("apt-get", "install", "--simulate", package.resolve())
    command("dpkg-deb", "--extract", package, "root")
    assert_engine_and_jobs_work(tmp_path / "root/usr")
    assert Path("root/usr/share/cmake/pnsurvey/pnsurveyConfig.cmake").is_file()


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_pip_installs_the_analysis(source, tmp_path):
    pip = [sys.executable, "-m", "pip"]
    leftovers = shutil.ignore_patterns(".*", "__pycache__", "build", "dist")
    shutil.copytree(ROOT / "analysis", "repository/analysis", ignore=leftovers)
    if source == "wheel":
        command(*pip, "wheel", "--no-deps", "repository/analysis")
        (wanted,) = Path().glob("pnsurvey-*.whl")
    else:
        git = ["git", "-C", "repository", "-c", "user.name=test", "-c", "user.email=test@localhost"]
        for words in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Test"]):
            command(*git, *words)
        wanted = f"git+file://{tmp_path}/repository#subdirectory=analysis"

    # The dependencies are borrowed. The checkout is not: only a .pth file there points to it.
    command(sys.executable, "-m", "venv", "--without-pip", "venv")
    command(*pip, "--python", "venv/bin/python", "install", "--no-deps", wanted)
    shutil.rmtree("repository")
    (packages,) = Path("venv/lib").glob("python*/site-packages")
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    where = command("venv/bin/python", "-c", "import pnsurvey; print(pnsurvey.__file__)").out
    assert where.startswith(str(packages.resolve()))

    pnsurvey("run", write_survey())
    command("venv/bin/pnsurvey-analyze", "report", "survey.h5", "-o", "report.html")
    assert "<html" in Path("report.html").read_text()
