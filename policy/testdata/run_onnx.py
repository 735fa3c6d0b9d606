"""Check and run the models that standard input lists, and print their outputs as JSON."""

import json
import sys
from typing import Any

import numpy as np
import onnx
import onnxruntime

TYPES = {"tensor(float)": np.float32, "tensor(int64)": np.int64, "tensor(bool)": np.bool_}


def run(path: str, columns: dict[str, list[Any]]) -> dict[str, Any]:
    onnx.checker.check_model(path, full_check=True)
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    session = onnxruntime.InferenceSession(path, options, providers=["CPUExecutionProvider"])
    feed: dict[str, Any] = {
        i.name: np.array(columns[i.name], TYPES[i.type]) for i in session.get_inputs()
    }
    outputs = {}
    for declared, values in zip(session.get_outputs(), session.run(None, feed)):
        assert list(values.shape[1:]) == declared.shape[1:], declared.name
        outputs[declared.name] = np.nan_to_num(values.reshape(len(values), -1), nan=-1).tolist()
    for values in session.run(None, {name: column[:1] for name, column in feed.items()}):
        assert len(values) == 1
    return {
        "inputs": list(feed),
        "outputs": outputs,
        "metadata": session.get_modelmeta().custom_metadata_map,
    }


onnxruntime.disable_telemetry_events()
json.dump([run(**case) for case in json.load(sys.stdin)], sys.stdout)
