"""Every help has an example that the command takes, and long ones are grouped."""

import re

import pytest
import typer

from ungauged.cli.main import COMMANDS, _application, main


@pytest.mark.parametrize("name", COMMANDS)
def test_a_help_lists_every_option_once_and_ends_with_an_example_that_parses(name, capsys):
    assert main([name, "--help"]) == 0
    text = capsys.readouterr().out
    command = typer.main.get_command(_application()).commands[name]
    listed = re.findall(r"^  (?:-\w, )?(--[\w-]+)", text, re.MULTILINE)
    options = [p.opts[0] for p in command.params if p.opts[0].startswith("--") and not p.hidden]
    assert sorted(listed) == sorted([*options, "--help"])
    program, word, *words = text.split("Example:")[1].split()
    assert (program, word) == ("ungauged", name)
    command.make_context(name, words)
    sections = re.split(r"^\S.*:$", text, flags=re.MULTILINE)
    assert max(section.count("\n  -") for section in sections) <= 16
