"""`python -m tests.faults` runs on demand; this keeps its list in step with the code."""

import pytest

from tests.faults.__main__ import FAULTS
from tests.faults.fault import check_files


@pytest.mark.parametrize("fault", FAULTS, ids=lambda fault: fault.name)
def test_the_fault_can_still_be_planted(fault):
    assert fault.wrong != fault.right
    compile(fault.planted(), fault.path, "exec")


def test_every_check_has_a_fault_to_catch():
    names = [name for name, _ in check_files()]
    assert len(set(names)) == len(names)
    assert {check for fault in FAULTS for check in fault.checks} == set(names)
