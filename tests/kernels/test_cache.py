"""A new dispatcher for a function knows only what is on disk, so it stands in for a new process."""

import errno
import itertools
import math
import os
import shutil
import subprocess
import sys
from pathlib import Path
from unittest.mock import Mock

import numba
import platformdirs
import pytest
from numba.core.bytecode import FunctionIdentity
from numba.extending import register_jitable

import trcv
from trcv.kernels import cache, draws
from trcv.kernels.jit import address_of, kernel

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("TRCV_CACHE_DIR", str(tmp_path))
    return tmp_path / "compiled"


def double(x):
    return 2 * x


def compiles(argument=1.25):
    """Whether a new process would compile ``double``. Its answer has to be right either way."""
    fresh = kernel(double)
    assert repr(fresh(argument)) == repr(2 * argument)
    return not fresh.stats.cache_hits


def test_each_signature_is_compiled_once():
    assert [compiles(x) for x in (1.25, 3, 0.5, 4)] == [True, True, False, False]


@pytest.mark.parametrize("part", ["_SOURCES", "_VERSIONS", "_SETTINGS", "processor"])
def test_code_is_not_shared_across_a_change_in_what_decides_it(part, monkeypatch):
    compiles()
    if part == "processor":
        monkeypatch.setattr(type(kernel(double).targetctx.codegen()), "magic_tuple", lambda _: "other")
    else:
        monkeypatch.setattr(cache, part, "other")
    assert compiles()


def test_code_is_not_shared_across_a_change_in_a_number_that_a_kernel_imports(monkeypatch):
    compiles()  # this module imports draws, as if double called a function of it
    monkeypatch.setattr(draws, "NORMAL", draws.NORMAL + 7)
    assert [compiles(), compiles()] == [True, False]
    assert trcv.__version__ in cache._VERSIONS


@pytest.mark.parametrize("answer", [RuntimeError("Could not determine home directory."), "~/.cache/trcv"])
def test_a_user_without_a_home_folder_compiles_each_time(answer, tmp_path, monkeypatch):
    monkeypatch.delenv("TRCV_CACHE_DIR")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(platformdirs, "user_cache_dir", Mock(side_effect=[answer] * 4))
    assert compiles() and compiles()
    assert list(tmp_path.iterdir()) == []


def test_switching_numba_off_gives_an_error_that_names_the_switch(monkeypatch):
    monkeypatch.setattr(numba.config, "DISABLE_JIT", 1)
    for call in (lambda: kernel(double)(1.0), lambda: address_of("", eval, None)):
        with pytest.raises(trcv.TrcvError, match="NUMBA_DISABLE_JIT"):
            call()


def test_the_kernels_stay_in_the_one_folder_whose_sources_name_an_entry():
    package = Path(cache.__file__).parent
    assert {path.parent for path in package.rglob("*.py")} == {package}


@pytest.mark.parametrize("step", ["write_bytes", "replace", "unlink"])
@pytest.mark.parametrize("other", [3, 0.5])
def test_a_write_may_be_overtaken_by_another_at_any_step(step, other, monkeypatch, folder):
    def overtaken(*arguments, **options):
        monkeypatch.setattr(Path, step, original)
        overtook.append(compiles(other))
        return original(*arguments, **options)

    original, overtook = getattr(Path, step), []
    monkeypatch.setattr(Path, step, overtaken)
    assert compiles(1.25)
    assert overtook
    assert not compiles(1.25) and not compiles(other)
    assert len(list(folder.iterdir())) == len({float, type(other)})


def swap_in_other_code(entry):
    compiles(3)
    (other,) = set(entry.parent.iterdir()) - {entry}
    shutil.copy(other, entry)


