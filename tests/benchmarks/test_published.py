import runpy
from pathlib import Path

import pandas as pd
import pytest
from rich.table import Table

ROOT = Path(__file__).parents[2]
publish = runpy.run_path(str(ROOT / "benchmarks/published.py"))["publish"]
PAGE = "a\n<!-- table: one -->\n{}<!-- end -->\nb\n<!-- table: two -->\nkept\n<!-- end -->\n"


def test_only_the_named_table_is_rewritten(tmp_path):
    page, rich = tmp_path / "page.md", Table("x", "y")
    rich.add_row("1", r"a|\1")
    for table in (rich, pd.DataFrame({"x": [1], "y": [r"a|\1"]})):
        page.write_text(PAGE.format("old\n"))
        publish(page, "one", table)
        assert page.read_text() == PAGE.format("| x | y |\n|---|---|\n| 1 | a\\|\\1 |\n")
    with pytest.raises(ValueError, match="'three' once"):
        publish(page, "three", rich)
