"""`mcucam vision`, mostly with toy models, and on a few frames with the real DETR and ResNet-50."""

import io
import json
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
import pytest
import torch
import transformers
from PIL import Image
from torch import nn

from mcucam.pictures.libjpeg import Jpeg
from mcucam.settings import Settings
from mcucam.training.pictures import to_tensor
from mcucam.vision import h264, pretrained
from mcucam.vision.accuracy import matches, saving_at_equal_f1
from mcucam.vision.coders import open_coder
from mcucam.vision.detector import Detector
from mcucam.vision.evaluate import evaluate
from mcucam.vision.samples import chunks
from mcucam.vision.selector import Selector
from mcucam.vision.train import train
from mcucam_host.errors import InputError
from mcucam_host.pictures import PictureDecoder
from support import IN_CHANNELS, frames_in, photo, psnr_db, stream_of
from vision_rig import RedFinder, own_cache, scene, source, write_frames  # noqa: F401

COCO_PERSON, COCO_CAT = 1, 17


def test_regions_really_change_the_quality_of_h264():
    rgb, left = photo(256, 128), np.tile(np.arange(16) < 8, (8, 1))

    def halves_db(high_qp, low_qp):
        file = io.BytesIO()
        h264.write(file, [(rgb, left)] * 3, high_qp, low_qp, Fraction(10), "h264")
        decoded = list(h264.read(io.BytesIO(file.getvalue())))[-1]
        return np.array(
            [psnr_db(decoded[half], rgb[half]) for half in (np.s_[:, :128], np.s_[:, 128:])]
        )

    fine, mixed, coarse = halves_db(26, 26), halves_db(26, 42), halves_db(42, 42)
    assert (fine - coarse).min() > 5
    assert mixed == pytest.approx([fine[0], coarse[1]], abs=0.7)


@pytest.mark.parametrize(("name", "size"), [("a.mp4", "256x128"), ("a.h264", "99x41")])
def test_ffmpeg_reads_the_h264_with_a_key_frame_every_ten(mcucam, name, size):
    write_frames(scene(n) for n in range(21))
    mcucam("vision", "encode", "clip", "--out", name, "--size", size)
    with av.open(name) as container:
        assert container.streams.video[0].codec_context.name == "h264"
        assert [frame.key_frame for frame in container.decode(video=0)] == [
            n % 10 == 0 for n in range(21)
        ]


def test_an_object_matches_one_of_its_class_that_half_overlaps_it():
    truth = np.float32([[1, 0, 0, 0.4, 0.4], [2, 0.5, 0.5, 1, 1]])
    twice, wrong_class, too_far = (
        [[1, 0, 0, 0.4, 0.3]] * 2,
        [[1, 0.5, 0.5, 1, 1]],
        [[2, 0.5, 0.5, 0.7, 1]],
    )
    assert matches(np.float32(twice + wrong_class + too_far), truth) == 1
    assert (matches(truth, truth), matches(truth[:0], truth)) == (2, 0)


def test_the_saving_is_the_ratio_of_bytes_where_both_curves_reach():
    sizes, scores = np.array([100, 200, 400, 800]), np.array([0.5, 0.7, 0.8, 0.9])
    assert saving_at_equal_f1((sizes, scores), (0.7 * sizes[1:], scores[1:])) == pytest.approx(
        (0.3, 0.7, 0.9)
    )
    assert saving_at_equal_f1((sizes, scores), (sizes, scores - 0.45)) is None


def test_chunks_never_reach_into_the_other_half():
    clip = source([np.full((16, 16, 3), n, np.uint8) for n in range(50)])
    first, second = chunks(clip, range(25), [3, 24]), chunks(clip, range(25, 50), [25, 49])
    found = [([rgb[0, 0, 0] for rgb in chunk.frames], chunk.picked) for chunk in (*first, *second)]
    assert found == [
        ([*range(10)], [3]),
        ([*range(20, 25)], [4]),
        ([*range(25, 35)], [0]),
        ([*range(45, 50)], [4]),
    ]