def flip_a_bit(entry):
    content = bytearray(entry.read_bytes())
    content[len(content) // 3] ^= 1
    entry.write_bytes(content)


DAMAGE = {
    "emptied": lambda entry: entry.write_bytes(b""),
    "truncated": lambda entry: entry.write_bytes(entry.read_bytes()[:-100]),
    "zeroed": lambda entry: entry.write_bytes(bytes(entry.stat().st_size)),
    "deleted": lambda entry: shutil.rmtree(entry.parent.parent),
    "flipped": flip_a_bit,
    "swapped": swap_in_other_code,
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_entry_costs_one_silent_compilation(damage, folder, capfd):
    compiles()
    (entry,) = folder.iterdir()
    DAMAGE[damage](entry)
    assert [compiles(), compiles()] == [True, False]
    assert capfd.readouterr() == ("", "")


def test_a_full_disk_costs_compilations_and_leaves_no_scraps(folder, monkeypatch):
    def write_half(path, content):
        with path.open("wb") as file:
            file.write(content[: len(content) // 2])
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", write_half)
    assert compiles() and compiles()
    assert list(folder.iterdir()) == []


def test_a_folder_that_cannot_be_made_costs_compilations(folder):
    folder.write_text("in the way")
    assert compiles() and compiles()


def test_a_cache_that_cannot_be_written_is_still_read(monkeypatch):
    def refuse(*_, **__):
        raise PermissionError

    compiles()
    monkeypatch.setattr(os, "utime", refuse)
    monkeypatch.setattr(Path, "write_bytes", refuse)
    assert [compiles(), compiles(3), compiles(3)] == [False, True, True]


def test_the_entries_that_were_unused_for_longest_are_dropped(folder, monkeypatch):
    monkeypatch.setattr(cache, "_MOST_ENTRIES", 2)
    compiles(1.25)
    compiles(3)
    (folder / "notes.txt").touch()
    for path in folder.iterdir():
        os.utime(path, (1000, 1000))
    assert [compiles(x) for x in (1.25, 1j, 1.25, 3)] == [False, True, False, True]
    assert sorted(path.suffix for path in folder.iterdir()) == [".numba", ".numba", ".txt"]


def test_functions_of_one_name_from_processes_that_count_alike_keep_their_own_code(tmp_path, monkeypatch):
    def multiply(factor):
        @register_jitable
        def part(x):  # too long to be inlined, so that the linker has to find it by name
            for _ in range(12):
                x = math.tan(math.atan(math.sinh(math.asinh(x))))
            return factor * x

        monkeypatch.setenv("TRCV_CACHE_DIR", str(tmp_path / str(factor)))
        monkeypatch.setattr(FunctionIdentity, "_unique_ids", itertools.count(1))
        return kernel(lambda x: part(part(x)))(1.0)

    assert [multiply(factor) for factor in (2, 3, 2, 3)] == pytest.approx([4, 9, 4, 9])


PROCESS = """
import ctypes, sys
from numba import types
from numba.core import event
from trcv.kernels.jit import address_of, kernel

@kernel
def double(x):
    return 2 * x

print("ready", flush=True)
sys.stdin.read()
with event.install_recorder("numba:run_pass") as recorder:
    for text in sys.argv[1:]:
        address = address_of(f"lambda: abs({text})", eval, types.float64())
        print(double(eval(text)), ctypes.CFUNCTYPE(ctypes.c_double)(address)())
print("compiled" if recorder.buffer else "loaded")
"""


def run_together(*commands):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    processes = [subprocess.Popen([sys.executable, "-c", PROCESS, *command], **pipes) for command in commands]
    assert [process.stdout.readline() for process in processes] == ["ready\n"] * len(processes)
    for process in processes:
        process.stdin.close()
    outputs = []
    for process in processes:
        with process:
            outputs.append(process.stdout.read().splitlines())
    return outputs


@pytest.mark.slow
def test_processes_that_start_together_on_a_cold_cache_and_a_later_one_get_their_own_code():
    answers = {"3": "6 3.0", "1.25": "2.5 1.25", "4j": "8j 4.0"}
    assert run_together(*([text] for text in answers)) == [[answer, "compiled"] for answer in answers.values()]
    assert run_together(answers) == [[*answers.values(), "loaded"]]
