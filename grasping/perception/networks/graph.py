"""Writes an ONNX graph, layer by layer, from weights that are named as in PyTorch."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from grasping.geometry.poses import Array

IMAGENET_MEAN, IMAGENET_SPREAD = np.array([[0.485, 0.456, 0.406], [0.229, 0.224, 0.225]], np.float32)


def normalised(rgb: Array) -> Array:
    """8-bit images, as a network that was trained on ImageNet takes them: with the channels before the rows."""
    return np.ascontiguousarray(np.moveaxis((rgb / np.float32(255) - IMAGENET_MEAN) / IMAGENET_SPREAD, -1, -3))


class Graph:
    """Each method adds nodes, and returns the name of their result."""

    def __init__(self, weights: Mapping[str, Array]) -> None:
        import onnx

        self.weights, self._onnx = weights, onnx
        self._nodes, self._constants = list[Any](), list[Any]()

    def op(self, kind: str, *inputs: str | Array | Sequence[int], named: str = "", **attributes: Any) -> str:
        names = [each if isinstance(each, str) else self._constant(np.asarray(each)) for each in inputs]
        output = named or f"n{len(self._nodes)}"
        self._nodes.append(self._onnx.helper.make_node(kind, names, [output], **attributes))
        return output

    def linear(self, signal: str, layer: str, gain: Array | float = 1.0) -> str:
        weight, bias = self.weights[f"{layer}.weight"], self.weights[f"{layer}.bias"]
        return self.op("Add", self.op("MatMul", signal, weight.reshape(len(bias), -1).T * gain), bias * gain)

    def layer_norm(self, signal: str, layer: str, epsilon: float = 1e-5) -> str:
        scale, bias = self.weights[f"{layer}.weight"], self.weights[f"{layer}.bias"]
        return self.op("LayerNormalization", signal, scale, bias, epsilon=epsilon)

    def attention(self, signals: Sequence[str], layers: Sequence[str], heads: int) -> str:
        """Both give the queries, the keys and the values, in that order."""
        size = len(self.weights[f"{layers[0]}.bias"]) // heads
        gains, orders = (size**-0.5, 1.0, 1.0), ((0, 2, 1, 3), (0, 2, 3, 1), (0, 2, 1, 3))
        queries, keys, values = (
            self.op("Transpose", self.op("Reshape", self.linear(signal, layer, gain), (0, 0, heads, size)), perm=order)
            for signal, layer, gain, order in zip(signals, layers, gains, orders, strict=True)
        )
        mixed = self.op("MatMul", self.op("Softmax", self.op("MatMul", queries, keys), axis=-1), values)
        return self.op("Reshape", self.op("Transpose", mixed, perm=(0, 2, 1, 3)), (0, 0, heads * size))

    def tokens(self, maps: str) -> str:
        """A row for each cell of a convolution's output."""
        return self.op("Transpose", self.op("Reshape", maps, (0, 0, -1)), perm=(0, 2, 1))

    def saved(self, inputs: Mapping[str, int], outputs: Mapping[str, int]) -> bytes:
        """Both give each tensor's number of axes."""
        helper, number = self._onnx.helper, self._onnx.TensorProto.FLOAT
        ends = (
            [helper.make_tensor_value_info(name, number, [None] * axes) for name, axes in each.items()]
            for each in (inputs, outputs)
        )
        graph = helper.make_graph(self._nodes, "network", *ends, self._constants)
        model = helper.make_model(graph, ir_version=9, opset_imports=[helper.make_opsetid("", 20)])
        return bytes(model.SerializeToString())

    def _constant(self, values: Array) -> str:
        name, kind = f"c{len(self._constants)}", np.float32 if values.dtype.kind == "f" else np.int64
        self._constants.append(self._onnx.numpy_helper.from_array(values.astype(kind), name))
        return name
