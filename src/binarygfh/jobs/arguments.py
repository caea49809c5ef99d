"""Puts Snakemake's arguments into a form of which its parser drops nothing.

That parser keeps only the last of a repeated option, and gives an option such as `--configfile`
every word up to the next option, targets included.
"""

from argparse import Action, ArgumentParser
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from binarygfh.errors import InputError

_CONFIG_SUFFIXES = (".yaml", ".yml", ".json")
_LIST_OF_VALUES = ("*", "+")
_ADDING_UP = ("_AppendAction", "_ExtendAction")


@dataclass
class _Given:
    """One option as the user gave it."""

    name: str
    action: Action | None
    values: list[str] = field(default_factory=list)

    @property
    def takes_list(self) -> bool:
        return self.action is not None and self.action.nargs in _LIST_OF_VALUES

    @property
    def words(self) -> list[str]:
        return [self.name, *self.values]

    def takes(self, word: str) -> bool:
        """Whether the next word is a value of this option, or else a target."""
        if self.action is None or self.action.nargs == 0:
            return False
        if not self.values:
            return True
        if self.action.dest == "config":
            return "=" in word
        if self.action.dest == "configfile":
            path = Path(word)
            is_result = "results" in path.parts and path.suffix not in (".yaml", ".yml")
            return not is_result and (path.suffix.lower() in _CONFIG_SUFFIXES or path.is_file())
        return self.takes_list


def regrouped(words: Sequence[str], parser: ArgumentParser) -> list[str]:
    """The targets, then each option once.

    A repeated option that takes a list gets all of its values. One that takes a single value is
    refused, unless that value is the same.
    """
    targets, options = _split(words, parser)
    kept: list[_Given] = []
    for option in options:
        earlier = _overridden(option, kept)
        if earlier is None:
            kept.append(option)
        elif option.takes_list:
            earlier.values += option.values
        elif option.values != earlier.values:
            raise InputError(f"{' '.join(earlier.words + option.words)}: give this option once")
    return [*targets, *(word for option in kept for word in option.words)]


def refuse_repeated(words: Sequence[str], parser: ArgumentParser) -> None:
    """Refuse the arguments of a plain `snakemake` command, if it has dropped some of them."""
    _, options = _split(words, parser)
    for index, option in enumerate(options):
        earlier = _overridden(option, options[:index])
        if earlier is not None and earlier.values != option.values:
            together = " ".join(earlier.words + option.values)
            advice = f"write {together}" if option.takes_list else "give it once"
            raise InputError(f"{option.name}: Snakemake drops all but the last; {advice}")


def _overridden(option: _Given, earlier: Sequence[_Given]) -> _Given | None:
    """The one of the `earlier` options whose values the parser would replace by `option`'s."""
    if option.action is None or type(option.action).__name__ in _ADDING_UP:
        return None
    return next((other for other in earlier if other.action is option.action), None)


def _split(words: Sequence[str], parser: ArgumentParser) -> tuple[list[str], list[_Given]]:
    """The targets and the options, each in their order."""
    targets: list[str] = []
    options: list[_Given] = []
    is_open = False  # Whether the last option may take another value.
    for index, word in enumerate(words):
        if word == "--":
            return [*targets, *words[index + 1 :]], options
        if word.startswith("-") and not word[1:].isdigit() and " " not in word.partition("=")[0]:
            options.append(_option(word, parser))
            is_open = not options[-1].values
        elif is_open and options[-1].takes(word):
            options[-1].values.append(word)
        else:
            targets.append(word)
            is_open = False
    return targets, options


def _option(word: str, parser: ArgumentParser) -> _Given:
    """Read `--name`, `--name=value`, an abbreviation of those, `-c` or `-c4`."""
    actions = {name: action for action in parser._actions for name in action.option_strings}
    if word in actions:
        return _Given(word, actions[word])
    if word.startswith("--"):
        name, equals, value = word.partition("=")
        similar = [each for each in actions if each.startswith(name)]
        if name not in actions and len({actions[each] for each in similar}) != 1:
            return _Given(word, None)
        name = name if name in actions else similar[0]
        if value.startswith("-"):  # Only with its "=" is that not taken for an option.
            return _Given(word, None)
        return _Given(name, actions[name], [value] if equals else [])
    first = actions.get(word[:2])
    if first is not None and first.nargs != 0:
        return _Given(word[:2], first, [word[2:].removeprefix("=")])
    last = actions.get(f"-{word[-1]}")  # Flags may be joined, and the last may take a value.
    return _Given(word, last if last is not None and last.nargs != 0 else None)
