"""Installs the C library, then builds and runs the programs that use it, as the manual says to."""

import os
import re
import shlex
import subprocess
from pathlib import Path

import pytest

HERE = Path(__file__).parent
ROOT = HERE.parents[2]
STRICT = ["-Wall", "-Wextra", "-Werror"]


def run(*line, **options):
    done = subprocess.run(line, capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def flags(tmp_path_factory):
    prefix = tmp_path_factory.mktemp("prefix")
    run(HERE.parent / "install.sh", prefix)
    environment = os.environ | {"PKG_CONFIG_PATH": str(prefix / "lib" / "pkgconfig")}
    return lambda *options: shlex.split(run("pkg-config", *options, "mgrun", env=environment))


def source_of(path, folder):
    """A file, or the program in a page of the manual."""
    if not path.startswith("docs/"):
        return ROOT / path
    language = Path(path).stem
    source = folder / {"c": "manual.c", "fortran": "manual.f90"}[language]
    source.write_text(re.search(f"```{language}\n(.*?)```", (ROOT / path).read_text(), re.DOTALL)[1])
    return source


@pytest.mark.parametrize("path", ["bindings/c/tests/interface.c", "examples/heat_step.c", "docs/c.md"])
def test_c(flags, path, tmp_path):
    source = source_of(path, tmp_path)
    run("cc", "-std=c99", "-pedantic", *STRICT, source, *flags("--cflags", "--libs"), "-lm", cwd=tmp_path)
    run(tmp_path / "a.out")


@pytest.mark.parametrize(
    "path", ["bindings/c/tests/interface.f90", "examples/projection.f90", "docs/fortran.md"]
)
def test_fortran(flags, path, tmp_path):
    sources = [*flags("--variable=fortran"), source_of(path, tmp_path)]
    run("gfortran", "-std=f2018", "-O2", "-fcheck=bounds", *STRICT, *sources, *flags("--libs"), cwd=tmp_path)
    run(tmp_path / "a.out")


def test_the_static_library(flags, tmp_path):
    archive = Path(*flags("--variable=libdir")) / "libmgrun.a"
    system = [flag for flag in flags("--static", "--libs-only-l") if flag != "-lmgrun"]
    run("cc", ROOT / "examples" / "heat_step.c", *flags("--cflags"), archive, *system, cwd=tmp_path)
    run(tmp_path / "a.out")


def test_fortran_has_the_names_and_numbers_of_the_header():
    header, module = ((HERE.parent / "include" / name).read_text() for name in ("mgrun.h", "mgrun.f90"))
    constants = dict(re.findall(r"#define (MGRUN_\w+) (\d+)", header))
    del constants["MGRUN_X_SLOWEST"]
    assert dict(re.findall(r"(MGRUN_\w+) = (\d+)", module)) == constants
    assert set(re.findall(r"name='(mgrun_\w+)'", module)) == set(re.findall(r"(mgrun_\w+)\(", header))
