"""What the plain-text cases cannot say about the graphics plane."""

import itertools
import random
from io import BytesIO

import msgspec
import pytest
from PIL import Image

import termhub
from termhub.demo.plot import addresses
from termhub.display.raster import draw_screen
from termhub.terminals.screen import Label
from termhub.terminals.vdt52s.markers import MARKERS
from termhub.terminals.vdt52s.picture import MAX_LETTERS

EVERY_DOT = list(itertools.product(range(512), range(256)))


def at(*dots):
    return addresses(dots).encode()


def unscaled(**switches):
    terminal = termhub.create_terminal("vdt52s", **switches)
    terminal.receive(b"\x1bs@@")
    return terminal


def lit(terminal):
    bits = f"{int.from_bytes(terminal.snapshot().bitmap.bits):0{512 * 256}b}"
    return {(n % 512, 255 - n // 512) for n, bit in enumerate(bits) if bit == "1"}


def noise():
    chance = random.Random(1)
    return [(x, y) for x, y in EVERY_DOT if x > 2 and chance.random() < 0.38]


def serpentine():
    return [(x, y) for x, y in EVERY_DOT if x % 2 and y != (255 if x % 4 == 1 else 0)]


def flooded(walls):
    done, waiting = {*walls, (0, 0)}, [(0, 0)]
    for x, y in waiting:
        for dot in ((x + 1, y), (x - 1, y), (x, y + 1), (x, y - 1)):
            if dot not in done and 0 <= dot[0] < 512 and 0 <= dot[1] < 256:
                done.add(dot)
                waiting.append(dot)
    return done


@pytest.mark.parametrize(("walls", "least_turns"), [(noise, 5), (serpentine, 1)])
def test_a_hard_fill_is_complete_and_can_be_stored_between_its_turns(walls, least_turns):
    terminal = unscaled()
    terminal.state.canvas().plot(walls(), "or")
    terminal.eager = False
    terminal.receive(b"\x10" + at((0, 0)) + b"\rdone")
    turns = 0
    while terminal.work(lambda: 1, 0):
        turns += terminal.state.fill is not None
        terminal.restore(terminal.save())
    assert turns >= least_turns
    assert lit(terminal) == flooded(walls())
    assert terminal.snapshot().lines[0] == "done"


def test_a_vector_is_erased_from_either_end():
    chance, terminal = random.Random(1), unscaled()
    for _ in range(300):
        a, b = ((chance.randrange(40), chance.randrange(40)) for _ in range(2))
        terminal.receive(b"\x1b\x12\x1d" + at(a, b))
        assert terminal.snapshot().dot(*a)
        assert terminal.snapshot().dot(*b)
        terminal.receive(b"\x1b\x11\x1d" + at(b, a))
        assert terminal.snapshot().bitmap is None


def test_there_are_eleven_different_markers():
    assert len(set(MARKERS)) == 11


def test_the_bitmap_is_the_same_object_until_a_dot_changes():
    terminal = unscaled()
    assert terminal.snapshot().bitmap is None
    terminal.receive(b"\x1c" + at((5, 5)))
    bitmap = terminal.snapshot().bitmap
    terminal.receive(at((5, 5)) + b"\rtext")
    assert terminal.snapshot().bitmap is bitmap
    terminal.receive(b"\x1c" + at((6, 5)))
    assert terminal.snapshot().dot(6, 5)
    assert not bitmap.dot(6, 5)


def test_a_picture_that_has_scrolled_off_takes_no_memory():
    terminal = unscaled()
    terminal.receive(b"\x1c" + at((50, 0)) + b"\x1flabel" + b"\r\n" * 30)
    assert terminal.state.picture is None


def test_a_label_stands_at_its_dot_and_is_edited_like_text():
    terminal = unscaled()
    terminal.receive(b"\x1d" + at((61, 103)) + b"\x1fa label")
    assert terminal.snapshot().labels == (Label(61, 103, "a label"),)
    terminal.receive(b"\x08 \x08\x08\x1bK\x1bY7 \n")
    assert terminal.snapshot().labels == (Label(61, 113, "a lab"),)
    assert terminal.snapshot().lines[13].strip() == "a lab"
    terminal.receive(b"\x1bH\x1bJ")
    assert terminal.snapshot().labels == ()


@pytest.mark.parametrize(("wrap", "label", "next_row"), [(False, "abe", ""), (True, "abc", "de")])
def test_a_label_at_the_right_edge(wrap, label, next_row):
    terminal = unscaled(wrap=wrap)
    terminal.receive(b"\x1d" + at((490, 246)) + b"\x1fabcde")
    assert terminal.snapshot().labels == (Label(490, 246, label),)
    assert terminal.snapshot().lines[1] == next_row


def test_labels_are_bounded():
    terminal = unscaled()
    for y in range(100):
        terminal.receive(b"\x1d" + at((9, y)) + b"\x1f" + b"x" * 80)
    assert sum(len(label.text) for label in terminal.snapshot().labels) == MAX_LETTERS


def copied(data):
    """The dots of a graphic copy, from the lower left corner, as Pillow reads its bytes."""
    terminal = unscaled()
    terminal.receive(data + b"\x1b\x17")
    image = Image.open(BytesIO(terminal.take_printed()))
    assert (image.format, image.size) == ("PPM", (512, 256))
    levels = image.convert("L").tobytes()
    return {(at % 512, 255 - at // 512) for at, level in enumerate(levels) if not level}


def letter_l(x, y):
    """Five dots by seven, in the 6 x 10 field whose lower left corner is given."""
    return {(x, y + 2 + up) for up in range(7)} | {(x + right, y + 2) for right in range(5)}


def test_a_graphic_copy_has_the_text_the_labels_and_the_dots():
    assert copied(b"") == set()
    assert copied(b"L\r\n  L") == letter_l(0, 246) | letter_l(12, 236)
    plot = b"\x1c" + at((511, 0)) + b"\x1d" + at((101, 53)) + b"\x1fLL"
    assert copied(plot) == {(511, 0)} | letter_l(101, 53) | letter_l(107, 53)


def test_a_graphic_copy_is_what_the_screen_shows():
    terminal = unscaled()
    terminal.receive(b"\x1bNreversed\x1bO \x1bFabcd\x1bG\x1c" + at((1, 250)) + at((0, 255)))
    terminal.receive(b"\x1d" + at((500, 255)) + b"\x1fUP\x1b\x17")
    (job,) = terminal.to_printer
    assert job.picture.attributes(0, 0) == {"reverse"}
    shown = draw_screen(job.picture, 512, 256).point(lambda level: 0 if level else 255)
    assert Image.open(BytesIO(job.data)).convert("L").tobytes() == shown.tobytes()


@pytest.mark.parametrize("damage", [{"marker": 11}, {"x_factor": 0}, {"beam": (512, 0)}])
def test_a_damaged_state_is_refused(damage):
    terminal = unscaled()
    stored = msgspec.msgpack.decode(terminal.save())
    stored["graphics"] |= damage
    with pytest.raises(msgspec.DecodeError):
        terminal.restore(msgspec.msgpack.encode(stored))
