"""What rcnet assumes of Windows, of its consoles, and of VTK."""

import ctypes
import io
import os
import struct
import sys
from types import SimpleNamespace

import pytest

import rcnet as rc
from rcnet.cli import main
from rcnet.cli.spelling import spelt_for
from rcnet.mesh import memory


@pytest.fixture
def no_posix(monkeypatch):
    monkeypatch.delattr(os, "sysconf", raising=False)
    monkeypatch.setitem(sys.modules, "resource", None)
    monkeypatch.setattr(memory, "Path", lambda name: SimpleNamespace(read_text=str))


def test_windows_is_asked_for_its_free_memory(no_posix, monkeypatch):
    def fill(status):
        assert struct.unpack_from("<I", status) == (64,)
        struct.pack_into("<6Q", status, 8, 8 * 2**30, 3 * 2**30, 2**34, 2**34, 2**47, 2**46)
        return 1

    kernel32 = SimpleNamespace(GlobalMemoryStatusEx=fill)
    monkeypatch.setattr(ctypes, "windll", SimpleNamespace(kernel32=kernel32), raising=False)
    assert memory.memory_limit() == 3 * 2**30


def test_memory_is_finite_where_the_system_does_not_tell(no_posix, monkeypatch):
    monkeypatch.delattr(ctypes, "windll", raising=False)
    with pytest.raises(rc.ModelError, match="GiB of memory"):
        memory.require_room(10**8, 10**8, "")


@pytest.mark.parametrize(
    ("encoding", "spelt"),
    [("cp1252", "tau = 2 s, sigma·T^4 - 5 °C/m² K^-1"), ("ascii", "tau = 2 s, sigma*T^4 - 5 degC/m^2 K^-1")],
)
def test_a_sign_that_the_console_lacks_is_spelt_out(encoding, spelt):
    assert spelt_for("τ = 2 s, σ·T⁴ − 5 °C/m² K⁻¹", encoding) == spelt


def test_a_western_console_shows_no_escapes(models, monkeypatch):
    console = io.TextIOWrapper(io.BytesIO(), "cp1252")
    monkeypatch.setattr(sys, "stdout", console)
    assert main(["modes", str(models / "plate_sketch.yaml")]) == 0
    shown = console.buffer.getvalue().decode("cp1252")
    assert "tau" in shown and "\\u" not in shown


def test_a_legacy_vtk_file_names_only_types_that_vtk_knows(tmp_path):
    net = rc.Network()
    net.add_node("air", T=300)
    region = {"material": {"k": 5}, "x": [0, 1], "y": [0, 1], "Q": 1}
    net.add_body("block", regions={"all": region}, surfaces={"s": {"x": 0, "to": "air"}}, depth=1)
    rc.write_vtk(rc.steady(net).field("block"), tmp_path / "block.vtk")
    data = (tmp_path / "block.vtk").read_bytes()
    assert b"vtktype" not in data and data.startswith(b"# vtk DataFile Version 4.2")
