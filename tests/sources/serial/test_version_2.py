"""The monitor on a board of version 2 of our protocol."""

import struct

import numpy as np
import pytest

from monitor.bench.rig import Rig
from monitor.model.settings import SourceOptions
from monitor.model.stream import Impedance
from monitor.montage.choose import choose_montage
from monitor.sources.serial import open_port
from monitor.system.errors import InputError
from tests.bench.makers_board import MakersBoard
from tests.bench.rigs import laid_out, read_until, scripted

LABELS = (*(f"EEG{number}" for number in range(30)), "C4", "C3")


def test_32_channels_come_with_their_labels_scale_rails_and_impedances():
    rig = Rig(board := MakersBoard(bits=24, labels=LABELS))
    with open_port("rig", SourceOptions(), host=rig.host) as source:
        items = read_until(rig, source.read([31, 0]), 1)
    assert tuple(channel.label for channel in source.info.channels) == LABELS
    assert source.info.channels[0].limits == pytest.approx((-187_500, 187_500), rel=1e-5)
    assert [lead.name for lead in choose_montage(source.info).pair] == ["C3", "C4"]
    assert Impedance((8.1, 5.0)) in items
    np.testing.assert_allclose(laid_out(items)[:240], board.rows[:240, [31, 0]] * 0.0223517)


def test_a_board_that_sends_no_labels_gets_numbers():
    board = MakersBoard(bits=24, labels=("C3", "C4"))
    board.describe = lambda whole=board.describe: whole()[:27]
    with open_port("rig", SourceOptions(), host=Rig(board).host) as source:
        assert [channel.label for channel in source.info.channels] == ["Ch1", "Ch2"]


def board_with_scales(*scales):
    board = MakersBoard(bits=24, labels=("C3", "C4"))
    board.scale_uv = 0
    board.describe = lambda whole=board.describe: (
        whole() + b"".join(board.frame(6, struct.pack("<Bff", at, *scale)) for at, scale in enumerate(scales))
    )
    return board


def test_each_channel_may_have_a_scale_and_a_zero_of_its_own():
    rig = Rig(board := board_with_scales((0.5, 0), (0.25, 100)))
    with open_port("rig", SourceOptions(), host=rig.host) as source:
        values = laid_out(read_until(rig, source.read([1, 0]), 1))[:200]
    np.testing.assert_array_equal(values, (board.rows[:200, ::-1] - [100, 0]) * [0.25, 0.5])


def test_a_channel_whose_scale_never_comes_is_not_given_anothers():
    with pytest.raises(InputError, match="not every channel has a SCALE"):
        open_port("rig", SourceOptions(), host=Rig(board_with_scales((0.5, 0))).host)


@pytest.mark.parametrize("change", [{"scale_uv": 0.5}, {"labels": ("C4", "C3")}])
def test_a_board_that_changes_in_mid_case_is_not_shown_as_it_was(change):
    def answer(received):
        vars(board).update(change if rig.now_s > 0.5 else {})
        return board.advance(0.02)

    board, rig = MakersBoard(bits=24, labels=("C3", "C4")), scripted(answer)
    with open_port("rig", SourceOptions(), host=rig.host) as source:
        items = read_until(rig, source.read([0]), 4)
    assert len(laid_out(items)) <= 250
    assert "Another board" in items[-1].reason


@pytest.mark.parametrize(("labels", "bits"), [((), 24), (("C3",), 32)])
def test_a_status_out_of_range_is_refused_with_its_reason(labels, bits):
    rig = Rig(MakersBoard(labels=labels, status={"bits": bits}))
    with pytest.raises(InputError, match=f"STATUS says {bits} bits"):
        open_port("rig", SourceOptions(), host=rig.host)
