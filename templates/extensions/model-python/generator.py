"""A Modly model. Replace the vase with your own inference, and keep the rest."""

import json
import math
import random
import struct
import uuid
from pathlib import Path

from services.generators.base import BaseGenerator

SIDES = 32


class Generator(BaseGenerator):
    def is_downloaded(self) -> bool:
        # To have weights, give the node in manifest.json an "hf_repo" (owner/name) and a "download_check" (the path of
        # its largest file). `modly model download` then puts them in self.model_dir.
        return not self.hf_repo or super().is_downloaded()

    def load(self) -> None:
        # Import torch and other heavy packages here. Modly takes the model for loaded while self._model is not None.
        if not self.is_downloaded():
            self._auto_download()
        weights = self.model_dir / "weights.json"
        self._model = json.loads(weights.read_text(encoding="utf-8")) if weights.is_file() else {"bulge": 0.1}

    def generate(self, image_bytes, params, progress_cb=None, cancel_event=None) -> Path:
        # A caller may leave out any param, so each has its default here too.
        steps = int(params.get("steps", 24))
        seed = int(params.get("seed", 0))
        phase = random.Random(image_bytes + str(seed).encode()).uniform(0, math.tau)

        radii = []
        for step in range(steps):
            self._check_cancelled(cancel_event)
            self._report(progress_cb, 10 + 80 * step // steps, f"Step {step + 1} of {steps}")
            radii.append(0.25 + self._model["bulge"] * math.sin(phase + math.tau * step / steps))

        # Save under a new name in self.outputs_dir, and return that as a Path.
        path = self.outputs_dir / f"{uuid.uuid4().hex}.glb"
        write_glb(path, *turn_vase(radii))
        self._report(progress_cb, 100, "Done")
        return path


def turn_vase(radii):
    """A closed solid, one unit tall along Y, with one ring of points for each radius."""
    angles = [math.tau * side / SIDES for side in range(SIDES)]
    points = [
        (radius * math.sin(angle), ring / (len(radii) - 1), radius * math.cos(angle))
        for ring, radius in enumerate(radii)
        for angle in angles
    ]
    top = len(points) - SIDES
    triangles = []
    for here in range(top):
        beside = here - here % SIDES + (here + 1) % SIDES
        triangles += [(here, beside, beside + SIDES), (here, beside + SIDES, here + SIDES)]
    for side in range(1, SIDES - 1):
        triangles += [(0, side + 1, side), (top, top + side, top + side + 1)]
    return points, triangles


def write_glb(path, points, triangles):
    """With trimesh in requirements.txt, this is `trimesh.Trimesh(points, triangles).export(path)`."""
    positions = b"".join(struct.pack("<3f", *point) for point in points)
    indices = b"".join(struct.pack("<3I", *triangle) for triangle in triangles)
    axes = list(zip(*struct.iter_unpack("<3f", positions)))
    bounds = {"min": [min(axis) for axis in axes], "max": [max(axis) for axis in axes]}
    scene = {
        "asset": {"version": "2.0"},
        "scene": 0,
        "scenes": [{"nodes": [0]}],
        "nodes": [{"mesh": 0}],
        "meshes": [{"primitives": [{"attributes": {"POSITION": 0}, "indices": 1, "material": 0}]}],
        "materials": [{"pbrMetallicRoughness": {"metallicFactor": 0}}],
        "accessors": [
            {"bufferView": 0, "componentType": 5126, "type": "VEC3", "count": len(points), **bounds},
            {"bufferView": 1, "componentType": 5125, "type": "SCALAR", "count": 3 * len(triangles)},
        ],
        "bufferViews": [
            {"buffer": 0, "byteLength": len(positions)},
            {"buffer": 0, "byteOffset": len(positions), "byteLength": len(indices)},
        ],
        "buffers": [{"byteLength": len(positions + indices)}],
    }
    text = json.dumps(scene).encode()
    chunks = [(b"JSON", text + b" " * (-len(text) % 4)), (b"BIN\0", positions + indices)]
    body = b"".join(struct.pack("<I4s", len(data), kind) + data for kind, data in chunks)
    path.write_bytes(struct.pack("<4sII", b"glTF", 2, 12 + len(body)) + body)
