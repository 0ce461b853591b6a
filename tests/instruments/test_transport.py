"""Framing, against scripted bytes."""

import struct
import threading

import pytest

from mwbench.core.errors import CancelledError, InputError, InstrumentError
from mwbench.instruments import Identity, LinkError, Transport, open_analyzer
from mwbench.instruments.link import NoReplyError
from mwbench.instruments.vna.wiltron360 import ask_oid


class Script:
    """A link that answers each message with the next reply, and then falls silent."""

    resource = "TCPIP::script::1::SOCKET"

    def __init__(self, *replies):
        self.replies, self.pending = list(replies), b""

    def write(self, data, timeout):
        self.pending += self.replies.pop(0)

    def read(self, count, timeout, *, line):
        size = self.pending.find(b"\n") + 1 if line else count
        data, self.pending = self.pending[:size], self.pending[size:]
        return data


def blocks(*replies, size=None):
    transport = Transport(Script(*replies))
    for _ in replies:
        transport.write("DATA?")
        yield transport.read_block(size)


@pytest.mark.parametrize(
    "reply",
    [b"#14a\nb\n\n", b"#14a\nb\n", b"#14a\nb\n\r\n", b"#9000000004a\nb\n\n", b"#0a\nb\n\n"],
    ids=["usual", "no terminator", "CR LF", "padded length", "no length"],
)
def test_blocks_with_line_feeds_inside(reply):
    assert list(blocks(reply, reply, size=4)) == [b"a\nb\n"] * 2


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        (b"#14ab", "no full answer to 'DATA.' within"),
        (b"#14abc\n", "cut short"),  # The line feed would pass for the last byte.
        (b"#14abcde\n", "the end of a block"),
        (b"#18abcdefgh\n", "8 bytes instead of 4"),
        (b"1.0,2.0\n", "a block of data"),
        (b"#2x4abcd\n", "a block of data"),
        (b"\n" * 500, "a block of data"),
    ],
)
def test_broken_blocks_are_refused(reply, message):
    with pytest.raises(LinkError, match=message):
        list(blocks(b"#14abcd\n", reply, size=4))


def test_an_absurd_length_is_refused_unread():
    with pytest.raises(LinkError, match="999,999,999 bytes"):
        list(blocks(b"#9999999999"))


@pytest.mark.parametrize(("order", "count"), [("little", "<H"), ("big", ">H")])
def test_old_blocks_have_a_binary_count_and_no_end(order, count):
    transport = Transport(Script(b"#A" + struct.pack(count, 10) + b"\n" * 10))
    transport.write("OFV")
    assert transport.read_old_block(order) == b"\n" * 10


def test_the_recorded_identity_of_a_real_wiltron():
    transport = Transport(Script(b" 360 0.04000040.000000-007.0 005.0 03.08\r\n"))
    assert ask_oid(transport, 1) == Identity("Wiltron", "360", "", "03.08", simulated=False)


def test_identities_with_padding_a_fifth_field_or_control_characters():
    assert Identity.parse("CMT, M5180, 00000000, 25.3.1/2") == Identity(
        "CMT", "M5180", "00000000", "25.3.1/2", False
    )
    assert Identity.parse("ANRITSU,MS46122B,1,V1,extra").firmware == "V1,extra"
    assert str(Identity.parse("A\x1b[2J,B")) == "A[2J B"


def test_silence_is_an_error_and_not_an_empty_reply():
    with pytest.raises(NoReplyError, match=r"'\*OPC\?' within 5 s"):
        Transport(Script(b"")).query("*OPC?")


def test_endless_chatter_is_not_a_reply():
    class Chatter(Script):
        def read(self, count, timeout, *, line):
            return b"x"

    with pytest.raises(NoReplyError):
        Transport(Chatter(b""), timeout=0.01).query("*IDN?")


def test_a_wait_can_be_cancelled():
    cancel = threading.Event()
    cancel.set()
    with pytest.raises(CancelledError):
        Transport(Script()).wait(1e6, cancel)


def test_a_command_cannot_carry_a_second_line():
    with pytest.raises(InputError, match="cannot be sent"):
        Transport(Script()).write("NAME 'x'\n*RST")


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"resource": "the analyzer"}, InputError, "not a VISA resource"),
        ({"resource": ""}, InputError, "not a VISA resource"),
        ({"family": "pnx"}, InputError, "unknown family 'pnx'; the families are pna, "),
        ({"timeout": 0}, InputError, "positive number"),
        ({"power_limit": float("nan")}, InputError, "number of dBm"),
        ({"visa_library": "@nothing"}, InstrumentError, "cannot load the VISA library"),
    ],
)
def test_bad_arguments_to_open(rig, arguments, error, message):
    with pytest.raises(error, match=message):
        open_analyzer(**{"resource": rig("pna").simulator.resource, **arguments})
