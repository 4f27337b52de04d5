import base64
import os
import re
import shutil
import subprocess
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import saccade_gym
from saccade_gym.agents import Policy, make_agent
from saccade_gym.agents.learners.curves import MEASURES
from saccade_gym.benchmark import run_benchmark
from saccade_gym.reporting.csv_files import write_table

HOSTILE = '<script>alert("x")</script>$\\oops$&'


class Timed(Policy):
    """It looks 150 ms after an onset, or 110 ms after it if the fovea has been dark."""

    def new_memory(self, count):
        return {"seen_ms": np.zeros(count), "had_gap": np.zeros(count, bool)}

    def act(self, senses, memory):
        saccade_deg = self.task.cells.centre_of_mass_deg(senses.light)
        is_dark = ~senses.light.any(axis=(1, 2))
        is_seen = ~is_dark & (np.hypot(*saccade_deg.T) > 1)
        memory["had_gap"] |= is_dark
        go = memory["seen_ms"] == np.where(memory["had_gap"], 110, 150)
        memory["seen_ms"] += self.task.dt_ms * is_seen
        return self.command(saccade_deg, go | (not self.task.realtime))


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data

    def all(self, name):
        return [attributes for tag, attributes in self.tags if tag == name]


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    def crash(env, seed):
        raise RuntimeError(HOSTILE)

    out = tmp_path_factory.mktemp("report")
    make_agent("som", saccade_gym.make("Foveate")).save(out / "run")
    row = {"agent": "som", "task": "Anti", "steps": 0, "cpu_s": 0} | dict.fromkeys(MEASURES, 0.5)
    rows = [row | {"saccades_made": count} for count in (0, 5000)]
    write_table(out / "run/curve.csv", pd.DataFrame(rows), 1)
    agents = {name: name for name in ("oracle", "later", "random")}
    agents |= {HOSTILE: Timed, "crash": crash, "my-run": out / "run"}
    results = run_benchmark(agents, "Foveate,Photo,Ramp", episodes=3, out=out, motor_noise=0.08)
    return results, out / "report.html"


def test_the_behaviour_table_measures_what_an_agent_was_built_to_do(made):
    behaviour = pd.read_csv(made[1].with_name("behaviour.csv")).set_index(["agent", "measure"])
    assert behaviour.loc[("oracle", "latency_ms"), "people"] == "170 to 250 ms"
    values = behaviour["value"].unstack()
    assert 150 < values.loc[HOSTILE, "latency_ms"] < 165  # It also waits for a step, and for speed.
    assert values.loc["later", "gap_effect_ms"] == pytest.approx(0, abs=30)
    scatter = behaviour.loc[HOSTILE, "scatter_percent"]
    assert 6 < scatter["low"] < 8 < scatter["high"] < 11  # The motor noise
    averaging = values[["averaging_near_percent", "averaging_far_percent"]]
    assert averaging.loc["later", "averaging_far_percent"] < 15
    assert averaging.loc[HOSTILE].min() > 85
    assert values.loc[["random", "crash"]].isna().all(axis=None)


def test_the_page_is_self_contained_and_users_text_stays_text(made):
    page = Page(made[1].read_text("utf-8"))
    assert not {"script", "iframe", "object"} & {tag for tag, _ in page.tags}
    for _, attributes in page.tags:
        for name in {"src", "href"} & set(attributes):
            assert attributes[name].startswith(("data:", "#"))
    assert f"RuntimeError: {HOSTILE}" in page.text


def test_the_page_holds_each_part(made):
    results, file = made
    page, played = Page(file.read_text("utf-8")), (results.summary["status"] == "ok").sum()
    assert sum("background" in cell.get("style", "") for cell in page.all("td")) == played == 15
    assert 6 <= len(page.all("polyline")) < played  # Those that are alike share a panel.
    (curves,) = (base64.b64decode(img["src"].split(",")[1]).decode() for img in page.all("img"))
    assert all(f">{label}<" in curves for label in ("my-run", "Anti"))
    assert ">ppo<" not in curves
    assert not any("open" in details for details in page.all("details"))


def test_a_scanpath_ends_where_its_trial_did(made):
    results, file = made
    end = Page(file.read_text("utf-8")).all("polyline")[0]["points"].split()[-1].split(",")
    trial = results.trials.iloc[0]
    goal = trial["first_goal_x_deg"], trial["first_goal_y_deg"]
    assert np.hypot(*(np.array(end, float) - goal)) == pytest.approx(trial["error_deg"], abs=0.1)


def test_a_report_needs_no_cell_that_ran(bench):
    assert bench("--agents mine:picky --tasks Foveate").status == 0
    assert "It has no weights" in Path("out/report.html").read_text("utf-8")


@pytest.mark.slow
def test_a_real_browser_draws_it(made, tmp_path):
    browser = shutil.which("chromium") or shutil.which("google-chrome")
    if browser is None:
        pytest.skip("Chromium is not installed.")
    quiet = (
        "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
        "--disable-component-update --disable-sync --enable-logging=stderr --window-size=1200,5000"
    )
    flags = quiet.split() + ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    flags += [f"--user-data-dir={tmp_path / 'profile'}", f"--screenshot={tmp_path / 'page.png'}"]
    unfolded = made[1].read_text("utf-8").replace("<details", "<details open")
    (file := tmp_path / "report.html").write_text(unfolded, "utf-8")
    ran = subprocess.run(
        [browser, *flags, file.as_uri()], capture_output=True, text=True, timeout=240, check=True
    )
    assert not re.search(
        r"CONSOLE.*report\.html", ran.stderr
    )  # Blocked loads and bad SVG go there.
    pixels = np.asarray(Image.open(tmp_path / "page.png").convert("RGB"))
    parts = {"heat map": "084a91", "figures": "0072b2", "scanpaths": "56b4e9"}
    for part, colour in parts.items():
        assert (pixels == list(bytes.fromhex(colour))).all(axis=2).sum() > 100, part
    red, green, blue = np.moveaxis(pixels.astype(int), 2, 0)
    assert ((abs(red - green) < 15) & (green > blue + 50)).sum() > 100  # The targets' windows
