"""The call that made a result, as data from which to make it again. book/formats.md shows how."""

from typing import Any, NamedTuple

from mutfix._version import __version__
from mutfix.descriptions.life_cycles import Process, life_cycle
from mutfix.descriptions.population import Description
from mutfix.kinds import kind_of


class Call(NamedTuple):
    """All that decides a result. The workers, the executor and the checkpoint do not."""

    name: str  # of the public function
    model: Description
    process: Process
    arguments: dict[str, Any]  # the others, checked, and with the seed that was drawn

    def to_dict(self) -> dict[str, Any]:
        """Its entries in a result's ``to_dict``."""
        kind = kind_of(self.model)
        return {
            "version": __version__,
            "call": self.name,
            "model": kind.parameters(),
            **kind.as_data(),
            **life_cycle(self.process).as_data(),
            "arguments": dict(self.arguments),
        }
