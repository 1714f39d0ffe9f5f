"""Hypothesis strategies for what hosts and operators do, made from a model's own tables."""

from hypothesis import strategies as st

from termhub.terminals.ecma48 import CSI

LINES = st.lists(
    st.sampled_from([0, 1, 7, 40, 78, 79, 80, 81, 84, 85, 86, 160, 170]), min_size=2, max_size=40
).map(lambda lengths: b"".join(b"\r\n" + (b"%d line " % n * 30)[:n] for n in lengths) + b"\r\n")


def host_bytes(model):
    codes = sorted({command.code for table in model.tables for command in table.commands})
    parameters = st.one_of(
        st.binary(max_size=3),
        st.text("01234567 !$*7@ABHo", max_size=3).map(str.encode),
    )
    command = st.builds(bytes.__add__, st.sampled_from(codes), parameters)
    text = st.text("ab ~Z", max_size=100).map(str.encode)
    pairs = {c.code for table in model.tables for c in table.commands if c.parameters == 2}
    place = st.lists(st.sampled_from(b"\x00\x05 !$*78Pno~\x7f"), min_size=2, max_size=2).map(bytes)
    addressed = st.builds(
        lambda code, runs: b"".join(code + at + b"x" * length for at, length in runs),
        st.sampled_from(sorted(pairs)),
        st.lists(st.tuples(place, st.sampled_from([0, 1, 5, 69, 70, 79, 80, 120])), min_size=3),
    )
    pieces = [command, command, command, text, st.binary(max_size=8), LINES, addressed]
    if sequences := [code for code in codes if code.startswith(CSI) and code != CSI]:
        numbers = st.lists(st.sampled_from([*range(8), 12, 20, 24, 47, 80, 1049]), max_size=3)
        sequence = st.builds(
            lambda code, numbers: code[:-1] + b";".join(b"%d" % n for n in numbers) + code[-1:],
            st.sampled_from(sequences),
            numbers,
        )
        pieces += [sequence, sequence, sequence, st.text(max_size=8).map(str.encode)]
    piece = st.one_of(pieces)
    return st.lists(piece, min_size=1, max_size=12).map(b"".join)


def steps(model):
    """Lists of (method name, argument)."""
    host = st.tuples(st.just("receive"), host_bytes(model))
    press = st.tuples(st.just("press"), st.sampled_from([key.name for key in model.keyboard.keys]))
    typing = st.tuples(st.just("type"), st.text("ab1 =\r\t\b\x1b\x7f\n", max_size=10))
    return st.lists(st.one_of(host, host, press, press, typing), min_size=1, max_size=12)
