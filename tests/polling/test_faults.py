from termhub.polling.faults import FaultInjector, FaultSettings

DIALOGUE = b"\x04ABp\x05\x06\x04ABs\x01AB\x02HELLO\x03A" * 50


def test_a_corruption_is_one_bit():
    injector = FaultInjector(FaultSettings(corrupt=1))
    for _ in range(100):
        assert int.from_bytes(injector.frame(bytes(8))).bit_count() == 1


def test_the_seed_decides_and_the_cuts_do_not():
    whole, cut, other = (FaultInjector(FaultSettings(corrupt=0.3, seed=seed)) for seed in (1, 1, 2))
    damaged = whole.stream(DIALOGUE)
    assert damaged == b"".join(cut.stream(bytes([byte])) for byte in DIALOGUE)
    assert damaged not in (DIALOGUE, other.stream(DIALOGUE))
    assert sum(a != b for a, b in zip(damaged, DIALOGUE, strict=True)) == whole.corrupted
