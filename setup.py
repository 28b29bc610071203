"""Compiles each module that has a .pxd beside it. Without a C compiler they run as Python."""

import os
import sys
from pathlib import Path

from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import BaseError, CCompilerError

PACKAGE = "ocvc_transforms"
# No fused multiply-add, so compiled and interpreted runs round alike. The C is generated,
# so its warnings help nobody.
COMPILER_FLAGS = [] if sys.platform == "win32" else ["-O2", "-g0", "-w", "-ffp-contract=off"]


class BuildAllOrNothing(build_ext):
    """Compiled modules call each other's C functions, so half a build would not import."""

    def build_extensions(self) -> None:
        self.parallel = self.parallel or os.cpu_count()
        try:
            super().build_extensions()
        except (BaseError, CCompilerError, OSError) as error:
            for extension in self.extensions:
                Path(self.get_ext_fullpath(extension.name)).unlink(missing_ok=True)
            self.extensions = []
            self.warn(f"ocvc will run as plain Python, which is much slower: {error}")


def compiled_modules() -> list[Extension]:
    if os.environ.get("OCVC_SKIP_COMPILING"):  # The Makefile compiles in a step of its own.
        return []
    from Cython.Build import cythonize

    modules = [
        Extension(
            ".".join(declarations.with_suffix("").parts),
            [declarations.with_suffix(".py").as_posix()],
            extra_compile_args=COMPILER_FLAGS,
        )
        for declarations in sorted(Path(PACKAGE).rglob("*.pxd"))
        if declarations.stem != "pointers"  # Inlined into the others.
    ]
    directives = {
        "language_level": 3,
        "annotation_typing": False,  # Annotations are for mypy; C types are in the .pxd.
        "infer_types": True,
        "cdivision": True,
        "cpow": True,
        "auto_pickle": False,
        "binding": False,  # Plain built-in functions take a seventh less time to compile.
    }
    return cythonize(modules, build_dir="build", compiler_directives=directives, quiet=True)


setup(
    packages=[*find_packages(include=[PACKAGE, f"{PACKAGE}.*"]), f"{PACKAGE}.schemas"],
    package_dir={f"{PACKAGE}.schemas": "schemas"},
    package_data={"": ["*.avsc", "*.pyi", "py.typed"]},
    include_package_data=False,
    cmdclass={"build_ext": BuildAllOrNothing},
    ext_modules=compiled_modules(),
)
