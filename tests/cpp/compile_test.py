#!/usr/bin/env python3
"""What <petal.hpp> must refuse to compile, and what it must accept, under each compiler found."""

import re
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
INCLUDE = ROOT / "handles/include"
COMPILERS = [name for name in ["g++", "clang++"] if shutil.which(name)]
STRICT = ["-Wall", "-Wextra", "-Wconversion", "-Wshadow", "-Wpedantic", "-Werror"]
NOT_RELOCATABLE = "Petal moves objects by copying their bytes"

PRELUDE = """
#include <petal.hpp>
#include <list>
#include <mutex>
struct named { std::string name; };
struct self_aware { self_aware(); self_aware(const self_aware &); self_aware *self; };
struct alignas(32) wide { char bytes[32]; };
"""


class Compiling(unittest.TestCase):
    def compile(self, compiler: str, source: str, *flags: str) -> subprocess.CompletedProcess[str]:
        command = [compiler, "-std=c++17", f"-I{INCLUDE}", *flags, "-x", "c++", "-"]
        return subprocess.run(command, input=PRELUDE + source, text=True, capture_output=True)

    def errors(self, compiler: str, statements: list[str]) -> list[str]:
        source = "void use(petal::heap &heap) {" + "".join(f"{{{s};}}\n" for s in statements) + "}"
        result = self.compile(compiler, source, "-fsyntax-only")
        return [line for line in result.stderr.splitlines() if "error:" in line]

    def test_each_type_that_a_move_would_break_gets_the_message_and_no_other_error(self) -> None:
        refused = [
            "petal::vector<std::string> v(heap)",
            "petal::make_handle<named>(heap)",
            "petal::handle<std::list<int>> h",
            "petal::make_handle<std::mutex>(heap)",
            "petal::vector<std::pair<int, std::string>> v(heap)",
            "petal::vector<petal::vector<std::optional<named>>> v(heap)",
            "petal::on_hmalloc::vector<self_aware> v",
        ]
        for compiler in COMPILERS:
            with self.subTest(compiler):
                errors = self.errors(compiler, refused)
                self.assertEqual(len(errors), len(refused), errors)
                for error in errors:
                    self.assertIn(NOT_RELOCATABLE, error)
                    self.assertIn("petal::is_relocatable<T> : std::true_type", error)

    def test_what_would_dangle_or_be_misaligned_is_refused(self) -> None:
        refused = {
            "petal::heap_ref ref = petal::heap(1 << 20)": "deleted",
            "std::string_view view = petal::string(heap)": "conversion",
            "petal::on_hmalloc::vector<wide> v": "more alignment than the heap can give",
        }
        for compiler in COMPILERS:
            with self.subTest(compiler):
                errors = self.errors(compiler, list(refused))
                self.assertEqual(len(errors), len(refused), errors)
                for error, words in zip(errors, refused.values()):
                    self.assertIn(words, error)

    def test_the_examples_in_the_manual_compile_without_a_warning(self) -> None:
        blocks = re.findall(r"```cpp\n(.*?)```", (ROOT / "docs/cpp.md").read_text(), re.S)
        definitions = [block for block in blocks if re.search(r"(?m)^}", block)]
        self.assertTrue(definitions)
        example = "#include <algorithm>\n" + "".join(definitions)
        for compiler in COMPILERS:
            with self.subTest(compiler):
                result = self.compile(compiler, example, *STRICT, "-fsyntax-only")
                self.assertEqual(result.stderr, "")

    def test_a_program_on_hmalloc_needs_no_library_and_no_exceptions(self) -> None:
        source = """
            struct entry { petal::on_hmalloc::string name; std::unique_ptr<int> count; };
            template <> struct petal::is_relocatable<entry> : std::true_type {};
            int main() {
                petal::on_hmalloc::vector<std::pair<entry, int>> entries(1);
                entries[0]->first.name = "sun";
                return entries[0]->first.name == "sun" ? 0 : 1;
            }"""
        for compiler, standard in zip(COMPILERS, ["c++20", "c++17"]):
            with self.subTest(compiler), tempfile.TemporaryDirectory() as folder:
                flags = [f"-std={standard}", "-fno-exceptions", "-o", f"{folder}/program"]
                result = self.compile(compiler, source, *STRICT, *flags)
                self.assertEqual(result.stderr, "")
                subprocess.run(f"{folder}/program", check=True)


if __name__ == "__main__":
    assert COMPILERS, "neither g++ nor clang++ is installed"
    unittest.main()
