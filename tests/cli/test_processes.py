"""What only a real process shows: signals, the file lock, a terminal and a code page."""

import contextlib
import functools
import os
import signal
import subprocess
import sys
import time

import pytest
from click.testing import CliRunner

import trcv
from trcv.cli import main
from trcv.problems import dump_problem

TRCV = [sys.executable, "-m", "trcv"]

pytestmark = pytest.mark.slow


@contextlib.contextmanager
def running(arguments, path, lines, **streams):
    """A study in another process, once its file has ``lines`` lines."""
    with subprocess.Popen([*TRCV, *arguments], **streams) as process:
        try:
            deadline = time.monotonic() + 120
            while not path.exists() or path.read_bytes().count(b"\n") < lines:
                assert process.poll() is None and time.monotonic() < deadline
                time.sleep(0.01)
            yield process
        finally:
            process.kill()


def long_study(path):
    return ["study", "arctan", "-d", "2", "-m", "smc", "--eps", "2^-3", "-r", "50000", "-o", str(path)]


def test_a_second_process_is_turned_away_and_a_kill_frees_the_file(tmp_path):
    path = tmp_path / "study.jsonl"
    with running(long_study(path), path, lines=10):
        second = CliRunner().invoke(main, long_study(path))
        assert second.exit_code == 1 and "Another study is writing" in second.stderr
        assert trcv.load_study(path).done >= 8  # reading needs no lock
    killed = trcv.load_study(path)

    def stop_after_more(report):
        if report.done > killed.done + 5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        trcv.complexity_study(killed.problem, **killed.settings, path=path, progress=stop_after_more)
    resumed = trcv.load_study(path)
    assert resumed.records[: len(killed.records)] == killed.records and resumed.done > killed.done
    fresh = trcv.complexity_study(
        killed.problem, **killed.settings | {"repetitions": resumed.runs.repetition.max() + 1}
    )
    assert set(resumed.runs.value) <= set(fresh.runs.value)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX terminal and signals")
def test_a_terminal_shows_progress_and_ctrl_c_says_how_to_resume(tmp_path):
    import termios

    path = tmp_path / "study.jsonl"
    screen, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, 120))
    # A suite that runs as a background job ignores Ctrl-C, and would pass that on.
    heed = functools.partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with running(long_study(path), path, lines=3, stderr=terminal, preexec_fn=heed) as process:
        shown = b""
        while b"/50,000 SMC at eps = 0.125" not in shown:
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        os.close(terminal)
        with contextlib.suppress(OSError):  # how Linux ends a terminal's output
            while block := os.read(screen, 4096):
                shown += block
        assert process.wait(60) == 130
    os.close(screen)
    assert b"Run the same command again to resume" in shown and b"Traceback" not in shown
    assert trcv.load_study(path).done > 0


@pytest.mark.parametrize("flag", ["--help", "--version"])
def test_help_and_version_import_nothing_heavy(flag):
    log = subprocess.run([sys.executable, "-X", "importtime", "-m", "trcv", flag], capture_output=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in log.stderr.decode().splitlines()}
    assert "click" in imported and not imported & {"numpy", "sympy", "numba", "pandas", "plotly", "streamlit"}


def test_output_survives_a_windows_code_page(tmp_path):
    problem = trcv.Problem.from_dict(trcv.preset("arctan", dimension=2).to_dict() | {"name": "σ ≤ 波"})
    (tmp_path / "sde.toml").write_text(dump_problem(problem), encoding="utf-8")
    command = [*TRCV, "run", str(tmp_path / "sde.toml"), "-m", "smc", "--eps", "0.5", "--schedule", "paper"]
    output = subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": "cp1252"}).decode("cp1252")
    assert r"sigma <= \u6ce2" in output and "±" in output
