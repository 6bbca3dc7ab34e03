from dataclasses import dataclass

import pytest

from retrievals.setting import Options, setting


@dataclass(frozen=True, kw_only=True)
class Probe(Options):
    law: str = setting("Z-law", "Which law", choices=("Z-law", "none"))


def test_a_choice_takes_any_letter_case_and_keeps_the_declared_one():
    assert Probe(law="z-LAW") == Probe()
    with pytest.raises(ValueError, match="law is 'Zlaw', but must be one of"):
        Probe(law="Zlaw")
