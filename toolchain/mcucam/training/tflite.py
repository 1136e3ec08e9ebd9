"""TensorFlow's post-training quantization of a stack of convolutions, and reading its result."""

from __future__ import annotations

import math
import os
import sys
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import flatbuffers
import numpy as np
from ai_edge_litert import schema_py_generated as schema
from numpy.typing import NDArray

from mcucam.int8 import Int8Conv


@dataclass(frozen=True)
class FloatConv:
    weights: NDArray[np.float32]  # [output][row][column][input]
    bias: NDArray[np.float32]
    stride: int
    padding: int
    relu: bool


@contextmanager
def _quiet() -> Iterator[None]:
    """TensorFlow's C++ writes progress to both streams, whatever its log level."""
    streams = [os.dup(1), os.dup(2)]
    with tempfile.TemporaryFile() as sink, warnings.catch_warnings(action="ignore"):
        try:
            for number in (1, 2):
                os.dup2(sink.fileno(), number)
            yield
        finally:
            sys.stdout.flush()
            sys.stderr.flush()
            for number, saved in enumerate(streams, 1):
                os.dup2(saved, number)
                os.close(saved)


def convert(convs: Sequence[FloatConv], pictures: NDArray[np.uint8]) -> bytes:
    """A full-INT8 model of (pixel - 128) / 128, calibrated on `pictures` and of their size."""

    def samples() -> Iterator[list[NDArray[np.float32]]]:
        # Black and white fix the input's scale at 1/128 and its zero point at 0.
        for picture in (np.zeros_like(pictures[0]), np.full_like(pictures[0], 255), *pictures):
            yield [(picture[None].astype(np.float32) - 128) / 128]

    with _quiet():
        import tensorflow as tf

        def encoder(x: Any) -> Any:
            for conv in convs:
                # TensorFlow's SAME padding sits differently from PyTorch's at strides over 1.
                x = tf.pad(x, [(0, 0), *[(conv.padding, conv.padding)] * 2, (0, 0)])
                x = tf.nn.conv2d(x, conv.weights.transpose(1, 2, 3, 0), conv.stride, "VALID")
                x = tf.nn.bias_add(x, conv.bias)
                x = tf.nn.relu(x) if conv.relu else x
            return x

        signature = tf.TensorSpec((1, *pictures.shape[1:]), tf.float32, name="picture")
        graph = tf.function(encoder, autograph=False).get_concrete_function(signature)
        converter = tf.lite.TFLiteConverter.from_concrete_functions([graph])
        converter.optimizations = [tf.lite.Optimize.DEFAULT]
        converter.representative_dataset = samples
        converter.target_spec.supported_ops = [tf.lite.OpsSet.TFLITE_BUILTINS_INT8]
        converter.inference_input_type = converter.inference_output_type = tf.int8
        return bytes(converter.convert())


def _is_conv(model: Any, operator: Any) -> bool:
    code = model.operatorCodes[operator.opcodeIndex].builtinCode
    return bool(code == schema.BuiltinOperator.CONV_2D)


def _constant(model: Any, tensor: Any, dtype: str) -> NDArray[Any]:
    return np.frombuffer(bytes(model.buffers[tensor.buffer].data), dtype).reshape(tensor.shape)


def read_convs(flatbuffer: bytes) -> list[Int8Conv]:
    """The model's convolutions as integers."""
    model = schema.ModelT.InitFromPackedBuf(flatbuffer, 0)
    graph, convs = model.subgraphs[0], []
    for operator in (each for each in graph.operators if _is_conv(model, each)):
        source, weights, bias, result = (
            graph.tensors[index] for index in (*operator.inputs, *operator.outputs)
        )
        source_scale, result_scale = (float(t.quantization.scale[0]) for t in (source, result))
        scales = np.broadcast_to(weights.quantization.scale, bias.shape)
        fixed = [_fixed_point(source_scale * float(scale) / result_scale) for scale in scales]
        multiplier, shift = np.array(fixed, np.int32).T
        zero_point = np.array(result.quantization.zeroPoint, np.int32)
        integers = _constant(model, weights, "i1"), _constant(model, bias, "<i4")
        convs.append(Int8Conv(*integers, multiplier, shift, zero_point))
    return convs


def _fixed_point(scale: float) -> tuple[int, int]:
    """A multiplier and a right shift, rounded as TFLite's QuantizeMultiplier rounds."""
    fraction, exponent = math.frexp(scale)
    multiplier = math.floor(fraction * 2**31 + 0.5)
    if multiplier == 2**31:
        multiplier, exponent = 2**30, exponent + 1
    return (multiplier, -exponent) if exponent >= -31 else (0, 0)


def with_input_size(flatbuffer: bytes, height: int, width: int) -> bytes:
    """The same model for another picture size, which TFLite Micro cannot change at run time."""
    model = schema.ModelT.InitFromPackedBuf(flatbuffer, 0)
    graph = model.subgraphs[0]
    graph.tensors[graph.inputs[0]].shape = [1, height, width, 3]
    for operator in graph.operators:
        source, operand = (graph.tensors[index] for index in operator.inputs[:2])
        if _is_conv(model, operator):
            options = operator.builtinOptions
            reach = 1 if options.padding == schema.Padding.SAME else operand.shape[1]
            sides = [(side - reach) // options.strideW + 1 for side in source.shape[1:3]]
            shape = [1, *sides, operand.shape[0]]
        else:
            shape = list(source.shape + _constant(model, operand, "<i4").sum(axis=1))
        graph.tensors[operator.outputs[0]].shape = shape
    return _pack(model)


def with_output_scale(flatbuffer: bytes, scale: float) -> bytes:
    """The same model with its output in steps of `scale` about zero, whatever calibration saw."""
    model = schema.ModelT.InitFromPackedBuf(flatbuffer, 0)
    graph = model.subgraphs[0]
    quantization = graph.tensors[graph.outputs[0]].quantization
    quantization.scale, quantization.zeroPoint = [scale], [0]
    return _pack(model)


def _pack(model: Any) -> bytes:
    builder = flatbuffers.Builder()
    builder.Finish(model.Pack(builder), file_identifier=b"TFL3")
    return bytes(builder.Output())


def run_in_tflite_micro(flatbuffer: bytes, x: NDArray[np.int8]) -> NDArray[np.int8]:
    """Run one input, by row, column and channel, through the real TFLite Micro interpreter."""
    with _quiet():
        from tflite_micro.python.tflite_micro import runtime

    sized = with_input_size(flatbuffer, *x.shape[:2])
    interpreter = runtime.Interpreter.from_bytes(sized, arena_size=8 * x.size + (1 << 16))
    interpreter.set_input(np.ascontiguousarray(x[None]), 0)
    interpreter.invoke()
    return np.array(interpreter.get_output(0)[0], np.int8)
