"""Pretrained networks from the Hugging Face hub, written out as ONNX once, so that nothing here needs torch."""
