#!/usr/bin/env python3
"""Uses an installed Petal as other projects would, in a temporary folder outside the checkout.

Usage: test_install.py BUILD_FOLDER|PACKAGE.deb [TEST...]
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

HERE = Path(__file__).resolve().parent
SOURCE = HERE.parent.parent
STRICT = ["-Wall", "-Wextra", "-Wconversion", "-Wpedantic", "-Werror"]


def run(*command, cwd=None, status=0, **environment):
    done = subprocess.run(
        [str(word) for word in command],
        cwd=cwd,
        env={**os.environ, **{name: str(value) for name, value in environment.items()}},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        check=False,
    )
    assert done.returncode == status, f"{done.args} gave {done.returncode}:\n{done.stdout}"
    return done.stdout


def temporary_folder(add_cleanup):
    folder = tempfile.TemporaryDirectory(prefix="petal-install-")
    add_cleanup(folder.cleanup)
    return Path(folder.name).resolve()


def defined_symbols(*nm_arguments):
    lines = run("nm", "--defined-only", "--portability", *nm_arguments).splitlines()
    return {line.split()[0] for line in lines if not line.endswith(":") and line}


class WithExample(unittest.TestCase):
    def setUp(self):
        self.work = temporary_folder(self.addCleanup)
        shutil.copy(SOURCE / "examples/hello.c", self.work)

    def assert_greets(self, program, **environment):
        self.assertEqual(run(self.work / program, **environment), "petal\n")


class Installed(WithExample):
    @classmethod
    def setUpClass(cls):
        cls.root = temporary_folder(cls.addClassCleanup)
        if ORIGIN.suffix == ".deb":
            run("dpkg-deb", "--extract", ORIGIN, cls.root)
        else:
            run("meson", "install", "-C", ORIGIN, "--no-rebuild", "--destdir", cls.root)
        (pc_file,) = cls.root.rglob("petal.pc")
        (header,) = cls.root.rglob("include/petal.h")
        cls.libraries = pc_file.parent.parent
        cls.prefix = header.parent.parent
        cls.pkg_config = {"PKG_CONFIG_LIBDIR": pc_file.parent, "PKG_CONFIG_SYSROOT_DIR": cls.root}

    def compile(self, compiler, *arguments, static=False):
        asked = ["--cflags", "--libs", *(["--static"] if static else [])]
        flags = run("pkg-config", *asked, "petal", **self.pkg_config).split()
        linking = ["-static"] if static else [f"-Wl,-rpath,{self.libraries}"]
        run(compiler, *STRICT, *arguments, *flags, *linking, "-o", "program", cwd=self.work)

    def public_functions(self, *headers):
        text = "".join((self.prefix / "include" / header).read_text() for header in headers)
        exported_as = dict(re.findall(r"^#define (\w+) (petal_\w+)$", text, re.M))
        names = re.findall(r"^PETAL_API [^(]*?(\w+)\(", text, re.M)
        return {exported_as.get(name, name) for name in names}

    def manual(self, name):
        (page,) = (self.prefix / "share/man").glob(f"man?/{name}*")
        return run("zcat", "--force", page).replace("\\-", "-")

    def test_the_example_links_to_the_versioned_shared_library(self):
        self.compile("cc", "-std=c11", "hello.c")
        self.assert_greets("program")
        self.assertIn("[libpetal.so.0]", run("readelf", "--dynamic", self.work / "program"))

    def test_the_example_links_statically(self):
        self.compile("cc", "hello.c", static=True)
        self.assert_greets("program")

    def test_the_example_in_the_readme_runs(self):
        code = re.search(r"```c\n(.*?)```", (SOURCE / "README.md").read_text(), re.S)
        (self.work / "readme.c").write_text(code[1])
        self.compile("cc", "readme.c")
        self.assertTrue(run(self.work / "program"))

    def test_the_headers_serve_c_and_cpp(self):
        for compiler, language, standard in [("cc", "c", "c99"), ("c++", "c++", "c++11")]:
            with self.subTest(language):
                self.compile(compiler, f"-std={standard}", "-x", language, HERE / "every_header.c")
                self.assertEqual(run(self.work / "program"), "1 2 3 4\n")

    def test_cmake_finds_it_through_pkg_config(self):
        shutil.copy(HERE / "cmake/CMakeLists.txt", self.work)
        run("cmake", "-G", "Ninja", "-B", "build", cwd=self.work, **self.pkg_config)
        run("cmake", "--build", "build", cwd=self.work)
        self.assert_greets("build/hello")

    def test_the_libraries_define_the_public_functions_and_no_other_names(self):
        public = self.public_functions("petal.h", "petal/mac.h", "petal/win32.h")
        self.assertEqual([name for name in public if not name.startswith("petal_")], [])
        self.assertEqual(defined_symbols("--dynamic", self.libraries / "libpetal.so"), public)
        self.assertEqual(defined_symbols("--extern-only", self.libraries / "libpetal.a"), public)

    def test_the_libraries_need_libc_alone(self):
        for name in ["libpetal.so", "libpetal-malloc.so"]:
            dynamic = run("readelf", "--dynamic", self.libraries / name)
            needed = re.findall(r"NEEDED.*\[(?!ld-linux)(.*)\]", dynamic)
            self.assertEqual(needed, ["libc.so.6"], name)

    def test_run_finds_the_malloc_beside_the_command_even_through_a_link(self):
        (self.work / "petal").symlink_to(self.prefix / "bin/petal")
        maps = run(self.work / "petal", "run", "--", "cat", "/proc/self/maps", cwd=self.work)
        self.assertIn(str(self.libraries / "libpetal-malloc.so"), maps)

    def test_measure_finds_the_recorder_the_player_and_the_malloc(self):
        command = ["--runs", "1", "--report", "report.html", "--", "ls", "-lR", self.prefix]
        output = run(self.prefix / "bin/petal", "measure", *command, cwd=self.work)
        for allocator in ["petal", "petal-malloc", "glibc"]:
            self.assertRegex(output, rf"(?m)^ *{allocator} .*\d")
        self.assertTrue((self.work / "report.html").exists())

    def move_prefix(self, name):
        """Returns the command in a copy of the prefix."""
        return shutil.copytree(self.prefix, self.work / name, symlinks=True) / "bin/petal"

    def test_the_prefix_may_be_moved_and_hold_spaces_or_punctuation(self):
        for name in ["a b", "é;$x'"]:
            with self.subTest(name):
                petal = self.move_prefix(name)
                maps = run(petal, "run", "--", "cat", "/proc/self/maps")
                self.assertRegex(maps, re.escape(f"/{name}/") + ".*libpetal-malloc.so")
                options = ["--only=petal-malloc", "--runs=0", "--csv"]
                table = run(petal, "measure", *options, "--", "ls", cwd=self.work)
                self.assertRegex(table, "(?m)^petal-malloc,.*" + re.escape(f"/{name}/"))

    def test_a_prefix_that_the_loader_would_misread_is_refused_before_anything_runs(self):
        for name, part in {"a:b": ":", "a b;c": ";", "$LIB": "$LIB"}.items():
            petal = self.move_prefix(name)
            for subcommand in ["run", "measure"]:
                with self.subTest(name=name, subcommand=subcommand):
                    said = run(petal, subcommand, "--", "touch", "ran", cwd=self.work, status=1)
                    self.assertIn(f"misread the '{part}'", said)
                    self.assertFalse((self.work / "ran").exists())

    def test_the_manual_pages_format_without_warnings(self):
        for name in ["petal.1", "petal.3", "hmalloc.3"]:
            (page,) = (self.prefix / "share/man").glob(f"man?/{name}*")
            (self.work / name).write_text(run("zcat", "--force", page))
            self.assertEqual(run("groff", "-man", "-Tutf8", "-ww", "-z", self.work / name), "")

    def test_the_manual_has_every_function(self):
        words = set(re.findall(r"\w+", self.manual("petal.3")))
        self.assertEqual(self.public_functions("petal.h") - words, set())

    def test_the_manual_has_exactly_the_commands_options(self):
        petal = self.prefix / "bin/petal"
        helps = run(petal, "--help")
        commands = re.findall(r"^  (\w+) ", helps, re.M)
        manual = self.manual("petal.1")
        self.assertEqual(set(re.findall(r"^\.SS petal (\w+)", manual, re.M)), set(commands))
        helps += "".join(run(petal, command, "--help") for command in commands)
        option = re.compile(r"--[a-z][a-z-]*")
        self.assertEqual(set(option.findall(manual)), set(option.findall(helps)))


class FromSource(WithExample):
    def test_meson_fetches_it_as_a_subproject(self):
        origin = self.work / "origin"
        shutil.copytree(SOURCE, origin, ignore=shutil.ignore_patterns("build*", ".*"))
        identity = ["-c", "user.name=test", "-c", "user.email=test@localhost"]
        for command in [["init"], ["add", "."], [*identity, "commit", "--message=Petal"]]:
            run("git", *command, cwd=origin, GIT_CONFIG_GLOBAL=os.devnull)
        shutil.copy(HERE / "meson/meson.build", self.work)
        (self.work / "subprojects").mkdir()
        (self.work / "subprojects/petal.wrap").write_text(
            f"[wrap-git]\nurl = {origin.as_uri()}\nrevision = HEAD\n\n"
            "[provide]\ndependency_names = petal\n"
        )
        run("meson", "setup", "--force-fallback-for=petal", "build", cwd=self.work)
        run("ninja", "-C", "build", "hello", cwd=self.work)
        self.assert_greets("build/hello")

    def test_the_library_builds_alone_where_nothing_else_is_found(self):
        hidden = {"PKG_CONFIG_LIBDIR": self.work, "CMAKE": "no-cmake", "CXX": "no-c++"}
        run("meson", "setup", "--optimization=0", self.work / "build", SOURCE, **hidden)
        run("meson", "install", "-C", self.work / "build", "--destdir", self.work / "root")
        installed = {path.name for path in (self.work / "root").rglob("*") if path.is_file()}
        self.assertLessEqual({"libpetal.so", "libpetal.a", "petal.h", "petal.pc"}, installed)
        self.assertNotIn("petal", installed)


if __name__ == "__main__":
    ORIGIN = Path(sys.argv.pop(1)).resolve()
    unittest.main(verbosity=2)