@pytest.mark.parametrize(
    ("model", "lesson"), [("h264", "boxes"), ("lite", "boxes"), (IN_CHANNELS.name, "gradients")]
)
def test_a_selector_learns_where_a_users_own_detector_looks(model, lesson):
    detector, clip = Detector(RedFinder(), "red"), source([scene(n) for n in range(80)])
    coder = open_coder(None, Path(model))
    bundle = train([clip], coder, detector, Path("mine"), frames=12, steps=300, learn_from=lesson)
    if model == "h264":
        mask = Selector.load(bundle).choose(scene(55))
    else:
        stream = stream_of(Settings.choose(model=bundle.path, background_level=2), [scene(55)])
        mask = PictureDecoder(bundle).decode(*frames_in(stream)).mask
    assert mask[2:4, 6:8].all()
    assert mask.mean() < 0.3
    assert f"the {lesson} of red, on 8 model-labelled" in Path("mine/README.md").read_text()

    report = evaluate(clip, open_coder(None, bundle.path), detector, frames=2, bound=True)
    for found in report["truths"].values():
        for each in (found, found["bound"], found["bound_by_boxes"]):
            assert each["saving_at_equal_f1"] > 0.1
    chosen = [[point["chosen"], point["background"]] for point in report["selected"]]
    assert chosen == bundle.details["selector"]["qualities"]
    assert (chosen[0][1] == 0) == (model == "lite")  # this detector needs no background
    if model == "lite":
        assert [bundle.details["selector"][key] for key in ("threshold", "widening")] == [0.5, 5]
    calls = RedFinder.calls
    assert evaluate(clip, open_coder(None, bundle.path), detector, frames=2, bound=True) == report
    assert RedFinder.calls == calls  # all of it was cached


def test_a_box_covers_the_macroblocks_that_it_touches_in_a_picture_of_any_size():
    class Fixed(nn.Module):
        def forward(self, _):
            boxes = torch.tensor([[0.17, 0.42, 0.33, 0.7], [0.97, -0.2, 1.3, 0.1], [0, 0, 1, 1]])
            return torch.tensor([[[0.9], [0.9], [0.6]]]), boxes[None]

    mask = Detector(Fixed(), "fixed").covered(np.zeros((40, 100, 3), np.uint8))
    assert np.argwhere(mask).tolist() == [[0, 6], [1, 1], [1, 2]]


def test_a_clip_with_nothing_in_it_gets_a_message_and_no_score():
    detector, clip, coder = (
        Detector(RedFinder(), "red"),
        source([scene(0)[64:]] * 4),
        open_coder("h264", None),
    )
    with pytest.raises(InputError, match="red finds nothing"):
        evaluate(clip, coder, detector)
    with pytest.raises(InputError, match="red finds nothing"):
        train([clip], coder, detector, Path("mine"))


def test_detr_finds_the_cat_and_the_astronaut_and_eval_scores_with_it(mcucam):
    detector = Detector.load(side=160)
    assert detector.only(["Person"]).detect(photo(300, 200, "chelsea")).size == 0
    assert COCO_CAT in detector.detect(photo(300, 200, "chelsea"))[:, 0]
    assert COCO_PERSON in detector.detect(photo(256, 256))[:, 0]
    write_frames([photo(160, 160)] * 2)
    options = ["--detector-side", 160, "--classes", "person", "--truth", "high"]
    report = json.loads(mcucam("vision", "eval", "clip", "--json", "--out", "plots", *options).out)
    assert (report["classes"], report["uniform"]) == (
        ["person"],
        report["truths"]["high"]["uniform"],
    )
    table = mcucam("vision", "eval", "clip", *options).out
    assert table.index("high-quality") < table.index("original")
    assert (report["codec"], report["frames"], report["labels"][:14]) == (
        "lite",
        1,
        "model-labelled",
    )
    assert report["uniform"][-1]["f1"] >= 0.4
    assert report["uniform"][-1]["delay_ms"] == pytest.approx(
        report["uniform"][-1]["bytes_per_frame"] * 8 / 250, abs=0.1
    )
    assert "saving_at_equal_f1" in json.loads(Path("plots/vision.json").read_text())
    assert Image.open("plots/f1.png").width > 600


def test_resnet_50_adapts_towards_its_own_output_and_is_saved_as_a_model_folder(mcucam, photos):
    options = ["--codec", "jpeg", "--level", 1, "--side", 64, "--crops", 2, "--steps", 25, "--json"]
    report = json.loads(mcucam("vision", "adapt", "--data", photos, "--out", "tuned", *options).out)
    assert (report["accuracy_original"], report["held_out_photos"]) == (1, 1)
    assert not Path("tuned.checkpoint").exists()
    assert isinstance(transformers.AutoModel.from_pretrained("tuned"), transformers.ResNetModel)
    before, after = (
        pretrained.load(name, "ForImageClassification") for name in ("microsoft/resnet-50", "tuned")
    )
    crops = [
        photo(128, 128, name)[y : y + 64, 32:96]
        for name in ("chelsea", "coffee")
        for y in (0, 32, 64)
    ]
    coded = to_tensor(np.stack([Jpeg.of(crop, 10).decode() for crop in crops]))
    with torch.no_grad():
        wanted = before(to_tensor(np.stack(crops))).logits
        assert (after(coded).logits - wanted).norm() < (before(coded).logits - wanted).norm()


