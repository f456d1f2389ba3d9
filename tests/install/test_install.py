#!/usr/bin/env python3
"""Uses an installed Petal as other projects would, in a temporary folder outside the checkout.

Usage: test_install.py BUILD_FOLDER|PACKAGE.deb [TEST...]
"""

import json
import os
import re
import shutil
import sys
import unittest
from pathlib import Path
from typing import Any

from prefix import HERE, SOURCE, STRICT, Variables, defined_symbols, install, run, temporary_folder


def c_examples(page: str) -> list[str]:
    return re.findall(r"```c\n(.*?)```", (SOURCE / page).read_text(encoding="utf-8"), re.S)


class WithExample(unittest.TestCase):
    def setUp(self) -> None:
        self.work = temporary_folder(self.addCleanup)
        shutil.copy(SOURCE / "examples/hello.c", self.work)

    def assert_greets(self, program: str) -> None:
        self.assertEqual(run(self.work / program), "petal\n")


class Installed(WithExample):
    root: Path
    prefix: Path
    libraries: Path
    pkg_config: Variables

    @classmethod
    def setUpClass(cls) -> None:
        cls.root = temporary_folder(cls.addClassCleanup)
        installed = install(ORIGIN, cls.root)
        cls.prefix, cls.libraries = installed.path, installed.libraries
        cls.pkg_config = {"PKG_CONFIG_LIBDIR": cls.libraries / "pkgconfig",
                          "PKG_CONFIG_SYSROOT_DIR": cls.root}

    def compile(self, compiler: str, *arguments: object, static: bool = False) -> None:
        asked = ["--cflags", "--libs", *(["--static"] if static else [])]
        flags = run("pkg-config", *asked, "petal", env=self.pkg_config).split()
        linking = ["-static"] if static else [f"-Wl,-rpath,{self.libraries}"]
        run(compiler, *STRICT, *arguments, *flags, *linking, "-o", "program", cwd=self.work)

    def public_functions(self, *headers: str) -> set[str]:
        text = "".join((self.prefix / "include" / header).read_text() for header in headers)
        exported_as = dict(re.findall(r"^#define (\w+) (petal_\w+)$", text, re.M))
        names = re.findall(r"^PETAL_API [^(]*?(\w+)\(", text, re.M)
        return {exported_as.get(name, name) for name in names}

    def manual(self, name: str) -> str:
        (page,) = (self.prefix / "share/man").glob(f"man?/{name}*")
        return run("zcat", "--force", page)

    def test_the_example_links_to_the_versioned_shared_library(self) -> None:
        self.compile("cc", "-std=c11", "hello.c")
        self.assert_greets("program")
        self.assertIn("[libpetal.so.0]", run("readelf", "--dynamic", self.work / "program"))

    def test_the_example_links_statically(self) -> None:
        self.compile("cc", "hello.c", static=True)
        self.assert_greets("program")

    def test_the_example_in_the_readme_runs(self) -> None:
        (self.work / "readme.c").write_text(c_examples("README.md")[0])
        self.compile("cc", "readme.c")
        self.assertTrue(run(self.work / "program"))

    def test_the_examples_of_the_api_do_what_the_manual_says(self) -> None:
        parts = [(HERE / "api_examples.c").read_text(), *c_examples("docs/api.md")]
        (self.work / "api.c").write_text("".join(parts))
        self.compile("cc", "-std=c11", "api.c")
        run(self.work / "program")

    def test_the_example_of_hmalloc_runs_alone_and_on_petal(self) -> None:
        (self.work / "example.c").write_text(c_examples("docs/malloc.md")[0])
        run("cc", *STRICT, "-I", self.prefix / "include", "example.c", "-ldl", cwd=self.work)
        self.assert_greets("a.out")
        said = run(self.prefix / "bin/petal", "run", "--", self.work / "a.out",
                   env={"PETAL_STATS": 1})
        self.assertIn("petal: hmalloc:", said)

    def test_the_example_of_the_adapters_runs(self) -> None:
        (self.work / "example.c").write_text(c_examples("docs/migration.md")[0])
        self.compile("cc", "example.c")
        self.assert_greets("program")

    def test_the_example_in_the_manual_page_runs(self) -> None:
        source = self.manual("petal.3").split(".EX\n")[1].split(".EE")[0]
        (self.work / "example.c").write_text(source)
        self.compile("cc", "example.c")
        self.assert_greets("program")

    def test_the_headers_serve_c_and_cpp(self) -> None:
        for compiler, language, standard in [("cc", "c", "c99"), ("c++", "c++", "c++11")]:
            with self.subTest(language):
                self.compile(compiler, f"-std={standard}", "-x", language, HERE / "every_header.c")
                self.assertEqual(run(self.work / "program"), "1 2 3 4\n")

    def test_the_structs_lie_as_released_programs_expect(self) -> None:
        run("cc", *STRICT, "-fsyntax-only", "-I", self.prefix / "include", HERE / "frozen_layout.c")

    def test_the_cpp_header_works_on_a_heap_and_on_hmalloc(self) -> None:
        self.compile("c++", "-std=c++17", HERE / "containers.cc")
        self.assertEqual(run(self.work / "program"), "sunflower sunflower\n")

    def test_every_place_gives_the_same_version(self) -> None:
        version = run("pkg-config", "--modversion", "petal", env=self.pkg_config).strip()
        major, minor, patch = map(int, version.split("."))
        number = major * 10000 + minor * 100 + patch
        self.compile("cc", HERE / "version.c")
        self.assertEqual(run(self.work / "program"), f"{version} {number} {number}\n")
        self.assertEqual(run(self.prefix / "bin/petal", "--version"), f"petal {version}\n")

    def test_cmake_finds_it_by_its_package_in_a_moved_prefix_and_through_pkg_config(self) -> None:
        shutil.copy(HERE / "cmake/CMakeLists.txt", self.work)
        moved = self.move_prefix("a b").parent.parent
        run("cmake", "-G", "Ninja", "-B", "build", f"-DCMAKE_PREFIX_PATH={moved}",
            "-DPKG_CONFIG_USE_CMAKE_PREFIX_PATH=OFF", cwd=self.work, env=self.pkg_config)
        run("cmake", "--build", "build", cwd=self.work)
        for program, home in {"shared": moved, "static": None, "pkg_config": self.prefix}.items():
            with self.subTest(program):
                self.assert_greets(f"build/{program}")
                libraries = run("ldd", self.work / "build" / program)
                loaded = re.findall(r"libpetal\S* => (.*?)/lib", libraries)
                self.assertEqual(loaded, [str(home)] if home else [])

    def test_the_libraries_define_the_public_functions_and_no_other_names(self) -> None:
        public = self.public_functions("petal.h", "petal/mac.h", "petal/win32.h")
        self.assertEqual([name for name in public if not name.startswith("petal_")], [])
        self.assertEqual(defined_symbols("--dynamic", self.libraries / "libpetal.so"), public)
        self.assertEqual(defined_symbols("--extern-only", self.libraries / "libpetal.a"), public)

    def test_the_malloc_adds_one_name_to_those_that_it_replaces(self) -> None:
        names = ["libc.so.6", "libstdc++.so", "libjemalloc.so.2", "libtcmalloc_minimal.so.4"]
        runtimes = [run("c++", f"-print-file-name={name}").strip() for name in names]
        replaceable = {name.split("@")[0] for name in defined_symbols("--dynamic", *runtimes)}
        replaceable |= {"free_sized", "free_aligned_sized"}  # from C23
        defined = defined_symbols("--dynamic", self.libraries / "libpetal-malloc.so")
        self.assertEqual(defined - replaceable, {"petal_hmalloc_v1"})

    def test_the_libraries_need_libc_alone(self) -> None:
        for name in ["libpetal.so", "libpetal-malloc.so"]:
            dynamic = run("readelf", "--dynamic", self.libraries / name)
            needed = re.findall(r"NEEDED.*\[(?!ld-linux)(.*)\]", dynamic)
            self.assertEqual(needed, ["libc.so.6"], name)

    def test_run_finds_the_malloc_beside_the_command_even_through_a_link(self) -> None:
        (self.work / "petal").symlink_to(self.prefix / "bin/petal")
        maps = run(self.work / "petal", "run", "--", "cat", "/proc/self/maps", cwd=self.work)
        self.assertIn(str(self.libraries / "libpetal-malloc.so"), maps)

    def test_measure_finds_the_recorder_the_player_and_the_malloc(self) -> None:
        command = ["--runs", "1", "--report", "report.html", "--", "ls", "-lR", self.prefix]
        output = run(self.prefix / "bin/petal", "measure", *command, cwd=self.work)
        for allocator in ["petal", "petal-malloc", "glibc"]:
            self.assertRegex(output, rf"(?m)^ *{allocator} .*\d")
        self.assertTrue((self.work / "report.html").exists())

    def document(self, subcommand: str, *arguments: object) -> Any:
        command = [self.prefix / "bin/petal", subcommand, "--json", "--runs=1", *arguments]
        return json.loads(run(*command, cwd=self.work, with_errors=False))

    def test_compare_finds_the_witness_and_the_malloc(self) -> None:
        document = self.document("compare", "--only=petal-malloc,glibc", "--", "sleep", "0.1")
        results = {result["allocator"]: result for result in document["results"]}
        self.assertEqual({name: result["counted_runs"] for name, result in results.items()},
                         {"petal-malloc": 1, "glibc": 1})
        self.assertEqual(Path(results["petal-malloc"]["library"]).resolve(),
                         self.libraries / "libpetal-malloc.so")
        self.assertIn("petal-malloc", (self.work / "petal-report.html").read_text())

    def test_measure_names_the_line_that_holds_memory_in_place(self) -> None:
        source = Path(shutil.copy(HERE / "holder.c", self.work))
        run("cc", *STRICT, "-g", "-fno-builtin", source, "-o", "holder", cwd=self.work)
        site = self.document("measure", "--only=petal,glibc", "--", "./holder")["sites"][0]
        self.assertEqual((site["function"], Path(site["file"]).name), ("keep", source.name))
        self.assertIn("malloc(KEPT_BYTES)", source.read_text().splitlines()[site["line"] - 1])

    def move_prefix(self, name: str) -> Path:
        """Returns the command in a copy of the prefix."""
        shutil.copytree(self.prefix, self.work / name, symlinks=True)
        return self.work / name / "bin/petal"

    def test_the_prefix_may_be_moved_and_hold_spaces_or_punctuation(self) -> None:
        for name in ["a b", "é;$x'"]:
            with self.subTest(name):
                petal = self.move_prefix(name)
                maps = run(petal, "run", "--", "cat", "/proc/self/maps")
                self.assertRegex(maps, re.escape(f"/{name}/") + ".*libpetal-malloc.so")
                options = ["--only=petal-malloc", "--runs=0", "--csv"]
                table = run(petal, "measure", *options, "--", "ls", cwd=self.work)
                self.assertRegex(table, "(?m)^petal-malloc,.*" + re.escape(f"/{name}/"))
                options = ["--only=petal-malloc", "--runs=1", "--csv"]
                table = run(petal, "compare", *options, "--", "sleep", "0.1", cwd=self.work)
                self.assertRegex(table, "(?m)^petal-malloc,.*" + re.escape(f"/{name}/"))

    def test_a_prefix_that_the_loader_would_misread_is_refused_before_anything_runs(self) -> None:
        for name, part in {"a:b": ":", "a b;c": ";", "$LIB": "$LIB"}.items():
            petal = self.move_prefix(name)
            for subcommand in ["run", "measure"]:
                with self.subTest(name=name, subcommand=subcommand):
                    said = run(petal, subcommand, "--", "touch", "ran", cwd=self.work, status=1)
                    self.assertIn(f"misread the '{part}'", said)
                    self.assertFalse((self.work / "ran").exists())

    def test_the_manual_pages_format_without_warnings(self) -> None:
        for name in ["petal.1", "petal.3", "hmalloc.3"]:
            (self.work / name).write_text(self.manual(name))
            self.assertEqual(run("groff", "-man", "-Tutf8", "-ww", "-z", self.work / name), "")

    def test_the_manual_describes_every_function_and_is_found_by_its_name(self) -> None:
        functions = self.public_functions("petal.h") | {"petal_get"}
        names, description = self.manual("petal.3").split(".SH SYNOPSIS")
        self.assertEqual(set(re.findall(r"petal_\w+", names)), functions)
        self.assertEqual(functions - set(re.findall(r"\w+", description)), set())

    def test_the_manual_has_exactly_the_flags_policies_and_errors_of_the_header(self) -> None:
        header = (self.prefix / "include/petal.h").read_text()
        constants = set(re.findall(r"^    (PETAL_\w+) = ", header, re.M))
        macros = set(re.findall(r"^#define (PETAL_\w+)", header, re.M))
        self.assertEqual(set(re.findall(r"PETAL_\w+", self.manual("petal.3"))) - macros, constants)

    def test_the_help_and_the_manual_have_exactly_the_variables_that_the_malloc_reads(self) -> None:
        library = (self.libraries / "libpetal-malloc.so").read_bytes().decode("latin-1")
        variables = set(re.findall(r"(PETAL_\w+)=", library))
        self.assertTrue(variables)
        for text in [run(self.prefix / "bin/petal", "run", "--help"), self.manual("hmalloc.3")]:
            self.assertEqual(set(re.findall(r"PETAL_\w+", text)), variables)

    def test_compare_accepts_each_allocator_that_its_help_offers(self) -> None:
        petal = self.prefix / "bin/petal"
        offer = run(petal, "compare", "--help").split("which of")[1].split("to run")[0]
        names = set(re.findall(r"[\w-]+", offer)) - {"and"}
        self.document("compare", "--only=" + ",".join(names), "--", "sleep", "0.1")

    def test_the_manual_has_exactly_the_commands_options(self) -> None:
        petal = self.prefix / "bin/petal"
        helps = run(petal, "--help")
        commands = re.findall(r"^  (\w+) ", helps, re.M)
        manual = self.manual("petal.1").replace("\\-", "-")
        self.assertEqual(set(re.findall(r"^\.SS petal (\w+)", manual, re.M)), set(commands))
        helps += "".join(run(petal, command, "--help") for command in commands)
        option = re.compile(r"(?<!valgrind )--[a-z][a-z-]*")
        self.assertEqual(set(option.findall(manual)), set(option.findall(helps)))


