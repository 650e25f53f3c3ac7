import subprocess
import sys

import pytest

from rcnet import ModelError
from rcnet.io.tables.text import read_text

UNICODE = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]


@pytest.mark.parametrize("encoding", [*UNICODE, "cp1252", "latin-1", "mac_roman", "cp850"])
@pytest.mark.parametrize("text", ["T: 25 °C\n", "x: 70 µm\n", "title: Kühlkörper\nT: 3 °C\n"])
def test_unit_signs_survive_every_encoding(tmp_path, text, encoding):
    (tmp_path / "a").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert read_text(tmp_path / "a") == text


@pytest.mark.parametrize(
    ("text", "encoding"),
    [("A: 4 cm²", "cp850"), ("A: 4 cm²", "cp1252"), ("Время;Температура воздуха, °C\n0;1", "cp1251")],
)
def test_other_legacy_text_is_recognised(tmp_path, text, encoding):
    (tmp_path / "a").write_bytes(text.encode(encoding))
    assert read_text(tmp_path / "a") == text


def test_one_legacy_byte_does_not_garble_utf8(tmp_path):
    (tmp_path / "a").write_bytes("300µF ".encode() + "café".encode("cp1252"))
    assert read_text(tmp_path / "a") == "300µF café"


def test_files_that_hold_no_text_are_refused(tmp_path):
    (tmp_path / "plot.png").write_bytes(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\1")
    for name, message in (("plot.png", "not a text file"), ("plots.png", "Did you mean"), ("", "folder")):
        with pytest.raises(ModelError, match=message):
            read_text(tmp_path / name)


def test_reading_text_does_not_load_pandas():
    code = "import sys, rcnet.io.tables.text; sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
