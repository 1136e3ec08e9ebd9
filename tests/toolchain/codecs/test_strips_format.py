"""lite in strips: both ends hold the same picture, and damage stays where it fell."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from mcucam.codecs.stream import Gate, StreamWriter
from mcucam.pictures.pixels import CameraFrame
from mcucam.pictures.size import Size
from mcucam.settings import Settings
from mcucam_host.bundle import DECODER, ENCODER, ENTROPY, pack, write_bundle
from mcucam_host.decoders.lite.strips.decoder import held_after
from mcucam_host.decoders.lite.strips.held import first_macroblock
from mcucam_host.decoders.lite.strips.tables import Tables
from mcucam_host.errors import InputError
from mcucam_host.pictures import PictureDecoder
from mcucam_host.stream.messages import Kind
from mcucam_host.stream.recording import StreamParser
from support import (
    clip,
    frames_in,
    hard_pictures,
    joined,
    noisy,
    packets,
    photo,
    psnr_db,
    reference_of,
    shown,
    stream_of,
)

SIZE = Size(120, 90)  # 8 by 6 macroblocks, of which the last are cut
MACROBLOCKS = 48
OPTIONS = [
    {},
    {"background_level": 0},
    {"keyframe_interval": 17},
    {"keyframe_interval": 50, "remember": 4},
    {"keyframe_interval": 50, "remember": 64, "background_level": 3},
    {"keyframe_interval": 7, "rolling_refresh": True},
    {"keyframe_interval": 20, "rolling_refresh": True, "remember": 12, "background_level": 2},
]


@pytest.fixture(scope="module")
def tables(settings):
    return Tables.load(settings.bundle)


def eventful():
    """Motion, a cut, rest, changes of exposure, and the hardest pictures."""
    moving = clip(*SIZE, 12)
    exposed = [(moving[-1] * gain).astype(np.uint8) for gain in (0.96, 0.9, 0.7, 0.5, 0.95)]
    return [*moving, *[moving[-1]] * 9, *exposed, *hard_pictures(*SIZE), *moving[:7]]


def random_gates(count):
    """Each lasts a few frames."""
    rng = np.random.default_rng(1)
    budgets = [0, 0, 0, 1, 90, 400, 1500]
    gates = [Gate(int(rng.integers(1, 25)), int(rng.choice(budgets))) for _ in range(count)]
    return [gates[index - index % 2] for index in range(count)]


def sent(settings, pictures, gates=None):
    """The packets of each frame, and what each left the sender holding."""
    reference, writer, wires, held = reference_of(settings), StreamWriter(), [], []
    description = settings.describe(SIZE)
    refresh = {"interval": settings.keyframe_interval, "rolling": settings.rolling_refresh}
    for rgb, gate in zip(pictures, gates or [Gate(settings.level)] * len(pictures), strict=True):
        gate = replace(gate, change=writer.is_change(description), **refresh)
        payload = reference.encode(CameraFrame.of(rgb), gate)
        wires.append(packets(writer.frame(description, *payload)))
        held.append(reference.held.copy())
    return wires, held


def received(wires):
    parser = StreamParser()
    return [*parser.feed(b"".join(map(joined, wires))), *parser.finish()]


def alike(one, other):
    """By macroblock."""
    return (one.values == other.values).all((1, 2)) & (one.notes == other.notes).all((1, 2))


@pytest.fixture(scope="module", params=OPTIONS, ids=lambda each: "-".join(map(str, each.values())))
def gated(request):
    settings, pictures = Settings.choose(**request.param), eventful()
    return settings, pictures, *sent(settings, pictures, random_gates(len(pictures)))


def test_the_host_holds_what_the_sender_holds_whatever_the_gate_does(gated, tables):
    _, pictures, wires, held = gated
    frames = received(wires)
    assert len({frame.level for frame in frames}) > 6
    for index in np.random.default_rng(0).permutation(len(pictures)):  # any order will do
        assert frames[index].whole
        assert alike(held_after(frames[index], tables), held[index]).all()


def test_validates_replay_gives_the_same_bytes_without_knowing_the_gate(gated):
    settings, pictures, wires, _ = gated
    reference = reference_of(settings)
    for rgb, frame in zip(pictures, received(wires), strict=True):
        replayed = reference.encode(CameraFrame.of(rgb), settings.codec.gate_of(frame))
        assert replayed[:2] == (frame.payload, frame.level), frame.number


def test_validates_replay_differs_if_the_device_saw_another_picture(settings):
    rgb = photo(*SIZE)
    (frame,) = frames_in(stream_of(settings, [rgb]))
    rgb[40:44, 40:44] ^= 128
    replayed = reference_of(settings).encode(CameraFrame.of(rgb), settings.codec.gate_of(frame))
    assert replayed.data != frame.payload


def test_after_any_loss_a_whole_picture_is_the_one_that_was_sent(gated, tables):
    settings, _, wires, held = gated
    rng, wrong, whole = np.random.default_rng(2), 0, 0
    for _ in range(25 if settings.keyframe_interval > 1 else 60):  # a loss spoils one key frame
        for frame in received([[each for each in w if rng.random() > 0.04] for w in wires]):
            found = held_after(frame, tables)
            right = alike(found, held[frame.number]).all()
            assert right or not frame.whole
            wrong, whole = wrong + (not right), whole + frame.whole
    assert min(wrong, whole) > 10


@pytest.mark.parametrize("interval", [1, 50], ids=["key", "change"])
@pytest.mark.parametrize("lost", [0, 1, -1])
def test_a_lost_strip_shows_as_in_the_frame_before_and_spoils_no_other(tables, interval, lost):
    settings = Settings.choose(level=24, keyframe_interval=interval)
    wires, held = sent(settings, [photo(*SIZE, "coffee"), photo(*SIZE)])
    before, intact = received(wires)
    starts = [first_macroblock(strip, tables, MACROBLOCKS) for strip in intact.strips]
    assert len(starts) >= 3
    spoilt = np.zeros(MACROBLOCKS, bool)
    spoilt[starts[lost] : [*starts[1:], MACROBLOCKS][lost]] = True

    del wires[1][lost]
    frame = received(wires)[1]
    found = held_after(frame, tables)
    assert not frame.whole
    assert alike(found, held[0])[spoilt].all()
    assert alike(found, held[1])[~spoilt].all()
    pixels = spoilt.reshape(6, 8).repeat(16, 0).repeat(16, 1)[: SIZE.height, : SIZE.width]
    from_before, from_intact = (np.abs(shown(frame) - shown(each)) for each in (before, intact))
    assert from_before[pixels].mean() < from_intact[pixels].mean() / 5
    assert from_intact[~pixels].mean() < from_before[~pixels].mean() / 20


def test_a_first_frame_that_lacks_a_strip_still_shows_the_others():
    rgb = photo(*SIZE)
    (wire,), _ = sent(Settings.choose(level=24), [rgb])
    (frame,) = received([wire[:-1]])
    assert (frame.whole, frame.level) == (False, None)
    assert PictureDecoder().decode(frame).level == 24
    assert psnr_db(shown(frame)[:12], rgb[:12]) > 30


@pytest.mark.parametrize("budget_bytes", [0, 500])
@pytest.mark.parametrize("missed", [range(3, 4), range(11, 14), range(9)], ids=str)
def test_rolling_refresh_heals_exactly_after_a_loss_or_a_late_start(tables, missed, budget_bytes):
    settings = Settings.choose(keyframe_interval=10, rolling_refresh=True)
    wires, held = sent(settings, clip(*SIZE, 36), [Gate(16, budget_bytes)] * 36)
    frames = received([wire for number, wire in enumerate(wires) if number not in missed])
    later = {frame.number: frame for frame in frames if frame.number >= missed.stop}
    assert not any(frame.key for frame in later.values())
    right = {n: alike(held_after(frame, tables), held[n]).all() for n, frame in later.items()}
    assert not right[min(later)]
    assert all(right[n] for n in range(max(missed.stop, min(later)) + 9, 36))
    assert all(right[n] for n, frame in later.items() if frame.whole)
    assert later[35].whole
    assert np.array_equal(shown(later[35]), shown(received(wires)[35]))


def test_under_rolling_refresh_no_frame_after_the_first_is_a_burst():
    rng, scene = np.random.default_rng(0), photo(176, 144)
    pictures = [noisy(scene, 2, rng) for _ in range(45)]
    rolling, keyed = (
        [frame.wire_bytes for frame in frames_in(stream_of(settings, pictures))]
        for settings in (
            Settings.choose(keyframe_interval=20, rolling_refresh=on) for on in (True, False)
        )
    )
    assert max(rolling[1:]) < keyed[20] / 6
    assert sum(rolling[1:41]) < 1.5 * sum(keyed[1:41])


def damaged_strips(strip, rng):
    flipped = bytearray(strip)
    flipped[rng.integers(len(strip))] ^= 1 << rng.integers(8)
    cut, size = int(rng.integers(1, len(strip) + 1)), int(rng.integers(1, 769))
    filled = bytes([rng.choice([0, 0x55, 0x80, 0xFF])]) * size
    return [
        bytes(flipped),
        strip[:cut],
        (strip[:cut] + rng.bytes(size))[:768],
        rng.bytes(size),
        filled,
    ]


@pytest.mark.parametrize("size", [(16, 16), (17, 40), SIZE], ids=str)
def test_any_strips_and_parameters_give_a_picture_or_none(size):
    settings = Settings.choose(keyframe_interval=6, rolling_refresh=True, background_level=3)
    frames = frames_in(stream_of(settings, [*clip(*size, 9), *hard_pictures(*size)[:2]]))
    rng, decoder, outcomes = np.random.default_rng(3), PictureDecoder(max_level=9), []
    for attempt in range(300):
        parameters = rng.bytes(rng.integers(4)) if attempt % 2 else settings.parameters
        parameters = b"\xff" if attempt % 14 == 1 else parameters  # no background
        description, writer = replace(frames[0].description, parameters=parameters), StreamWriter()
        stream, last = b"", rng.integers(len(frames))
        for frame in frames[: last + 1]:
            strips, level = list(frame.strips), frame.level
            if frame.number == last:
                at, level = rng.integers(len(strips)), int(rng.choice([level, level, 25, 255]))
                strips[at : at + rng.integers(2)] = [damaged_strips(strips[at], rng)[attempt % 5]]
            flushes = np.cumsum([len(strip) for strip in strips[:-1]]).tolist()
            stream += writer.frame(description, b"".join(strips), level, flushes)
        frame = frames_in(stream)[-1]
        level = decoder.appraise(frame)[1]
        assert level is None or 1 <= level <= 24
        if level is None or sum(outcomes) < 12:
            picture = decoder.decode(frame)
            assert (picture and picture.rgb.shape) == (level and (size[1], size[0], 3))
        outcomes.append(level is not None)
    assert 0 < sum(outcomes) < len(outcomes)


def test_a_strip_that_comes_twice_in_a_frame_is_refused_until_the_next_key_frame():
    settings = Settings.choose(level=4, keyframe_interval=3)
    frames, writer, stream = frames_in(stream_of(settings, clip(48, 32, 5))), StreamWriter(), b""
    for frame in frames:
        flushes = [len(frame.payload)] * (frame.number == 1)
        stream += writer.frame(frame.description, frame.payload * (1 + len(flushes)), 4, flushes)
    pictures = map(PictureDecoder().decode, frames_in(stream))
    assert [picture is not None for picture in pictures] == [True, False, False, True, True]


def with_value(place, value):
    def change(array):
        array = array.copy()
        array[place] = value
        return array

    return change


@pytest.mark.parametrize(
    ("file", "name", "change", "cause"),
    [
        (ENCODER, "steps", None, "lacks 'steps'"),
        (ENCODER, "steps", lambda array: array[:-1], "wrong shapes"),
        (ENCODER, "steps", with_value((9, 1, 5), 0), "steps are out of range"),
        (ENCODER, "steps", with_value(1, 2), "steps are out of range"),
        (ENCODER, "typical", with_value(3, 0), "out of range"),
        (ENCODER, "finer", with_value(20, 200), "levels are out of order"),
        (ENCODER, "finer", with_value(20, 3), "levels are out of order"),
        (ENTROPY, "counts", lambda array: array.astype(np.int32), "wrong shapes"),
        (ENTROPY, "counts", with_value(-1, 32767), "do not rise"),
        (ENTROPY, "counts", with_value(1, 0), "do not rise"),
        (DECODER, "tail.weight", None, "decoder does not match"),
    ],
)
def test_a_bundle_with_damaged_tables_is_refused_by_name(settings, file, name, change, cause):
    arrays = dict(settings.bundle.arrays(file))
    array = arrays.pop(name)
    if change:
        arrays[name] = change(array)
    files = {each: settings.bundle.read(each) for each in settings.bundle.digests}
    bundle = write_bundle(
        Path("odd"), "lite", files | {file: pack(arrays)}, settings.bundle.details, ""
    )
    (frame,) = frames_in(stream_of(settings, [photo(16, 16)]))
    frame = replace(frame, description=replace(frame.description, encoder_id=bundle.encoder_id))
    with pytest.raises(InputError, match=f"bundle odd is damaged: .*{cause}"):
        PictureDecoder(bundle).decode(frame)
    if file != DECODER:
        with pytest.raises(InputError, match=f"bundle odd is damaged: .*{cause}"):
            stream_of(Settings.choose(model=bundle.path), [photo(16, 16)])


def test_its_frames_go_in_strips_and_an_old_bundles_as_they_did(settings, channels):
    def kinds(chosen):
        stream = stream_of(chosen.for_live_use(), clip(32, 32, 4))
        return {arrival.packet.kind for arrival in packets(stream)} - {Kind.DESCRIPTION}

    assert kinds(settings) == {Kind.STRIP, Kind.CHANGE_STRIP}
    assert kinds(channels) == {Kind.FRAME, Kind.CHANGE}
