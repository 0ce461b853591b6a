"""Who an instrument says it is."""

from dataclasses import dataclass

SIMULATED_SERIAL = "SIMULATED"
"""The serial number of our simulators, by which a driver knows them from any process."""


@dataclass(frozen=True)
class Identity:
    """A field is empty where the instrument does not report it."""

    manufacturer: str
    model: str
    serial: str
    firmware: str
    simulated: bool

    @classmethod
    def parse(cls, reply: str) -> "Identity":
        """From the reply to `*IDN?`. Fields may be padded, and some Anritsu units send a fifth."""
        fields = [printable(field).strip(' "') for field in reply.split(",", 3)]
        manufacturer, model, serial, firmware = fields + [""] * (4 - len(fields))
        return cls(manufacturer, model, serial, firmware, simulated=serial.startswith(SIMULATED_SERIAL))

    @property
    def name(self) -> str:
        return self.model if self.model.startswith(self.manufacturer) else f"{self.manufacturer} {self.model}"

    def __str__(self) -> str:
        return f"{self.name} (simulated)" if self.simulated else self.name


def printable(text: str) -> str:
    """An instrument's text, made safe for a terminal or a comment line."""
    return "".join(character for character in text[:200] if character.isprintable())
