import sys

import pytest

from saccade_gym.reporting.words import command_line


@pytest.mark.parametrize(
    ("platform", "expected"),
    [("win32", r'runs\a "my runs"'), ("darwin", r"'runs\a' 'my runs'")],
)
def test_a_command_is_quoted_for_the_systems_shell(monkeypatch, platform, expected):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", platform)
        line = command_line("bench", r"runs\a", "my runs")
    assert line == f"saccade-gym bench {expected}"