@pytest.mark.parametrize("segments", [False, True])
def test_adapt_trains_and_scores_by_the_users_labels(mcucam, segments):
    torch.manual_seed(0)
    names = {"id2label": {0: "dark", 1: "light"}}
    if segments:
        sizes = {
            "depths": [1] * 4,
            "hidden_sizes": [8] * 4,
            "num_attention_heads": [1] * 4,
            "sr_ratios": [1] * 4,
        }
        model = transformers.SegformerForSemanticSegmentation(
            transformers.SegformerConfig(**sizes, decoder_hidden_size=8, **names)
        )
    else:
        model = transformers.ResNetForImageClassification(
            transformers.ResNetConfig(embedding_size=8, hidden_sizes=[8], depths=[1], **names)
        )
    model.save_pretrained("start")
    for folder in ("photos", "masks"):
        Path(folder).mkdir()
    for index in range(11):
        Image.new("RGB", (40, 40), (40 + 170 * (index % 2),) * 3).save(f"photos/{index}.png")
    for index in range(10):
        Image.new("L", (40, 40), index % 2).save(f"masks/{index}.png")
    Path("labels.csv").write_text(
        "photo,class\n" + "".join(f"{n}.png,{['dark', '1'][n % 2]}\n" for n in range(10))
    )
    options = [
        "--network",
        "start",
        "--labels",
        "masks" if segments else "labels.csv",
        "--side",
        32,
        "--steps",
        3,
    ]
    result = mcucam(
        "vision",
        "adapt",
        "--data",
        "photos",
        "--out",
        "tuned",
        "--codec",
        "astc",
        "--json",
        *options,
    )
    report, tuned = json.loads(result.out), type(model).from_pretrained("tuned").eval()
    assert "10.png" in result.err
    assert (report["labels"], report["training_photos"], report["held_out_photos"]) == (
        "the user's",
        8,
        2,
    )
    assert not torch.equal(next(tuned.parameters()), next(model.parameters()))
    with torch.no_grad():  # photo 0 is dark, and photo 5 light
        x = to_tensor(np.stack([np.full((32, 32, 3), grey, np.uint8) for grey in (40, 210)]))
        logits = pretrained.load(
            "start", ("ForSemanticSegmentation" if segments else "ForImageClassification")
        )(x).logits
    logits = nn.functional.interpolate(logits, 32, mode="bilinear") if segments else logits
    right = [(answers == label).float().mean() for label, answers in enumerate(logits.argmax(1))]
    assert report["accuracy_original"] == pytest.approx(np.mean(right), abs=0.1)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("eval clip --codec astc", "use --codec h264 or lite"),
        ("eval clip --detector ./absent", "./absent is not a folder"),
        ("eval clip --detector clip", "cannot load the model clip"),
        ("eval clip --classes persom", "has no class 'persom'; did you mean 'person'?"),
        ("eval clip --link-kbps nan", "--link-kbps nan"),
        ("encode clip --out a.avi", "must end in .mp4"),
        ("encode clip --out a.mp4 --low-qp 20", "a higher QP is coarser"),
        ("train clip --out clip", "never changed in place"),
        (
            "adapt --data clip --out a --network facebook/detr-resnet-50",
            "is a DetrForObjectDetection",
        ),
    ],
)
def test_bad_input_is_named(mcucam, arguments, cause):
    write_frames([scene(0)] * 2)
    assert cause in mcucam("vision", *arguments.split(), status=2).err


@pytest.mark.parametrize(
    "arguments", ["eval clip", "train clip --out b", "adapt --data clip --out b"]
)
def test_without_the_extra_it_says_how_to_install_it(mcucam, monkeypatch, arguments):
    monkeypatch.setattr("mcucam.support.extras.find_spec", lambda name: None)
    assert "pip install 'mcucam[vision]'" in mcucam("vision", *arguments.split(), status=2).err
