import pytest

from termhub.display.escapes import plain_text, strip_escapes


@pytest.mark.parametrize(
    ("output", "text"),
    [
        ("a\r\nb\n\rc\rd\r\n\r\ne", "a\nb\nc\nd\n\ne"),
        ("lx\b \bs\x07\r\n\x1b[?2004l\r\bok", "ls\nok"),
        ("\x1b]0;title\x07\x1b(B$ ", "$ "),
        ("\x1bP+q544e\x1b\\a\x1bY!!b", "ab"),
        ("a\x1b]never ended\r\nb\x1b[1;3", "a\nb"),
    ],
)
def test_plain_text(output, text):
    assert plain_text(output) == text


def test_a_printer_command_takes_no_text_with_it():
    """Diablo 630: ESC P starts proportional spacing, and ESC & ends bold."""
    assert strip_escapes("\x1bPone\x1b&two\x1b[1m!", for_printer=True) == "onetwo!"
