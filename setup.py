"""Builds pdmpc for pip and for colcon alike: the Python packages, the compiled ones, pdmpc_msgs."""

import gc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from xml.etree import ElementTree

from Cython import __version__ as cython_version
from setuptools import Distribution, Extension, find_packages, setup
from setuptools.command.build_ext import build_ext

from buildtools import dependencies, ros
from buildtools.interfaces import build_interfaces

MANIFEST = ElementTree.parse("package.xml")

# Without fused multiply-add, one seed gives one result on every processor.
COMPILER_FLAGS = ["-O3", "-g0", "-ffp-contract=off", "-fno-math-errno"]
DIRECTIVES = {"language_level": 3, "auto_pickle": False, "initializedcheck": False}

# What Cython adds to every module takes longer to compile than our own code does. From 3.1 on,
# it can go into one module for all.
SHARED = None if cython_version.startswith("3.0.") else "pdmpc_core._cython"


def compiled_modules() -> list[Extension]:
    sources = {SHARED: []} if SHARED else {}
    for path in sorted(Path().glob("pdmpc*/**/*.py")):
        if path.read_bytes().startswith(b"# cython:"):
            sources[".".join(path.with_suffix("").parts)] = [str(path)]
    return [Extension(*module, extra_compile_args=COMPILER_FLAGS) for module in sources.items()]


class Build(build_ext):
    user_options = [*build_ext.user_options, ("no-messages", None, "skip pdmpc_msgs")]  # noqa: RUF012
    boolean_options = [*build_ext.boolean_options, "no-messages"]  # noqa: RUF012
    no_messages = False

    def run(self) -> None:
        scratch = Path(self.build_temp)
        with ThreadPoolExecutor() as beside:  # either leaves a core idle for much of its time
            wanted = ros.is_available() and not self.no_messages
            messages = beside.submit(self.add_messages, scratch.resolve()) if wanted else None
            self.compile_modules(scratch)
        if messages:
            messages.result()

    def compile_modules(self, scratch: Path) -> None:
        from Cython.Build import cythonize

        gc.set_threshold(1_000_000)  # or Cython's trees are searched for garbage again and again
        options = {"shared_utility_qualified_name": SHARED} if SHARED else {}
        generated = cythonize(
            self.extensions,
            build_dir=str(scratch),
            include_path=["."],
            compiler_directives=DIRECTIVES,
            **options,
        )
        sources = [extension.sources for extension in self.extensions]
        for extension, translated in zip(self.extensions, generated, strict=True):
            extension.sources = translated.sources
        self.parallel = self.parallel or True  # on all cores
        super().run()
        for extension, original in zip(self.extensions, sources, strict=True):
            extension.sources = original  # setuptools lists them later, and refuses a full path

    def add_messages(self, scratch: Path) -> None:
        """colcon does not look for a package inside another, so this one brings its own along."""
        prefix = scratch / "messages"
        source = Path(__file__).resolve().with_name("pdmpc_msgs")  # colcon may run a link to us
        build_interfaces(source, prefix, scratch / "cmake")
        for path in sorted(prefix.rglob("*")):
            folder = path.parent.relative_to(prefix)
            if path.is_file() and not folder.name.endswith(("__pycache__", ".egg-info")):
                self.distribution.data_files.append((str(folder), [str(path)]))


class WithData(Distribution):
    """An editable install asks for its data files by this name, which setuptools forgot."""

    has_data = Distribution.has_data_files


def files(folder: str) -> list[str]:
    return sorted(str(path) for path in Path(folder).iterdir() if path.is_file())


setup(
    name="pdmpc",
    version=MANIFEST.findtext("version"),
    description=MANIFEST.findtext("description"),
    license="MIT",
    python_requires=">=3.10",
    packages=find_packages(include=["pdmpc*"]),
    package_data={"pdmpc.report": ["assets/*"], "pdmpc_core.ros": ["msg/*.msg"], "": ["py.typed"]},
    include_package_data=False,
    ext_modules=compiled_modules(),
    distclass=WithData,
    cmdclass={"build_ext": Build},
    data_files=[
        ("lib/pdmpc", files("executables")),
        ("share/ament_index/resource_index/packages", ["resource/pdmpc"]),
        ("share/pdmpc", ["package.xml"]),
        ("share/pdmpc/config", files("config")),
        ("share/pdmpc/examples", files("examples")),
        ("share/pdmpc/launch", files("launch")),
    ],
    install_requires=[*dependencies.RUNTIME, *(ros.RUNTIME_WHEELS if ros.uses_wheels() else [])],
    extras_require={
        "cluster": dependencies.CLUSTER,
        "lab": dependencies.LAB,
        "pybullet": dependencies.PYBULLET,
        "rl": dependencies.RL,
        "sumo": dependencies.SUMO,
        "test": [
            *dependencies.UV,
            *dependencies.BUILD,
            *dependencies.TEST,
            *dependencies.PYBULLET,
            *dependencies.SUMO,
            *(ros.BUILD_WHEELS if ros.uses_wheels() else []),
        ],
        "lint": dependencies.LINT,
    },
    entry_points={
        "console_scripts": ["pdmpc = pdmpc.cli:main", "pdmpc_hlc = pdmpc.control_center:main"]
    },
)
