"""Every public name of the core has a docstring whose example runs."""

import doctest
import inspect
import re

import pytest
from support import FILTERS

from pfedges import core


@pytest.mark.parametrize("name", ["", *core.__all__])
def test_the_example_runs_by_itself(name):
    text = inspect.getdoc(getattr(core, name) if name else core)
    example = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    assert example.examples[-1].want
    assert not doctest.DocTestRunner().run(example).failed


@pytest.mark.parametrize("name", sorted({*core.__all__} - {"InputError"}))
def test_every_parameter_is_explained(name):
    thing = getattr(core, name)
    explained = ", ".join(re.findall(r"(?m)^    (\w[\w, ]*): ", inspect.getdoc(thing)))
    assert explained.split(", ") == list(inspect.signature(thing).parameters)


def test_every_filter_of_the_toolbox_is_public_and_no_helper_is():
    assert all(getattr(core, function.__name__) is function for function in FILTERS)
    assert not {"formula", "norm", "Expression", "regional_field"} & {*dir(core)}
