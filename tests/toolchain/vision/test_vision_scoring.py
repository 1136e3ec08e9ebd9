"""What counts in a score, how sure it is, and what a user is told when a selector does not pay."""

import json
from pathlib import Path

import numpy as np
import pytest
import torch
from scipy.signal import lfilter
from torch import nn

from mcucam.codecs.lite.selector import _warn_once
from mcucam.settings import Settings
from mcucam.vision import h264
from mcucam.vision.accuracy import interval_90, saving_at_equal_f1
from mcucam.vision.classes import class_numbers
from mcucam.vision.coders import open_coder
from mcucam.vision.detector import Detector
from mcucam.vision.evaluate import evaluate
from mcucam.vision.record import Quality
from mcucam.vision.samples import Chunk
from mcucam.vision.train import train
from mcucam.vision.tuning import merit, pays
from mcucam_host.bundle import Bundle, write_bundle
from mcucam_host.errors import InputError
from mcucam_host.pictures import PictureDecoder
from support import IN_CHANNELS, frames_in, photo, psnr_db, stream_of
from vision_rig import RedFinder, own_cache, scene, source, write_frames  # noqa: F401

LABELS = {0: "N/A", 1: "person", 3: "car", 77: "cell phone"}


class WithClutter(RedFinder):
    """Also a thing of class 1, in any picture that is not pure grey below: so never in a scene."""

    def forward(self, pictures):
        scores, boxes = super().forward(pictures)
        clutter = torch.zeros_like(scores)
        clutter[:, -1] = (pictures[:, 0, 64:] != pictures[:, 2, 64:]).any()
        return torch.cat([scores, clutter], dim=2), boxes


class Everywhere(nn.Module):
    """Needs every macroblock: each has an object, found while its detail lasts."""

    def forward(self, pictures):
        detail = nn.functional.avg_pool2d(pictures[:, 1:2].diff(dim=3).abs(), 16, ceil_mode=True)
        corners = torch.cartesian_prod(torch.arange(4), torch.arange(4))
        boxes = torch.cat([corners, corners + 1], dim=1)[None] / 4
        return (45 * detail.float().flatten(1)[..., None]).tanh(), boxes


def with_record(codec, **record):
    start = Bundle.open(Path(codec))
    files = {name: start.read(name) for name in start.digests}
    return write_bundle(Path("mine"), codec, files, {**start.details, "selector": record}, "").path


@pytest.mark.parametrize(
    ("classes", "numbers"),
    [
        (["person,car"], [1, 3]),
        ([" Cell_Phone , 3,", "person"], [1, 3, 77]),
        ("car", [3]),
        ([77], [77]),
        (["ALL"], None),
    ],
)
def test_classes_go_by_name_or_number(classes, numbers):
    assert class_numbers(classes, LABELS, "detr") == numbers


@pytest.mark.parametrize(
    ("classes", "labels", "cause"),
    [
        (" , ", LABELS, "names no class"),
        ("vehicle", LABELS, "it has car, cell phone, person"),
        ("2", LABELS, "no class '2'"),
        ("car", {}, "give their numbers"),
    ],
)
def test_an_unknown_class_is_named(classes, labels, cause):
    with pytest.raises(InputError, match=cause):
        class_numbers([classes], labels, "detr")


def test_the_selectors_classes_count_unless_others_are_chosen(caplog):
    detector = Detector(WithClutter(), "toy", labels={0: "red", 1: "clutter"})
    clip, coder = source([scene(0)] * 2), open_coder(None, with_record("h264", classes=["red"]))
    own, every = evaluate(clip, coder, detector), evaluate(clip, coder, detector.only(["all"]))
    assert (own["classes"], own["uniform"][0]["f1"]) == (["red"], 1)
    # Coding tints the grey, so the clutter is a false find, except against the high-quality stream.
    assert (every["classes"], every["uniform"][0]["f1"]) == (None, pytest.approx(2 / 3, abs=1e-3))
    assert every["truths"]["high"]["uniform"][0]["f1"] == 1
    assert "not all classes" not in caplog.text
    assert evaluate(clip, coder, Detector(RedFinder(), "other"))["classes"] is None
    assert "not all classes of other" in caplog.text
    with pytest.raises(InputError, match="toy finds no clutter"):
        evaluate(clip, coder, detector.only(["clutter"]))