class FromSource(WithExample):
    def test_meson_fetches_it_as_a_subproject(self) -> None:
        origin = self.work / "origin"
        shutil.copytree(SOURCE, origin, ignore=shutil.ignore_patterns("build*", ".*"))
        identity = ["-c", "user.name=test", "-c", "user.email=test@localhost"]
        for command in [["init"], ["add", "."], [*identity, "commit", "--message=Petal"]]:
            run("git", *command, cwd=origin, env={"GIT_CONFIG_GLOBAL": os.devnull})
        shutil.copy(HERE / "meson/meson.build", self.work)
        (self.work / "subprojects").mkdir()
        (self.work / "subprojects/petal.wrap").write_text(
            f"[wrap-git]\nurl = {origin.as_uri()}\nrevision = HEAD\n\n"
            "[provide]\ndependency_names = petal\n"
        )
        run("meson", "setup", "--force-fallback-for=petal", "--optimization=0", "build",
            cwd=self.work)
        for kind in ["shared", "static"]:
            run("meson", "configure", f"-Dpetal:default_library={kind}", "build", cwd=self.work)
            run("ninja", "-C", "build", "hello", cwd=self.work)
            self.assert_greets("build/hello")
            dynamic = run("readelf", "--dynamic", self.work / "build/hello")
            self.assertEqual("[libpetal.so.0]" in dynamic, kind == "shared")
        targets = run("meson", "introspect", "--targets", "build", cwd=self.work)
        self.assertNotRegex(targets, "subprojects/petal/(bench|tests)/")

    def test_the_library_builds_alone_where_nothing_else_is_found(self) -> None:
        hidden = {"PKG_CONFIG_LIBDIR": self.work, "CMAKE": "no-cmake", "CXX": "no-c++"}
        run("meson", "setup", "--optimization=0", self.work / "build", SOURCE, env=hidden)
        run("meson", "install", "-C", self.work / "build", "--destdir", self.work / "root")
        installed = {path.name for path in (self.work / "root").rglob("*") if path.is_file()}
        self.assertLessEqual({"libpetal.so", "libpetal.a", "petal.h", "petal.pc"}, installed)
        self.assertEqual({"petal", "petal-player", "libpetal-record.so"} & installed, set())


if __name__ == "__main__":
    ORIGIN = Path(sys.argv.pop(1)).resolve()
    unittest.main(verbosity=2)
