import io

import pytest

import jaxsched as js
from jaxsched_instances.validation import spelled_as_flags


def test_a_message_names_the_argument_in_python_and_the_flag_at_the_command_line():
    def refusal():
        with pytest.raises(js.InputError) as caught:
            js.read(io.StringIO('job,machine,duration\nA,Saw,"1,200"\n'))
        return str(caught.value)

    with spelled_as_flags():
        assert refusal().endswith("choose with --decimal point or --decimal comma")
    assert refusal().endswith('choose with decimal="point" or decimal="comma"')
