"""The range coder, its context model and the gate."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from mcucam.entropy.coder import encode_channels
from mcucam.entropy.model import contexts_and_codes, fit_tables
from mcucam.stream import Gate, StreamWriter
from mcucam_host.entropy import decode_channels
from support import frames_in, photo
from test_wire import DESCRIPTION

latents = arrays(
    np.uint8,
    st.tuples(st.just(12), st.integers(2, 9), st.integers(2, 9)),
    elements=st.integers(0, 31),
)


@given(latents, st.integers(1, 12))
def test_any_symbols_decode_to_themselves(reference, symbols, level):
    payload, sent = encode_channels(symbols, reference.tables, Gate(level))
    decoded = decode_channels(payload, reference.tables, *symbols.shape[1:], sent)
    assert np.array_equal(decoded, symbols[:level])


@given(latents, st.integers(1, 12), st.data())
def test_a_cut_payload_gives_only_true_channels(reference, symbols, level, data):
    payload, _ = encode_channels(symbols, reference.tables, Gate(level))
    start = payload[: data.draw(st.integers(0, len(payload) - 1))]
    decoded = decode_channels(start, reference.tables, *symbols.shape[1:], None)
    assert len(decoded) < level
    assert np.array_equal(decoded, symbols[: len(decoded)])


def test_a_cut_payload_gives_every_channel_that_ended_before_the_cut(reference):
    symbols = reference.encoder.symbols(photo(96, 96))
    whole, _ = encode_channels(symbols, reference.tables, Gate(12))
    for level in range(1, 11):
        length = len(encode_channels(symbols, reference.tables, Gate(level))[0])
        assert len(decode_channels(whole[: length + 3], reference.tables, 12, 12, None)) >= level


@given(st.binary(max_size=300), st.none() | st.integers(1, 255))
def test_any_bytes_decode_to_valid_symbols(reference, payload, level):
    decoded = decode_channels(payload, reference.tables, 5, 7, level)
    assert len(decoded) <= min(level or 12, 12)
    assert decoded.max(initial=0) < 32


def test_the_payload_is_within_two_bytes_of_the_tables_ideal_length(reference):
    symbols, tables = reference.encoder.symbols(photo(224, 224)), reference.tables
    chances = np.diff(tables.cumulative.astype(float)) / 2**15
    coded = contexts_and_codes(symbols, tables.predictors)
    bits = sum(-np.log2(chances[c][where]).sum() for c, where in enumerate(coded))
    assert len(encode_channels(symbols, tables, Gate(12))[0]) == pytest.approx(bits / 8, abs=2)


def test_a_sparse_source_costs_its_entropy_where_huffman_would_spend_a_bit():
    chances = np.array([0.02, 0.96, 0.02])
    sample = np.random.default_rng(0).choice([15, 16, 17], (21, 1, 100, 100), p=chances)
    sample = sample.astype(np.uint8)
    payload, _ = encode_channels(sample[0], fit_tables(sample[1:]), Gate(1))
    entropy_bits = -(chances * np.log2(chances)).sum()
    assert 8 * len(payload) / 100**2 == pytest.approx(entropy_bits, rel=0.1)


@given(latents)
def test_tables_fitted_to_a_blank_scene_still_code_anything(symbols):
    tables = fit_tables(np.full((2, 12, 4, 4), 16, np.uint8))
    payload, _ = encode_channels(symbols, tables, Gate(12))
    assert np.array_equal(decode_channels(payload, tables, *symbols.shape[1:], 12), symbols)


def test_the_gate_sends_as_many_channels_as_fit_and_always_one(reference):
    symbols = reference.encoder.symbols(photo(224, 224))

    def wire_bytes(gate):
        payload, level = encode_channels(symbols, reference.tables, gate)
        return frames_in(StreamWriter().frame(DESCRIPTION, payload, level))[0].wire_bytes, level

    sizes = [wire_bytes(Gate(level))[0] for level in range(1, 13)]
    for budget in range(1, sizes[-1] + 100, 37):
        size, level = wire_bytes(Gate(12, budget))
        assert size <= budget or level == 1
        # The gate keeps room for telemetry, and for the worst that stuffing could add.
        assert level == 12 or sizes[level] > budget - 20
