"""DETR (Carion et al. 2020) on a ResNet-50, trained on COCO. The weights are Meta's, under Apache-2.0."""

import numpy as np

from grasping.geometry.poses import Array
from grasping.perception.networks.graph import Graph
from grasping.perception.networks.hub import HubModel, Weights

STRIDE = 32
_BACKBONE = "model.backbone.conv_encoder.model"
_BLOCKS, _LAYERS, _HEADS, _WIDTH = (3, 4, 6, 3), 6, 8, 256


def positions(rows: int, columns: int) -> Array:
    """The sines and cosines that tell the transformer where each cell of the backbone's output lies."""
    index = np.arange(_WIDTH // 2)
    shares = np.stack(np.meshgrid(*(np.arange(1, n + 1) / n for n in (rows, columns)), indexing="ij"), axis=-1)
    angles = 2 * np.pi * shares[..., None] / 1e4 ** (index // 2 * 4 / _WIDTH) + index % 2 * np.pi / 2
    return np.sin(angles).reshape(1, rows * columns, _WIDTH).astype(np.float32)


def _built(weights: Weights) -> bytes:
    """From `image` and `positions` to each guess's `chances` by class, and its `boxes` as shares of the image."""
    graph = Graph(weights)

    def attended(layer: str, signal: str, *sources: str) -> str:
        mixed = graph.attention(sources, [f"{layer}.{part}_proj" for part in "qkv"], _HEADS)
        return graph.layer_norm(
            graph.op("Add", signal, graph.linear(mixed, f"{layer}.out_proj")), f"{layer}_layer_norm"
        )

    def fed_forward(layer: str, signal: str) -> str:
        change = graph.linear(graph.op("Relu", graph.linear(signal, f"{layer}.fc1")), f"{layer}.fc2")
        return graph.layer_norm(graph.op("Add", signal, change), f"{layer}.final_layer_norm")

    memory = graph.linear(graph.tokens(_backbone(graph)), "model.input_projection")
    for layer in (f"model.encoder.layers.{index}" for index in range(_LAYERS)):
        placed = graph.op("Add", memory, "positions")
        memory = fed_forward(layer, attended(f"{layer}.self_attn", memory, placed, placed, memory))
    queries = graph.op("Identity", weights["model.query_position_embeddings.weight"][None])
    keys, signal = graph.op("Add", memory, "positions"), graph.op("Sub", queries, queries)
    for layer in (f"model.decoder.layers.{index}" for index in range(_LAYERS)):
        placed = graph.op("Add", signal, queries)
        signal = attended(f"{layer}.self_attn", signal, placed, placed, signal)
        signal = attended(f"{layer}.encoder_attn", signal, graph.op("Add", signal, queries), keys, memory)
        signal = fed_forward(layer, signal)
    signal = graph.layer_norm(signal, "model.decoder.layernorm")
    graph.op("Softmax", graph.linear(signal, "class_labels_classifier"), axis=-1, named="chances")
    for index in range(2):
        signal = graph.op("Relu", graph.linear(signal, f"bbox_predictor.layers.{index}"))
    graph.op("Sigmoid", graph.linear(signal, "bbox_predictor.layers.2"), named="boxes")
    return graph.saved({"image": 4, "positions": 3}, {"chances": 3, "boxes": 3})


def _backbone(graph: Graph) -> str:
    def convolved(signal: str, layer: str, norm: str, stride: int = 1) -> str:
        """With its batch normalisation folded in."""
        parts = ("weight", "bias", "running_mean", "running_var")
        scale, bias, mean, variance = (graph.weights[f"{_BACKBONE}.{norm}.{part}"] for part in parts)
        kernel, gain = graph.weights[f"{_BACKBONE}.{layer}.weight"], scale / np.sqrt(variance + 1e-5)
        folded, pads = (kernel * gain[:, None, None, None], bias - mean * gain), [kernel.shape[2] // 2] * 4
        return graph.op("Conv", signal, *folded, strides=[stride] * 2, pads=pads)

    signal = graph.op("Relu", convolved("image", "conv1", "bn1", 2))
    signal = graph.op("MaxPool", signal, kernel_shape=(3, 3), strides=(2, 2), pads=[1] * 4)
    for stage, count in enumerate(_BLOCKS, 1):
        for index in range(count):
            block, stride = f"layer{stage}.{index}", 2 if stage > 1 and not index else 1
            change = graph.op("Relu", convolved(signal, f"{block}.conv1", f"{block}.bn1"))
            change = graph.op("Relu", convolved(change, f"{block}.conv2", f"{block}.bn2", stride))
            if not index:
                signal = convolved(signal, f"{block}.downsample.0", f"{block}.downsample.1", stride)
            signal = graph.op("Relu", graph.op("Add", signal, convolved(change, f"{block}.conv3", f"{block}.bn3")))
    return signal


DETR = HubModel("facebook/detr-resnet-50", "1d5f47bd3bdd2c4bbfa585418ffe6da5028b4c0b", 167, _built)
