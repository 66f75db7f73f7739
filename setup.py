"""Builds the package for pip, with its ROS messages wherever the ROS wheels can generate them.

A build cannot know which extras were asked for, so it generates the messages whenever it can.
STPPU_MESSAGES=0 skips that.
"""

import importlib.util
import os
import platform
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path
from xml.etree import ElementTree

from setuptools import Distribution, Extension, setup
from setuptools.command.build_py import build_py

HERE = Path(__file__).parent.resolve()
PACKAGE = "stppu_exec"
# Optional: where it cannot be compiled, planning falls back on Python.
KERNEL = Extension(
    f"{PACKAGE}._kernel",
    sorted(
        str(c.relative_to(HERE))
        for c in HERE.glob(f"{PACKAGE}/planning/networks/kernel_source/*.c")
    ),
    extra_compile_args=["-fvisibility=hidden"],
    libraries=["m"],
    optional=True,
)


def can_generate_messages() -> bool:
    library, version = platform.libc_ver()
    return bool(
        os.environ.get("STPPU_MESSAGES") != "0"
        and (sys.platform, platform.machine(), library) == ("linux", "x86_64", "glibc")
        and tuple(map(int, version.split(".")[:2])) >= (2, 28)
        and sys.implementation.name == "cpython"
        and (3, 10) <= sys.version_info < (3, 15)
        and all(map(shutil.which, ("cc", "c++", "make")))
        and Path(sysconfig.get_path("include"), "Python.h").exists()
    )


def generators() -> list[str]:
    lines = (HERE / "cmake/requirements.txt").read_text().splitlines()
    return [line for line in lines if line and not line.startswith("#")]


class BuildWithMessages(build_py):
    def run(self) -> None:
        package = Path(self.build_lib, PACKAGE)
        # Files that an earlier build left there would end up in the wheel.
        shutil.rmtree(package, ignore_errors=True)
        super().run()
        shutil.copytree(HERE / "config", package / "config")
        shutil.copy(HERE / "package.xml", package)
        if can_generate_messages():
            self._take_interfaces(self._run_cmake(), package)

    def _run_cmake(self) -> Path:
        work = Path(self.get_finalized_command("build").build_temp).resolve() / "ros"
        shutil.rmtree(work, ignore_errors=True)
        # pip's isolated build puts the generators under a prefix of its own.
        prefix = Path(importlib.util.find_spec("ament_package").origin).parents[4]
        environment = os.environ | {
            "AMENT_PREFIX_PATH": str(prefix),
            "CMAKE_PREFIX_PATH": str(prefix),
            "LD_LIBRARY_PATH": str(prefix / "lib"),
        }
        options = {
            "BUILD_TESTING": "OFF",
            "STPPU_KERNEL": "OFF",
            "CMAKE_BUILD_TYPE": "MinSizeRel",
            "CMAKE_INSTALL_PREFIX": work / "install",
            "Python3_EXECUTABLE": sys.executable,
            "STPPU_PYTHON": "/usr/bin/env python3",
        }
        for arguments in (
            ["-S", HERE, "-B", work, *(f"-D{key}={value}" for key, value in options.items())],
            ["--build", work, "--target", "install", "--parallel", str(os.cpu_count() or 1)],
        ):
            subprocess.run(["cmake", *arguments], env=environment, check=True)
        return work / "install"

    def _take_interfaces(self, installed: Path, package: Path) -> None:
        (generated,) = installed.glob(f"lib/python*/*-packages/{PACKAGE}")
        for folder in ("msg", "srv", "action"):
            unwanted = shutil.ignore_patterns("*.c", "__pycache__")
            shutil.copytree(generated / folder, package / folder, ignore=unwanted)
        for extension in generated.glob("*.so"):
            shutil.copy(extension, package)
        # The environment is an ament prefix too, so launch_ros and ros2 find the package in it.
        patterns = ["lib/*.so", f"lib/{PACKAGE}/*", "share/ament_index/*/*/*"]
        patterns += [f"share/{PACKAGE}/package.xml"]
        patterns += [
            f"share/{PACKAGE}/{name}/**/*" for name in ("launch", "config", "msg", "srv", "action")
        ]
        self.distribution.data_files += [
            (str(file.parent.relative_to(installed)), [str(file)])
            for pattern in patterns
            for file in installed.glob(pattern)
            if file.is_file()
        ]


class PlatformDistribution(Distribution):
    def has_data_files(self) -> bool:
        return can_generate_messages()


setup(
    version=ElementTree.parse(HERE / "package.xml").findtext("version"),
    cmdclass={"build_py": BuildWithMessages},
    data_files=[],
    ext_modules=[KERNEL],
    distclass=PlatformDistribution,
    setup_requires=generators() if can_generate_messages() else [],
)
