"""Build the kernels: portable extensions and, on x86-64, the core again for AVX2 and AVX-512.

MSX_BUILD names one of BUILDS. MSX_BOUNDSCHECK=1 turns on Cython's index checks, for testing.
"""

import os
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

X86_FLAGS = {"msx._core_avx2": ["-mavx2"], "msx._core_avx512": ["-mavx512f"]}

# Fused multiply-add would round differently from one processor to the next.
GCC_FLAGS = ["-ffp-contract=off", "-fno-math-errno"]

SANITIZERS = "-fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all"
BUILDS = {
    "optimised": "-O3 -g0",
    "quick": "-Og -g0 -DMSX_ALONE",  # and the portable extensions alone
    "sanitized": f"-Og -g1 -fno-wrapv -DCACHE_LINE=1 {SANITIZERS}",
}
build = os.getenv("MSX_BUILD") or "optimised"
if build not in BUILDS:
    raise SystemExit(f"MSX_BUILD is {build!r}; unset it, or choose from {', '.join(BUILDS)}")


class BuildKernels(build_ext):
    """Give each extension the flags that its compiler knows, and leave no stale one in place."""

    def finalize_options(self) -> None:
        super().finalize_options()
        self.parallel = self.parallel or True

    def run(self) -> None:
        if self.inplace:
            for old in Path("msx").glob(f"*{sysconfig.get_config_var('EXT_SUFFIX')}"):
                old.unlink()
        super().run()

    def build_extension(self, ext: Extension) -> None:
        if self.compiler.compiler_type != "msvc":
            flags = GCC_FLAGS + BUILDS[build].split() + X86_FLAGS.get(ext.name, [])
            ext.extra_compile_args = ext.extra_link_args = flags
        super().build_extension(ext)


x86 = sysconfig.get_platform().endswith("x86_64") and "arm64" not in os.getenv("ARCHFLAGS", "")
sources = {f"msx.{path.stem}": path.as_posix() for path in sorted(Path("msx").glob("*.pyx"))}
extensions = [
    Extension(name, [source], include_dirs=["msx/_kernels"], depends=["msx/_kernels/lanes.h"])
    for name, source in sources.items()
    if name not in X86_FLAGS or (x86 and build != "quick")
]
checked = os.getenv("MSX_BOUNDSCHECK") == "1"
directives = {
    "language_level": 3,
    "boundscheck": checked,
    "initializedcheck": checked,
    "wraparound": False,
    "cdivision": True,
}
folder = f"build/{build}{'-checked' * checked}"  # so that no build is taken for another
setup(
    ext_modules=cythonize(extensions, compiler_directives=directives, build_dir=f"{folder}/cython"),
    cmdclass={"build_ext": BuildKernels},
    options={"build": {"build_base": folder}},
)
