"""Builds the package for pip and for colcon alike."""

import os
from concurrent.futures import ThreadPoolExecutor
from glob import glob
from pathlib import Path

from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext

PACKAGE = "pmc_registration"

# What pip installs. colcon goes by package.xml, and the nodes need nothing beyond that.
REQUIREMENTS = [
    "numpy>=1.21",
    "scipy>=1.8",
    "PyYAML>=5.4",
    "Pillow>=9",
    "typer>=0.16,<0.26",  # later ones load pydantic, which doubles the time to --help
    "rich>=11",
    "rosbags>=0.11",
    "lz4",
    "backports.zstd; python_version < '3.14'",
    "laspy[lazrs]>=2.4.1",
    "trimesh>=4",
    "matplotlib>=3.5",
    "plotly>=5",
    # A third of the size of open3d. Other platforms often have neither; the demo and the viewer need it.
    "open3d-cpu>=0.18; sys_platform == 'linux' and platform_machine == 'x86_64'",
]
FORMATS = ["pye57>=0.4.13", "DracoPy>=2"]
ODOMETRY = ["kiss-icp>=1.2"]
CLUSTER = ["distributed>=2023.3"]
# ROS 2's pytest plugins do not load under pytest 9.
TEST_REQUIREMENTS = [
    "pytest>=7,<9",
    "pytest-xdist",
    "hypothesis",
    "networkx",
    "mcap",
    "playwright",
    *FORMATS,
    *ODOMETRY,
    *CLUSTER,
]
# Pinned, because another release formats and judges differently.
TOOLS = [
    "ruff==0.17.8",
    "mypy==2.5.0",
    "types-PyYAML",
    "clang-format==23.1.5",
    "open3d>=0.18; sys_platform != 'linux' or platform_machine != 'x86_64'",
]


def pybind11_headers() -> list[str]:
    """Nothing where the headers are the system's: rosdep has pybind11-dev, but no Python module."""
    try:
        import pybind11
    except ImportError:
        return []
    return [pybind11.get_include()]


def extension(name: str) -> Extension:
    # No fused multiply-add unless asked for by name: the graph's edges must be those of plain float64.
    flags = ["-std=c++17", "-O3", "-g0", "-fvisibility=hidden", "-ffp-contract=off", "-fno-math-errno"]
    flags += ["-fno-trapping-math", "-fno-wrapv", "-pthread", "-Wall", "-Wextra"]
    if os.environ.get("PMC_WERROR"):
        flags.append("-Werror")
    extra = os.environ.get("PMC_EXTRA_FLAGS", "").split()  # last, so that they can override -O3
    return Extension(
        f"{PACKAGE}._{name}",
        sources=[*sorted(glob(f"src_cpp/{name}/**/*.cpp", recursive=True)), f"src_cpp/bindings/{name}.cpp"],
        depends=glob("src_cpp/**/*.hpp", recursive=True),
        include_dirs=["src_cpp", *pybind11_headers()],
        extra_compile_args=flags + extra,
        extra_link_args=["-pthread", *extra],
        language="c++",
    )


def data_files() -> list[tuple[str, list[str]]]:
    """Where ROS 2 looks for things. colcon's --symlink-install finds only the C++ that is listed here."""
    files = [
        ("share/ament_index/resource_index/packages", [f"resource/{PACKAGE}"]),
        (f"share/{PACKAGE}", ["package.xml"]),
        (f"lib/{PACKAGE}", sorted(glob("scripts/nodes/*_node"))),
    ]
    for pattern in ("launch/*.launch.py", "config/*.*", "src_cpp/**/*.[ch]pp"):
        files += [
            (f"share/{PACKAGE}/{os.path.dirname(path)}", [path])
            for path in sorted(glob(pattern, recursive=True))
        ]
    return files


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
    long_description=Path("README.md").read_text(encoding="utf-8") if Path("README.md").exists() else "",
    long_description_content_type="text/markdown",
    license="MIT",
    python_requires=">=3.10",
    packages=find_packages(include=[PACKAGE, f"{PACKAGE}.*"]),
    package_data={"": ["py.typed", "*.pyi", "*.html", "*.css", "*.js"]},
    ext_modules=[extension(name) for name in ("clique", "paper", "registration", "tracking")],
    cmdclass={"build_ext": ParallelBuild},
    data_files=data_files(),
    entry_points={"console_scripts": [f"pmc-registration = {PACKAGE}.cli.main:main"]},
    install_requires=REQUIREMENTS,
    extras_require={
        "cluster": CLUSTER,
        "formats": FORMATS,
        "odometry": ODOMETRY,
        "test": TEST_REQUIREMENTS,
        "dev": TEST_REQUIREMENTS + TOOLS,
    },
    zip_safe=False,
)
