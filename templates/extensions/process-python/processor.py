"""A Modly process. It reads one request from stdin, and answers with JSON lines on stdout."""

import json
import struct
import sys
import traceback
import uuid
from pathlib import Path


def send(kind, **fields):
    print(json.dumps({"type": kind, **fields}), flush=True)


def stretch_glb(glb, factor):
    """Replace this with your own work. It puts each scene under a node that scales Y."""
    if glb[:4] != b"glTF":
        raise ValueError("The input must be a GLB file.")
    end = 20 + struct.unpack_from("<I", glb, 12)[0]
    gltf = json.loads(glb[20:end])
    for scene in gltf["scenes"]:
        gltf["nodes"].append({"scale": [1, factor, 1], "children": scene["nodes"]})
        scene["nodes"] = [len(gltf["nodes"]) - 1]
    text = json.dumps(gltf).encode()
    text += b" " * (-len(text) % 4)
    body = struct.pack("<I4s", len(text), b"JSON") + text + glb[end:]
    return struct.pack("<4sII", b"glTF", 2, 12 + len(body)) + body


def main():
    request = json.loads(sys.stdin.readline())
    # Modly's window sends only the params that the user has set, so each has its default here too.
    factor = float(request["params"].get("stretch", 1.5))

    send("progress", percent=10, label="Stretching")
    glb = stretch_glb(Path(request["input"]["filePath"]).read_bytes(), factor)

    # A cancel kills the process at any moment. So the file gets its name only once it is whole.
    send("progress", percent=90, label="Saving")
    path = Path(request["workspaceDir"]) / "Workflows" / f"{uuid.uuid4().hex}.glb"
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(".part")
    partial.write_bytes(glb)
    partial.rename(path)
    send("done", result={"filePath": str(path)})


if __name__ == "__main__":
    try:
        main()
    except Exception as error:
        send("error", message=str(error), traceback=traceback.format_exc())