def test_bytes_past_the_point_where_f1_stops_rising_do_not_count():
    uniform = [100, 200, 400, 8000], [0.5, 1, 1, 1]
    assert saving_at_equal_f1(uniform, ([150, 300], [1, 1])) == pytest.approx((0.25, 1, 1))
    assert saving_at_equal_f1(uniform, ([100, 200, 210], [0.5, 1, 1])) == (0, 0.5, 1)
    assert saving_at_equal_f1(([100, 200], [0, 0]), ([50, 60], [0, 0])) is None


def test_the_interval_holds_the_truth_when_neighbouring_frames_are_alike():
    """Resampling single frames would hold it in about 60% of these."""
    series = lfilter([1], [1, -0.6], np.random.default_rng(1).normal(size=(100, 48)))
    found = np.array([interval_90(48, lambda n, each=each: each[n].sum()) for each in series])
    assert 0.8 <= ((found[:, 0] < 0) & (found[:, 1] > 0)).mean() <= 0.96
    assert interval_90(7, lambda _: 0.5) is None


@pytest.mark.parametrize(
    ("model", "high", "low"), [("h264", 26, 44), ("lite", 12, 2), (IN_CHANNELS.name, 12, 2)]
)
def test_a_mask_takes_the_selectors_place(model, high, low):
    coder, rgb = open_coder(None, Path(model)), photo(128, 64)
    chunk, left = Chunk([rgb], [0]), np.tile(np.arange(8) < 4, (4, 1))
    for mask in (left, ~left):
        ((mixed, _),) = coder.code(chunk, Quality(high, low), [mask])
        inside = mask.repeat(16, axis=0).repeat(16, axis=1)
        for part, each in ((inside, high), (~inside, low)):
            ((uniform, _),) = coder.code(chunk, Quality(each, each))
            expected = psnr_db(uniform[part], rgb[part])
            assert psnr_db(mixed[part], rgb[part]) == pytest.approx(expected, abs=1)


@pytest.mark.parametrize("codec", ["h264", "lite"])
def test_with_no_gain_training_says_so_and_gives_uniform_quality(mcucam, caplog, codec):
    noise = np.random.default_rng(0).integers(90, 166, (12, 16, 16, 1), np.uint8)
    noise = np.kron(noise, np.ones((1, 4, 4, 3), np.uint8))
    detector = Detector(Everywhere(), "all over")
    bundle = train([source(noise)], open_coder(codec, None), detector, Path("mine"), steps=60)
    assert "falls back to uniform quality" in caplog.text
    assert "found no gain" in Path("mine/README.md").read_text()
    report = evaluate(source(noise), open_coder(None, bundle.path), detector, frames=1)
    assert (report["selected"], report["saving_at_equal_f1"]) == (report["uniform"], 0)
    if codec == "lite":
        _warn_once.cache_clear()
        stream = stream_of(Settings.choose(model=bundle.path, background_level=2), [scene(0)])
        assert PictureDecoder(bundle).decode(*frames_in(stream)).mask.all()
        assert "leave out --background-level" in caplog.text
        return
    write_frames([scene(0)] * 2)
    told = mcucam("vision", "encode", "clip", "--model", "mine", "--out", "a.h264")
    assert "the whole frame gets QP 30" in told.err
    mcucam("vision", "encode", "clip", "--out", "b.h264", "--low-qp", 30)
    assert Path("a.h264").read_bytes() == Path("b.h264").read_bytes()


@pytest.mark.parametrize(
    ("share", "interval", "shortfall", "kept"),
    [
        (0.2, [-0.1, 0.4], 0.05, True),
        (0.1, [-0.3, 0.4], 0, False),
        (0.03, [0.02, 0.04], 0, False),
        (0.1, None, 0, True),
        (None, None, 0, False),
        (0.6, [0.5, 0.7], 0.2, False),
    ],
)
def test_a_gain_must_outweigh_the_loss_that_its_interval_allows(share, interval, shortfall, kept):
    found = {"saving_at_equal_f1": share, "saving_interval_90": interval, "frames": 9}
    assert pays([found | {"f1_shortfall": shortfall}]) == kept


