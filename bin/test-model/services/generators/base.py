"""Stands in for Modly's base class where `modly ext test` finds no Modly. It has the names that generators use."""

import abc


class GenerationCancelled(Exception):
    pass


def smooth_progress(progress_cb, start, end, label, stop, interval=3.0):
    for percent in range(start + 1, end):
        if stop.wait(interval):
            return
        progress_cb(percent, label)


class BaseGenerator(abc.ABC):
    MODEL_ID = DISPLAY_NAME = ""
    VRAM_GB = 0

    def __init__(self, model_dir, outputs_dir):
        self.model_dir, self.outputs_dir, self._model = model_dir, outputs_dir, None
        self.hf_repo, self.download_check, self.hf_skip_prefixes, self._params_schema = "", "", [], []

    @abc.abstractmethod
    def load(self): ...

    @abc.abstractmethod
    def generate(self, image_bytes, params, progress_cb=None, cancel_event=None): ...

    def unload(self):
        self._model = None

    def is_loaded(self):
        return self._model is not None

    def is_downloaded(self):
        return (self.model_dir / self.download_check).exists() if self.download_check else any(self.model_dir.glob("*"))

    def params_schema(self):
        return self._params_schema

    def _check_cancelled(self, cancel_event):
        if cancel_event is not None and cancel_event.is_set():
            raise GenerationCancelled

    def _report(self, progress_cb, pct, step):
        if progress_cb is not None:
            progress_cb(pct, step)

    def _auto_download(self):
        if not self.hf_repo:
            raise RuntimeError("The model is not downloaded, and its node in manifest.json has no hf_repo.")
        import huggingface_hub

        huggingface_hub.snapshot_download(self.hf_repo, local_dir=self.model_dir, ignore_patterns=self.hf_skip_prefixes)
