from termhub.polling.faults import FaultInjector, FaultSettings

DIALOGUE = b"\x04ABp\x05\x06\x04ABs\x01AB\x02HELLO\x03A" * 50


def test_a_corruption_is_one_bit():
    injector = FaultInjector(FaultSettings(corrupt=1))
    for _ in range(100):
        assert int.from_bytes(injector.frame(bytes(8))).bit_count() == 1


def test_the_seed_decides_and_the_cuts_do_not():
    whole, cut, other = (FaultInjector(FaultSettings(corrupt=0.3, seed=seed)) for seed in (1, 1, 2))
    (damaged,) = whole.stream(DIALOGUE)
    assert damaged == b"".join(cut.stream(bytes([byte]))[0] for byte in DIALOGUE)
    assert damaged not in (DIALOGUE, *other.stream(DIALOGUE))
    assert sum(a != b for a, b in zip(damaged, DIALOGUE, strict=True)) == whole.corrupted


def test_the_centers_frames_are_dropped_whole_and_only_when_asked():
    assert FaultInjector(FaultSettings(drop=1)).stream(DIALOGUE) == [DIALOGUE]
    injector = FaultInjector(FaultSettings(drop=1, sender="center"))
    assert injector.stream(DIALOGUE) == [b"\x04" * 100]
    assert (injector.dropped, injector.frame(b"\x06")) == (200, b"\x06")
    assert FaultInjector(FaultSettings(corrupt=1, sender="station")).stream(DIALOGUE) == [DIALOGUE]


def test_a_parity_error_takes_the_place_of_one_character():
    injector = FaultInjector(FaultSettings(parity=0.3))
    pieces = injector.stream(DIALOGUE)
    assert len(pieces) - 1 == injector.corrupted == len(DIALOGUE) - len(b"".join(pieces)) > 0


def test_faults_for_one_station_spare_the_others():
    injector = FaultInjector(FaultSettings(drop=1, delay=1, sender="both", stations=("AA",)))
    assert injector.stream(b"\x04AAp\x05\x04ABq\x05\x04ACp\x05") == [b"\x04\x04\x04ACp\x05"]
    assert [injector.frame(b"\x04", address) for address in ("AA", "AC")] == [b"", b"\x04"]
    assert [injector.delay(address) for address in ("AA", "AC")] == [1, 0]
