"""
Runs one node of a model for `modly ext test`, and reports what it saw. It speaks the protocol of a Python process.
Modly's runner makes the generator, but the calls are made here: that runner turns any result into a string, and
reads no cancel while it generates.
"""

import faulthandler
import importlib.util
import inspect
import io
import json
import os
import sys
import threading
import time
import traceback
from pathlib import Path

sys.dont_write_bytecode = True
faulthandler.enable()

REPORTS = sys.stdout
FOLDER = Path(os.environ["EXTENSION_DIR"])
RUNNER = Path(os.environ.get("MODLY_API_DIR") or Path(__file__).parent, "runner.py")


def send(kind, **fields):
    # The generator may have left a line of its own unfinished.
    REPORTS.write(f"\n{json.dumps({'type': kind, **fields})}\n")
    REPORTS.flush()


def describe_crash(error):
    """The traceback from the generator's first frame on."""
    frames = error.__traceback__
    while frames and frames.tb_frame.f_code.co_filename.startswith((__file__, str(RUNNER), "<frozen")):
        frames = frames.tb_next
    return "".join(traceback.format_exception(type(error), error, frames)).strip()


def import_file(name, path):
    spec = importlib.util.spec_from_file_location(name, path)
    sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules[name])
    return sys.modules[name]


def make_with_modly(manifest, job):
    runner = import_file("modly_runner", RUNNER)
    if not job["hasVenv"]:
        sys.path.remove(str(FOLDER))
    generator_class, made = runner.load_generator(manifest), []

    def make(*args, **kwargs):
        made.append(generator_class(*args, **kwargs))
        return made[0]

    runner.load_generator = lambda *_: make
    runner.send = lambda _: None
    sys.stdin = io.StringIO()  # With no request, the runner ends once it has made the generator.
    runner.main()
    return made[0]


def make_with_stand_in(manifest, job):
    if job["hasVenv"]:
        sys.path.insert(0, str(FOLDER))
    generator_class = getattr(import_file("generator", FOLDER / "generator.py"), manifest["generator_class"])
    generator = generator_class(Path(os.environ["MODEL_DIR"]), Path(os.environ["WORKSPACE_DIR"]))
    declared = {**manifest, **job["node"]}
    generator.hf_repo = declared.get("hf_repo", "")
    generator.hf_skip_prefixes = declared.get("hf_skip_prefixes", [])
    generator.download_check = declared.get("download_check", "")
    generator._params_schema = declared.get("params_schema", [])
    return generator


def load(job):
    manifest = json.loads((FOLDER / "manifest.json").read_text(encoding="utf-8"))
    generator = (make_with_modly if RUNNER.is_file() else make_with_stand_in)(manifest, job)
    # Only for a model without a venv does Modly fetch the weights before it calls load().
    if not job["hasVenv"] and not generator.is_loaded() and not generator.is_downloaded():
        generator._auto_download()
    generator.load()
    return generator


def generate(generator, job, on_progress, cancel):
    picture = Path(job["upload"]).read_bytes()
    # Nor does it pass such a model a cancel_event that it does not ask for.
    passes_cancel = job["hasVenv"] or "cancel_event" in inspect.signature(generator.generate).parameters
    return generator.generate(picture, dict(job["params"]), on_progress, *([cancel] if passes_cancel else []))


def try_cancel(generator, job, reports_progress):
    """Cancels a second run at its first report, so that a check at the start alone does not pass."""
    cancel, cancelled_at = threading.Event(), []

    def cancel_now(pct=0, step=""):
        cancelled_at.append(time.monotonic())
        cancel.set()

    if not reports_progress:
        cancel_now()
    try:
        if generate(generator, job, cancel_now, cancel) is not None:
            return {"ignored": True}
    except Exception as error:
        is_own_word = isinstance(error, RuntimeError) and "cancel" in str(error).lower()
        if not cancelled_at or not (is_own_word or "cancel" in type(error).__name__.lower()):
            return {"crash": describe_crash(error)}
    return {"seconds": time.monotonic() - cancelled_at[0]} if cancelled_at else {"ignored": True}


def observe(job):
    seen = {"runner": "modly" if RUNNER.is_file() else "stand-in", "loaded": False, "percents": []}

    def on_progress(pct, step=""):
        json.dumps([pct, step])  # As in Modly's runner, a number of numpy's fails here.
        seen["percents"].append(pct)
        send("progress", percent=pct, label=step)

    try:
        generator = load(job)
        seen["loaded"] = True
        result = generate(generator, job, on_progress, threading.Event())
    except (Exception, SystemExit) as error:
        return {**seen, "crash": describe_crash(error)}

    seen["type"] = "Path" if isinstance(result, Path) else type(result).__name__
    seen["path"] = str(result) if isinstance(result, (Path, str)) else None
    code = getattr(inspect.unwrap(generator.generate), "__code__", None)
    seen["definedAt"] = code and f"{Path(code.co_filename).name}, line {code.co_firstlineno}"
    # In a folder of its own, since the second run may write to the same name.
    generator.outputs_dir = Path(os.environ["TEMP_DIR"])
    return {**seen, "cancel": try_cancel(generator, job, bool(seen["percents"]))}


if __name__ == "__main__":
    job = json.loads(sys.stdin.readline())["params"]
    os.environ.update(MODELS_DIR=job["modelsDir"], MODEL_DIR=job["modelDir"])
    send("done", result=observe(job))
