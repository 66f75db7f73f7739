"""Classes laid out as generated messages are, for the types of packages that are not installed."""

import sys
import types

from rosidl_parser import definition

_PACKAGE = sys.modules["shapes.msg"] = types.ModuleType("shapes.msg")
sys.modules["shapes"] = types.ModuleType("shapes")
_ZEROS = {"boolean": False, "string": "", "double": 0.0}


class _Generated(type):
    __import_type_support__ = None


def shape(title, /, **members):
    """Upper-case members are constants. A field is a type's name, a shape, or a list of one."""
    fields = {name: kind for name, kind in members.items() if not name.isupper()}

    def fill(self, **values):
        assert values.keys() <= fields.keys()
        vars(self).update({name: _zero(kind) for name, kind in fields.items()} | values)

    body = {name: value for name, value in members.items() if name.isupper()} | {
        "__init__": fill,
        "SLOT_TYPES": tuple(map(_slot, fields.values())),
        "get_fields_and_field_types": staticmethod(lambda: fields),
    }
    setattr(_PACKAGE, title, _Generated(title, (), body))
    return getattr(_PACKAGE, title)


def _zero(kind):
    return (
        [] if isinstance(kind, list) else _ZEROS.get(kind, 0) if isinstance(kind, str) else kind()
    )


def _slot(kind):
    if isinstance(kind, list):
        return definition.UnboundedSequence(_slot(kind[0]))
    if not isinstance(kind, str):
        return definition.NamespacedType(["shapes", "msg"], kind.__name__)
    return definition.UnboundedString() if kind == "string" else definition.BasicType(kind)
