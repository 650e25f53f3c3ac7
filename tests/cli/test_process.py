"""What only a real process shows: its imports, its encoding, its terminal and Ctrl-C."""

import os
import select
import signal
import subprocess
import sys

import pytest

RCNET = [sys.executable, "-m", "rcnet"]


@pytest.mark.parametrize(
    ("words", "unwanted"),
    [("steady", {"scipy", "sympy", "matplotlib", "pandas", "pint"}), ("modes", {"sympy", "matplotlib", "pandas"})],
)
def test_a_small_model_needs_no_heavy_library(chip, tmp_path, words, unwanted):
    script = "import sys; from rcnet.cli import main; main(sys.argv[1:]); print(*sys.modules, file=sys.stderr)"
    done = subprocess.run([sys.executable, "-c", script, words, chip()], cwd=tmp_path, capture_output=True, check=True)
    loaded = set(done.stderr.decode().split())
    assert done.stdout and "numpy" in loaded and not loaded & unwanted


def test_names_are_escaped_on_a_terminal_that_cannot_show_them(chip, tmp_path):
    plain = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0", "PYTHONIOENCODING": "ascii"}
    done = subprocess.run([*RCNET, "steady", chip(("chip", "Kühler"))], cwd=tmp_path, env=plain, capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"") and rb"K\xfchler" in done.stdout


def test_files_are_saved_though_nobody_reads_the_output(chip, tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*RCNET, "steady", chip(), "--output", "out.csv"], cwd=tmp_path, stdout=writer)
    os.close(writer)
    assert done.returncode == 0 and (tmp_path / "out.csv").exists()


@pytest.mark.skipif(os.name != "posix", reason="it needs a pseudo-terminal")
def test_long_work_shows_a_bar_and_stops_cleanly_at_ctrl_c(chip, tmp_path):
    model = chip(("Q: P", "Q: P*(1 + sin(50*t))"), ("h: h,", "h: h*(1 + abs(dT)/100),"))
    mask, terminal = os.openpty()
    with subprocess.Popen(
        [*RCNET, "transient", model, "--until", "10h", "--json"],
        cwd=tmp_path,
        env=os.environ | {"TERM": "xterm"},
        stdout=subprocess.PIPE,
        stderr=terminal,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job inherits "ignore"
    ) as process:
        try:
            _read_until(mask, b"%")
            process.send_signal(signal.SIGINT)
            shown = _read_until(mask, b"error: interrupted.")
            assert process.wait(60) == 130 and process.stdout.read() == b""
        finally:
            process.kill()
            os.close(mask)
            os.close(terminal)
    assert b"Traceback" not in shown and b"\x1b[?25h" in shown  # the cursor is back


def _read_until(mask, text):
    shown = b""
    while text not in shown:
        assert select.select([mask], [], [], 60)[0], shown
        shown += os.read(mask, 4096)
    return shown
