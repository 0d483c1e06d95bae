"""The choice of a compiler on Windows, which CMake's script mode can make on any system."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

CHOOSER = Path(__file__).resolve().parents[1] / "cmake/choose_compiler.cmake"
STUDIO_CLANG = "vs/VC/Tools/Llvm/x64/bin/clang-cl"
BY_PREFERENCE = [STUDIO_CLANG, "path/clang-cl", "path/g++"]


@pytest.mark.skipif(os.name != "posix" or not shutil.which("cmake"), reason="needs sh and CMake")
@pytest.mark.parametrize("first", range(3), ids=BY_PREFERENCE)
def test_the_best_compiler_that_is_installed_is_chosen(tmp_path, first):
    for name in ["Microsoft Visual Studio/Installer/vswhere.exe", *BY_PREFERENCE[first:]]:
        (program := tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        program.write_text(f'#!/bin/sh\necho "{tmp_path}/vs"\n')
        program.chmod(0o700)
    (script := tmp_path / "as_windows.cmake").write_text(
        f'set(CMAKE_HOST_WIN32 1)\ninclude("{CHOOSER}")\nmessage("${{CMAKE_CXX_COMPILER}}")\n'
    )
    environment = {"PATH": str(tmp_path / "path"), "ProgramFiles(x86)": str(tmp_path)}
    command = [shutil.which("cmake"), "-P", script]
    chosen = subprocess.check_output(command, env=environment, stderr=subprocess.STDOUT, text=True)
    assert Path(chosen.strip()) == tmp_path / BY_PREFERENCE[first]
