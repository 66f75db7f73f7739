"""Keeps our launch files' arguments apart from those of other packages.

Launch holds the arguments of all included files in one dictionary, and does not record who set
them. So Nav2's `autostart:=true` would start our robot too. Launch visits entities by recursion,
though, so the call stack holds the include that reached us and the files around it. Where that
shows nothing, a value is not trusted.

Only the stack can tell us that:
- An include passes its arguments as plain `SetLaunchConfiguration` actions, which run before any
  action of ours. By then the old values are gone, and a passed value looks like any other.
- `generate_launch_description` runs early enough to see the old values, but is given no context.
- No entity knows its parent. A search down from the root description would miss the includes that
  an `OpaqueFunction` makes, and cannot tell which of several includes of our file is running.

Taking only the `stppu_` names would need no stack, but the plain names are released, and the
command line and includes pass them.
"""

import inspect
from collections.abc import Collection, Iterator, Sequence
from typing import Any

from launch.actions import (
    DeclareLaunchArgument,
    GroupAction,
    IncludeLaunchDescription,
    OpaqueFunction,
    SetLaunchConfiguration,
)
from launch.logging import get_logger
from launch.utilities import normalize_to_list_of_substitutions, perform_substitutions

from launch import Action, LaunchContext, LaunchDescription

PREFIX = "stppu_"
# Nav2 and the files around it have this one too, and for us it moves a robot.
NEVER_INHERITED = {"autostart"}


def describe(
    arguments: Sequence[tuple[str, Any, str]],
    actions: Sequence[Action],
    shared: Collection[str] = (),
) -> LaunchDescription:
    """A launch description that runs `actions` with its own arguments, and leaks none of them.

    `arguments` are (name, default, description). The `shared` ones are taken from anyone.
    """
    before = _configurations_before_include()
    declarations = [
        DeclareLaunchArgument(
            name,
            default_value=default,
            description=text if default is None else f"{text} (also {PREFIX}{name})",
        )
        for name, default, text in arguments
    ]

    def settle(context: LaunchContext) -> None:
        passed, around = _place_of(description, context)
        values = context.launch_configurations
        for name, default, _ in arguments:
            if default is None:
                continue  # Launch itself demands that the include passes it.
            if PREFIX + name in values:
                values[name] = values[PREFIX + name]
            elif name not in values or name not in {*passed, *shared}:
                values[name] = _inherited(name, _text(context, default), around, context)

    def restore(context: LaunchContext) -> None:
        """Undo what our include passed. It sets that in its own scope, outside our group."""
        if before is None:
            return
        passed, _ = _place_of(description, context)
        declared = {argument.name for argument in description.get_launch_arguments()}
        for name in passed & {*declared, *(PREFIX + name for name in declared)}:
            context.launch_configurations.pop(name, None)
            if name in before:
                context.launch_configurations[name] = before[name]

    description = LaunchDescription(
        [
            GroupAction([OpaqueFunction(function=settle), *declarations, *actions]),
            OpaqueFunction(function=restore),
        ]
    )
    return description


def _inherited(name: str, default: str, around: Sequence[Any], context: LaunchContext) -> str:
    """An enclosing file's value, but not one that another included file left behind."""
    found = context.launch_configurations.get(name, default)
    advice = f"Pass `{name}` in the include's own arguments, or set `{PREFIX}{name}`."
    if name not in NEVER_INHERITED:
        meant = _set_by(around, name, context)
        if meant == found or f"{name}:={found}" in context.argv:
            return str(found)
        if meant not in (None, default) or (found != default and _is_delayed(context)):
            raise RuntimeError(f"stppu_exec cannot tell whose {name}:={found} is. {advice}")
    if found != default:
        get_logger("stppu_exec").warning(
            f"Ignoring {name}:={found}, which may be meant for another package. {advice}"
        )
    return default


def _set_by(entities: Sequence[Any], name: str, context: LaunchContext) -> str | None:
    """The value that these entities alone would have left."""
    value = None
    for entity in entities:
        if isinstance(entity, SetLaunchConfiguration):
            given = entity.value
        elif isinstance(entity, DeclareLaunchArgument) and value is None:
            given = entity.default_value
        else:
            continue
        if given is None or _text(context, entity.name) != name:
            continue
        if entity.condition is None or entity.condition.evaluate(context):
            value = _text(context, given)
    return value


def _place_of(description: LaunchDescription, context: LaunchContext) -> tuple[set[str], list[Any]]:
    """The names that our own include passes, and the enclosing files' entities that ran before."""
    passed: set[str] = set()
    around: list[Any] = []
    for local in _stack():
        visited, children = local.get("sub_entity"), local.get("sub_entities")
        if isinstance(children, list | tuple) and visited in children:
            if visited is description and isinstance(local["entity"], IncludeLaunchDescription):
                passed = {_text(context, name) for name, _ in local["entity"].launch_arguments}
            around[:0] = children[: children.index(visited)]
    return passed, around


def _is_delayed(context: LaunchContext) -> bool:
    """Whether a timer or an event handler has taken the enclosing files off the stack."""
    root = getattr(getattr(context.locals, "event", None), "launch_description", None)
    return root is None or not any(local.get("entity") is root for local in _stack())


def _configurations_before_include() -> dict[str, Any] | None:
    """The configurations while our file is loaded, before its include overwrites any."""
    for local in _stack():
        if isinstance(local.get("self"), IncludeLaunchDescription) and "context" in local:
            return dict(local["context"].launch_configurations)
    return None


def _stack() -> Iterator[dict[str, Any]]:
    """The variables of launch's own calls, innermost first."""
    frame = inspect.currentframe()
    while frame:
        if frame.f_globals.get("__name__", "").startswith("launch."):
            yield frame.f_locals
        frame = frame.f_back


def _text(context: LaunchContext, value: Any) -> str:
    return str(perform_substitutions(context, normalize_to_list_of_substitutions(value)))
