"""All that a VDT 52S remembers."""

from typing import Annotated, Literal

import msgspec

from termhub.terminals.grid import GridState
from termhub.terminals.vdt52s.fill import Fill
from termhub.terminals.vdt52s.markers import MARKERS
from termhub.terminals.vdt52s.picture import HEIGHT, WIDTH, Attribute, Picture
from termhub.terminals.vdt52s.switches import Columns, Lines, Vdt52sSwitches

# Besides the manual's six: "label" is ALPHA with the cursor at a dot, where US left it, and
# "filling" is PAINT with a fill under way.
Mode = Literal["alpha", "label", "vector", "marker", "block", "paint", "filling", "gin"]

Dot = tuple[
    Annotated[int, msgspec.Meta(ge=0, lt=WIDTH)], Annotated[int, msgspec.Meta(ge=0, lt=HEIGHT)]
]
Coordinate = Annotated[int, msgspec.Meta(ge=0, lt=1024)]
AddressPart = Annotated[int, msgspec.Meta(ge=0, lt=32)]
Factor = Annotated[int, msgspec.Meta(ge=1, le=64)]  # in 64ths

SOFTKEYS = 32
POWER_ON_SCALE = 32, 30


class Features(msgspec.Struct, kw_only=True):
    """The twelve of SETUP 3. A speed of None is the line's own."""

    lines: Lines
    columns: Columns
    smooth_scroll: bool
    underline_cursor: bool
    auto_line_feed: bool
    wrap: bool
    parity: bool
    even: bool
    key_click: bool = True
    margin_bell: bool = False
    transmit_speed: int | None = None
    receive_speed: int | None = None

    @classmethod
    def read(cls, switches: Vdt52sSwitches) -> "Features":
        return cls(
            lines=switches.lines,
            columns=switches.columns,
            smooth_scroll=switches.smooth_scroll,
            underline_cursor=switches.cursor == "underline",
            auto_line_feed=switches.auto_line_feed,
            wrap=switches.wrap,
            parity=switches.parity,
            even=switches.parity_sense == "even",
        )


class Graphics(msgspec.Struct, kw_only=True):
    """What the graphic modes share. The defaults are those of command 29."""

    high_y: AddressPart = 0
    low_y: AddressPart = 0
    high_x: AddressPart = 0
    after_low_y: bool = False  # so a high byte is High X
    address: tuple[Coordinate, Coordinate] = (0, 0)  # the current graphic position, as received
    beam: Dot = (0, 0)  # and on the screen
    joined: bool = False  # the next address draws from the beam
    x_factor: Factor = POWER_ON_SCALE[0]
    y_factor: Factor = POWER_ON_SCALE[1]
    scale_chosen: bool = False  # the host has set another scale than that
    tektronix: bool = False  # the `fit` switch has taken this picture for a Tektronix's
    attribute: Attribute = "or"
    line_pattern: int = 0xFFFF
    line_phase: int = 0
    fill_pattern: Annotated[bytes, msgspec.Meta(min_length=32, max_length=32)] = b"\xff" * 32
    marker: Annotated[int, msgspec.Meta(ge=0, lt=len(MARKERS))] = 0
    crosshair: Dot = (0, 0)

    def forget_selections(self) -> None:
        """The beam stays, and so does a scale that the `fit` switch gave the picture."""
        fresh = Graphics()
        self.attribute, self.marker = fresh.attribute, fresh.marker
        self.line_pattern, self.fill_pattern = fresh.line_pattern, fresh.fill_pattern
        if self.scale_chosen:
            (self.x_factor, self.y_factor), self.scale_chosen = POWER_ON_SCALE, False

    def set_y_factor(self, factor: int) -> None:
        self.y_factor = factor
        self.beam = self.beam[0], (self.address[1] * factor >> 6) % HEIGHT


class Vdt52sState(GridState, kw_only=True):
    features: Features
    setup: Features | None = None  # in SETUP mode: the features as the operator has them so far
    mode: Mode = "alpha"
    attr: Annotated[int, msgspec.Meta(ge=0, le=255)] = msgspec.field(default=0, name="look")
    semigraphic: bool = False
    alternate_keypad: bool = False
    copying: bool = False
    printer_stopped: bool = False  # it has said XOFF
    local: bool = False
    cap_lock: bool = False
    softkeys: dict[Annotated[int, msgspec.Meta(ge=0, lt=SOFTKEYS)], bytes] = {}  # noqa: RUF012  msgspec copies it
    graphics: Graphics = msgspec.field(default_factory=Graphics)
    picture: Picture | None = None  # None while there is nothing in it
    pen: Dot = (0, 0)  # in a label: the lower left corner of the next character
    fill: Fill | None = None

    def __post_init__(self) -> None:
        if (self.page.rows, self.page.columns) != (self.features.lines, self.features.columns):
            raise ValueError("the page is not of the size that is set")

    @property
    def in_alpha(self) -> bool:
        return self.mode in ("alpha", "label")

    @property
    def suspended(self) -> bool:
        """The operator has the screen, and the host's bytes wait."""
        return self.local or self.setup is not None

    def canvas(self) -> Picture:
        """The picture, to be drawn in."""
        if self.picture is None:
            self.picture = Picture()
        return self.picture

    def drop_picture(self) -> None:
        """What the `fit` switch did for a plot ends with it."""
        graphics = self.graphics
        if graphics.tektronix and not graphics.scale_chosen:
            graphics.set_y_factor(POWER_ON_SCALE[1])
        self.picture, graphics.tektronix = None, False
