"""Builds the package for pip and for colcon alike."""

import os
from concurrent.futures import ThreadPoolExecutor
from glob import glob

from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext

PACKAGE = "pmc_registration"


def pybind11_headers() -> list[str]:
    """Nothing where the headers are the system's: rosdep has pybind11-dev, but no Python module."""
    try:
        import pybind11
    except ImportError:
        return []
    return [pybind11.get_include()]


def extension(name: str) -> Extension:
    # No fused multiply-add unless asked for by name: every vector path must round alike.
    flags = ["-std=c++17", "-O3", "-g0", "-fvisibility=hidden", "-ffp-contract=off", "-fno-math-errno"]
    flags += ["-fno-trapping-math", "-fno-wrapv", "-pthread", "-Wall", "-Wextra"]
    if os.environ.get("PMC_WERROR"):
        flags.append("-Werror")
    return Extension(
        f"{PACKAGE}._{name}",
        sources=sorted(glob(f"src_cpp/{name}/**/*.cpp", recursive=True)) + [f"src_cpp/bindings/{name}.cpp"],
        depends=[path for part in (name, "common", "bindings") for path in headers(part)],
        include_dirs=["src_cpp", *pybind11_headers()],
        extra_compile_args=flags,
        extra_link_args=["-pthread"],
        language="c++",
    )


def headers(folder: str) -> list[str]:
    return glob(f"src_cpp/{folder}/**/*.hpp", recursive=True)


class ParallelBuild(build_ext):
    """Compiles the files of one extension side by side."""

    def build_extensions(self) -> None:
        compile_files = self.compiler.compile

        def compile_each(sources: list[str], **options: object) -> list[str]:
            with ThreadPoolExecutor(min(4, os.cpu_count() or 1)) as pool:
                return [made[0] for made in pool.map(lambda one: compile_files([one], **options), sources)]

        self.compiler.compile = compile_each
        super().build_extensions()


setup(
    name=PACKAGE,
    version="0.1.0",
    description="Point-cloud registration and loop closure for ROS 2, on an exact maximum-clique solver",
    license="MIT",
    python_requires=">=3.10",
    packages=find_packages(include=[PACKAGE, f"{PACKAGE}.*"]),
    package_data={PACKAGE: ["py.typed", "*.pyi"]},
    ext_modules=[
        extension(name) for name in ("clique", "paper", "registration") if os.path.exists(f"src_cpp/bindings/{name}.cpp")
    ],
    cmdclass={"build_ext": ParallelBuild},
    install_requires=["numpy>=1.21"],
    zip_safe=False,
)
