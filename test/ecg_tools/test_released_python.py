"""Every module and name that 571fda9 offered still imports, and takes the same arguments.

571fda9-python.txt lists each module, and under it each name. `x=` is an argument with a default.
"""

import importlib
import importlib.util
import inspect
from functools import reduce
from pathlib import Path

import pytest

NEEDS_LAUNCH = ("ecg_tools.ros_launch",)


def released():
    modules = {}
    for line in Path(__file__).with_name("571fda9-python.txt").read_text().splitlines():
        if line.startswith(" "):
            modules[next(reversed(modules))].append(line.strip())
        else:
            modules[line] = []
    return modules


def signature_of(module, name):
    """As its callers see it, so without `self`."""
    *owners, last = name.split(".")
    owner = reduce(getattr, owners, module)
    found = getattr(owner, last)
    if inspect.isclass(found) and found.__init__ is not object.__init__:
        found, takes_self = found.__init__, True
    else:
        takes_self = bool(owners) and inspect.isfunction(inspect.getattr_static(owner, last))
    parameters = list(inspect.signature(found).parameters.values())
    return inspect.Signature(parameters[takes_self:])


def check_calls(signature, arguments):
    """Raise a TypeError unless calls by position, by name, and with the least, all still bind."""
    star = next((n for n, word in enumerate(arguments) if word.startswith("*")), len(arguments))
    positional = [word.rstrip("=") for word in arguments[:star]]
    named = [word for word in arguments if not word.startswith("*")]
    if list(signature.parameters)[: len(positional)] != positional:
        raise TypeError(f"the order is now {signature}")
    signature.bind(**{word.rstrip("="): None for word in named})
    signature.bind(**{word: None for word in named if not word.endswith("=")})


@pytest.mark.parametrize("package", sorted({name.partition(".")[0] for name in released()}))
def test_names_and_arguments(package):
    pytest.importorskip("ecg_msgs.msg", reason="needs the built workspace: use scripts/with-ros")
    broken = []
    for path, entries in released().items():
        without_launch = path in NEEDS_LAUNCH and not importlib.util.find_spec("launch_ros")
        if path.partition(".")[0] != package or without_launch:
            continue
        module = importlib.import_module(path)
        for entry in entries:
            name, is_callable, arguments = entry.removesuffix(")").partition("(")
            try:
                reduce(getattr, name.split("."), module)
                if is_callable:
                    check_calls(signature_of(module, name), arguments.replace(",", "").split())
            except (AttributeError, TypeError) as error:
                broken.append(f"{path}:{entry}: {error}")
    assert not broken, "\n".join(broken)