def test_a_gain_that_costs_the_best_f1_is_chosen_only_if_there_is_no_other():
    def trial(share, shortfall):
        found = {"saving_at_equal_f1": share, "saving_interval_90": None, "frames": 9}
        return [found | {"f1_shortfall": shortfall}]

    free, costly, useless = trial(0.15, 0.02), trial(0.3, 0.08), trial(0.01, 0)
    assert sorted([free, costly, useless], key=merit) == [useless, costly, free]


def test_whoever_turns_on_the_shipped_selector_is_told_to_measure_it(mcucam):
    _warn_once.cache_clear()
    write_frames([scene(0)] * 2)
    assert "selector" not in mcucam("encode", "clip", "--out", "a.mcam").err
    told = mcucam("encode", "clip", "--out", "b.mcam", "--background-level", 2).err
    assert told.count("mcucam vision eval") == 1


def test_eval_warns_of_a_selector_that_does_harm(caplog):
    backwards = with_record("h264", qualities=[[26, 1], [32, 1]])
    coder, clip = open_coder(None, backwards), source([scene(0)] * 2)
    assert evaluate(clip, coder, Detector(RedFinder(), "red"))["saving_at_equal_f1"] < 0
    assert "the selector saves nothing here" in caplog.text
    assert "best F1" not in caplog.text


def test_eval_warns_of_a_selector_that_never_reaches_uniform_qualitys_f1(caplog):
    coder = open_coder(None, with_record("h264", qualities=[[50, 51], [51, 51]]))
    report = evaluate(source([scene(0)] * 2), coder, Detector(RedFinder(), "red"))
    assert report["f1_shortfall"] == 1
    assert "best F1 is 1.00 under uniform quality's" in caplog.text


@pytest.mark.parametrize(
    ("record", "low_qp"), [({"qualities": [[26, 33], [32, 36]]}, 34), ({}, 40)]
)
def test_encode_takes_the_gap_that_training_chose(mcucam, monkeypatch, record, low_qp):
    write_frames([scene(0)] * 2)
    qps = []
    monkeypatch.setattr(h264, "write", lambda *arguments: qps.extend(arguments[2:4]))
    mcucam("vision", "encode", "clip", "--model", with_record("h264", **record), "--out", "a.h264")
    assert qps == [30, low_qp]


@pytest.mark.parametrize(
    "record",
    [
        {"widening": -1},
        {"classes": "car"},
        {"qualities": [[1]]},
        {"qualities": [[1, 99]]},
        {"qualities": [[0, 0]]},
    ],
)
def test_a_damaged_record_is_refused(record):
    with pytest.raises(InputError, match="of its selector cannot be read"):
        open_coder(None, with_record("h264", **record))


def test_a_score_does_not_depend_on_whether_the_cpu_has_bfloat16(monkeypatch, tmp_path):
    def pictures_and_report(fast):
        for module in ("mcucam.vision.detector", "mcucam_host.decoders.shared.convolutions"):
            monkeypatch.setattr(f"{module}.has_fast_bfloat16", lambda _: fast)
        monkeypatch.setattr(
            "mcucam.vision.cache.user_cache_path", lambda *_, **__: tmp_path / f"{fast}"
        )
        seen, finder = [], RedFinder()
        finder.register_forward_pre_hook(
            lambda _, inputs: seen.append((inputs[0], torch.is_autocast_enabled("cpu")))
        )
        report = evaluate(source([scene(0)] * 2), open_coder("lite", None), Detector(finder, "red"))
        assert not any(rough for _, rough in seen)
        return torch.cat([picture for picture, _ in seen]), json.dumps(report)

    (first, report), (second, other) = pictures_and_report(True), pictures_and_report(False)
    assert (first != second).float().mean() < 1e-3
    assert report == other
