"""DINOv2's small vision transformer (Oquab et al. 2023). The weights are Meta's, under Apache-2.0."""

import math

from grasping.perception.networks.graph import Graph
from grasping.perception.networks.hub import HubModel, Weights

PATCH = 14
_LAYERS, _HEADS, _EPSILON = 12, 6, 1e-6


def _built(weights: Weights) -> bytes:
    """From `images` to their `tokens`: first one for the whole, and then one for each patch, row by row."""
    graph, places = Graph(weights), weights["embeddings.position_embeddings"][0]
    kernel = (weights[f"embeddings.patch_embeddings.projection.{part}"] for part in ("weight", "bias"))
    patches = graph.op("Conv", "images", *kernel, strides=(PATCH, PATCH))
    learnt = places[1:].T.reshape(1, -1, math.isqrt(len(places)), math.isqrt(len(places)))
    size = graph.op("Concat", learnt.shape[:2], graph.op("Shape", patches, start=2), axis=0)
    placed = graph.tokens(graph.op("Add", patches, graph.op("Resize", learnt, "", "", size, mode="cubic")))
    zeros = graph.op("ReduceSum", graph.op("Sub", placed, placed), (1,))  # a row for each image
    signal = graph.op("Concat", graph.op("Add", zeros, weights["embeddings.cls_token"] + places[0]), placed, axis=1)
    for layer in (f"encoder.layer.{index}" for index in range(_LAYERS)):
        first, second = (weights[f"{layer}.layer_scale{index}.lambda1"] for index in (1, 2))
        projections = [f"{layer}.attention.attention.{part}" for part in ("query", "key", "value")]
        mixed = graph.attention([graph.layer_norm(signal, f"{layer}.norm1", _EPSILON)] * 3, projections, _HEADS)
        signal = graph.op("Add", signal, graph.linear(mixed, f"{layer}.attention.output.dense", first))
        wide = graph.op("Gelu", graph.linear(graph.layer_norm(signal, f"{layer}.norm2", _EPSILON), f"{layer}.mlp.fc1"))
        signal = graph.op("Add", signal, graph.linear(wide, f"{layer}.mlp.fc2", second))
    graph.op("Identity", graph.layer_norm(signal, "layernorm", _EPSILON), named="tokens")
    return graph.saved({"images": 4}, {"tokens": 3})


DINOV2 = HubModel("facebook/dinov2-small", "ed25f3a31f01632728cabb09d1542f84ab7b0056", 88, _built)
