import html
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from hypothesis import settings

# Tests run side by side, where BLAS threads would only wait for one another.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["MPLBACKEND"] = "Agg"
settings.register_profile("quick", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("quick")

ROOT = Path(__file__).parent.parent


def pytest_configure(config):
    """Fill the kernel's cache before the workers start, or each of them would compile it."""
    if getattr(config.option, "numprocesses", None) and not hasattr(config, "workerinput"):
        import rcnet as rc

        net = rc.Network(initial=300)
        net.add_nodes_from([("room", {"T": 300}), ("part", {"C": 1, "Q": rc.Pulse(1, 1, 2)})])
        net.add_edge("part", "room", GR=0.01)
        rc.transient(net, 100)


@pytest.fixture(scope="session")
def models():
    return ROOT / "models"


@pytest.fixture(scope="session")
def shared_data():
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public data files are not beside this checkout")
    return folder


@pytest.fixture(scope="session")
def ngspice():
    """What some commands print for a subcircuit whose pins are left open."""
    if not shutil.which("ngspice"):
        pytest.skip("ngspice is not installed")

    def run(file, commands):
        name, *pins = re.search(r"\.subckt (.*)", file.read_text().replace("\n+", ""))[1].split()
        deck = f"test\n.include {file.name}\nX1 {' '.join(pins)} {name}\n.options reltol=1e-6\n"
        file.with_name("deck.cir").write_text(f"{deck}.control\nset numdgt=10\n{commands}\n.endc\n.end\n")
        done = subprocess.run(
            ["ngspice", "-b", "deck.cir"], cwd=file.parent, capture_output=True, text=True, timeout=60
        )
        return {key: float(value) for key, value in re.findall(r"(?m)^(\w+)\s+=\s+(\S+)$", done.stdout)}

    return run


CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
FLAGS = "--headless --no-sandbox --disable-background-networking --disable-component-update --no-first-run"

# Each page is loaded untouched, policy and all, in a frame; the script of the outer page plays the reader.
READER = """<!DOCTYPE html><meta charset="utf-8">%s<pre id="seen"></pre><script>
function reader(frame) {
  const page = frame.contentDocument, all = (selector) => [...page.querySelectorAll(selector)];
  const put = (type, name, value) => {
    const input = all(`input[type=${type}]`).find((each) => each.ariaLabel === name);
    input.value = value;
    input.dispatchEvent(new Event("input"));
  };
  const column = (id, read) =>
    Object.fromEntries(all(`#${id} tbody tr`).map((row) => [row.cells[0].textContent, read(row.cells[1].firstChild)]));
  return {
    type: (name, value) => put("text", name, value),
    slide: (name, value) => put("range", name, value),
    reset: () => page.getElementById("reset").click(),
    narrow: (width) => (frame.width = width),
    look: () => ({
      exact: column("levels", (output) => parseFloat(output.title)),
      shown: column("levels", (output) => output.textContent),
      flows: column("heats", (output) => parseFloat(output.textContent)),
      fields: Object.fromEntries(
        all("input[type=text]").map((field) => [field.ariaLabel, [field.value, field.nextSibling.textContent]])
      ),
      message: page.getElementById("message")?.textContent,
      labels: all("#network svg text")
        .filter((text) => text.checkVisibility({visibilityProperty: true}))
        .map((text) => text.textContent),
      reversed: all("#schematic .reversed").length,
      title: page.title,
      elements: [...new Set(all("body *").map((each) => each.localName))],
      spills: page.documentElement.scrollWidth > frame.contentWindow.innerWidth,
    }),
  };
}
onload = () => {
  const seen = %s.map((steps, i) => {
    const user = reader(document.querySelectorAll("iframe")[i]);
    return Object.fromEntries(Object.entries(steps).map(([name, acts]) => {
      acts.forEach(([act, ...values]) => user[act](...values));
      return [name, user.look()];
    }));
  });
  document.getElementById("seen").textContent = JSON.stringify(seen);
};
</script>"""


@pytest.fixture(scope="session")
def browse(tmp_path_factory):
    """Visit pages in one headless Chromium: ``{path: {step: [action, …]}}`` gives what is seen after each step."""
    if CHROMIUM is None:
        pytest.skip("Chromium is not installed")

    def visit(plans):
        folder = tmp_path_factory.mktemp("browser")
        frames = "".join(f'<iframe width="1000" src="{path.as_uri()}"></iframe>' for path in plans)
        outer = folder / "reader.html"
        outer.write_text(READER % (frames, json.dumps(list(plans.values()))), encoding="utf-8")
        own = ["--allow-file-access-from-files", f"--user-data-dir={folder}", "--dump-dom", outer.as_uri()]
        dump = subprocess.run([CHROMIUM, *FLAGS.split(), *own], capture_output=True, timeout=180, check=True).stdout
        return json.loads(html.unescape(re.search(r'<pre id="seen">(.*?)</pre>', dump.decode(), re.S)[1]))

    return visit
