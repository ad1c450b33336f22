"""Lists what programs may rely on, one fact a line: `python -m tests.interface.listing`.

When a version is released, its listing is saved beside this file.
"""

import importlib
import inspect
from pathlib import Path

import click
from spcodec.main import spcodec

import sparsecodec

REQUIRED = " is required"
_SPECIAL_METHODS = ("__enter__", "__exit__", "__iter__", "__len__", "__call__", "__getitem__")


def public_modules():
    root = Path(sparsecodec.__file__).parent
    for path in sorted(root.rglob("*.py")):
        if "__all__" in path.read_text(encoding="utf-8"):
            parts = path.relative_to(root.parent).with_suffix("").parts
            yield importlib.import_module(".".join(parts).removesuffix(".__init__"))


def parameter_facts(name, function):
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # an exception's, which is written in C
        return
    for place, parameter in enumerate(parameters):
        if parameter.kind in (parameter.POSITIONAL_ONLY, parameter.POSITIONAL_OR_KEYWORD):
            yield f"{name}: {parameter.name} is argument {place}"
        if parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY):
            yield f"{name}: {parameter.name} is a keyword"
            need = REQUIRED if parameter.default is parameter.empty else " is optional"
            yield f"{name}: {parameter.name}{need}"


def name_facts(name, value):
    yield name
    if inspect.isfunction(value) or inspect.isclass(value):
        yield from parameter_facts(name, value)
    if inspect.isclass(value):
        ours = [base for base in value.__mro__ if base.__module__.startswith(("sparsecodec", "bitstream"))]
        members = {member for base in ours for member in (*vars(base), *inspect.get_annotations(base))}
        for member in sorted(members):
            if not member.startswith("_") or member in _SPECIAL_METHODS:
                yield f"{name}.{member}"
                if inspect.isfunction(method := getattr(value, member, None)):
                    yield from parameter_facts(f"{name}.{member}", method)


def command_facts(name, command):
    yield name
    for parameter in command.params:
        for flag in (
            (*parameter.opts, *parameter.secondary_opts) if isinstance(parameter, click.Option) else ()
        ):
            yield f"{name}: {flag} {'is a switch' if parameter.is_flag else 'takes a value'}"
            yield from (f"{name}: {flag} {choice}" for choice in getattr(parameter.type, "choices", ()))
            if parameter.required:
                yield f"{name}: {flag}{REQUIRED}"
    if isinstance(command, click.Group):
        context = click.Context(command)
        for child in command.list_commands(context):
            yield from command_facts(f"{name} {child}", command.get_command(context, child))


def all_facts():
    for module in public_modules():
        for name in module.__all__:
            yield from name_facts(f"{module.__name__}.{name}", getattr(module, name))
    yield from command_facts("spcodec", spcodec)


def breaks(released, current):
    """Facts that are gone, and new demands of a call that was released. Dropping a demand breaks nothing."""
    gone = {fact for fact in released - current if not fact.endswith(REQUIRED)}
    demanded = {fact for fact in current - released if fact.endswith(REQUIRED)}
    return sorted(gone | {fact for fact in demanded if fact.partition(":")[0] in released})


if __name__ == "__main__":
    print("\n".join(all_facts()))
