"""Corrects the pip commands of an extension's setup.py, by the rules of Modly's own installer.

Python imports this at its start, from PYTHONPATH, so the script runs with the very command line that the user agreed
to, and its tracebacks show only its own code. MODLY_PIP_RULES holds the rules as JSON. Nothing of this is left in the
environment for the script's children.
"""

import importlib.machinery
import importlib.util
import json
import os
import re
import subprocess
import sys

PIP = re.compile(r"pip[\d.]*(\.exe|\.py)?", re.IGNORECASE)
TORCH = re.compile(r"(torch|torchvision|torchaudio)(\[.*\])?\s*([<>=!~@;].*)?", re.IGNORECASE)
TORCH_WHEEL = re.compile(r"https?://.*/(torch|torchvision|torchaudio)-\d.*")
TORCH_INDEX = re.compile(r"https://download\.pytorch\.org/whl/(?:nightly/)?(cu|cpu|rocm)?")
MAIN_INDEX_OPTIONS = ("--index-url", "-i")
INDEX_OPTIONS = (*MAIN_INDEX_OPTIONS, "--extra-index-url")
SETTING_OPTIONS = ("--retries", "--timeout", "--default-timeout", "--cache-dir", "--progress-bar", "--only-binary")


def torch_name(word):
    found = TORCH.fullmatch(word) or TORCH_WHEEL.fullmatch(word)
    return found and found[1].lower()


def index_flavour(url):
    found = TORCH_INDEX.match(url)
    return "rocm" if "repo.amd.com/rocm" in url else found and (found[1] or "other")


def split_indexes(words):
    """The words without their index options, and those options as (option, url)."""
    rest, indexes, ahead = [], [], list(words)
    while ahead:
        word = ahead.pop(0)
        option, has_value, url = word.partition("=")
        if option in INDEX_OPTIONS and (has_value or ahead):
            indexes.append((option, url if has_value else ahead.pop(0)))
        else:
            rest.append(word)
    return rest, indexes


def without_cuda_index(words):
    rest, indexes = split_indexes(words)
    kept = [index for index in indexes if index_flavour(index[1]) != "cu"]
    return words if kept == indexes else rest + [word for index in kept for word in index]


def with_rocm(words, rocm):
    rest, indexes = split_indexes(words)
    own = [url for _, url in indexes if index_flavour(url) == "rocm"]
    if own and not rocm["requirements"]:
        return words
    # A version that was pinned for CUDA is seldom on the ROCm index, so only the name is kept.
    chosen = {torch_name(requirement): requirement for requirement in rocm["requirements"]}
    packages = [word for before, word in zip(["", *rest], rest) if word[:1] != "-" and before not in SETTING_OPTIONS]
    needs_pypi = not all(map(torch_name, packages))
    others = [url for _, url in indexes if not index_flavour(url)]
    if needs_pypi and not any(option in MAIN_INDEX_OPTIONS and url in others for option, url in indexes):
        others.append(os.environ.get("PIP_INDEX_URL") or "https://pypi.org/simple")
    return [
        *(chosen.get(torch_name(word), torch_name(word)) if torch_name(word) else word for word in rest),
        *("--index-url", own[0] if own else rocm["indexUrl"]),
        *(word for url in others for word in ("--extra-index-url", url)),
    ]


def corrected(command, rules):
    """Only a pip command that is given as a list is touched."""
    if not isinstance(command, (list, tuple)):
        return command
    words = [os.fsdecode(word) for word in command]
    start = next((at + 1 for at, word in enumerate(words) if word in ("install", "download", "wheel")), 0)
    if not any(PIP.fullmatch(os.path.basename(word)) for word in words[:start]):
        return command

    head, tail = ([word for word in part if word != "--no-cache-dir"] for part in (words[:start], words[start:]))
    if any(map(torch_name, tail)):
        if rules.get("rocm"):
            tail = with_rocm(tail, rules["rocm"])
        elif rules.get("isMac"):
            tail = without_cuda_index(tail)
    if head + tail == words:
        return command
    print("modly: by Modly's pip rules, this runs as: pip", head[-1], *tail, file=sys.stderr)
    return head + tail


def apply_rules(rules):
    # run, call, check_call and check_output all make a Popen.
    start_process = subprocess.Popen.__init__

    def start_corrected(self, args, *more, **options):
        start_process(self, corrected(args, rules), *more, **options)

    subprocess.Popen.__init__ = start_corrected


def step_aside(rules):
    """Undoes what loaded this file, and runs the sitecustomize that it hides, such as the app's fix for certificates."""
    folder = os.path.normcase(os.path.abspath(os.environ.pop("PYTHONPATH")))
    sys.path[:] = [path for path in sys.path if os.path.normcase(os.path.abspath(path)) != folder]
    if rules.get("writesBytecode"):
        del os.environ["PYTHONDONTWRITEBYTECODE"]
        sys.dont_write_bytecode = False
    hidden = importlib.machinery.PathFinder.find_spec("sitecustomize", sys.path)
    if hidden:
        hidden.loader.exec_module(importlib.util.module_from_spec(hidden))


RULES = json.loads(os.environ.pop("MODLY_PIP_RULES"))
apply_rules(RULES)
step_aside(RULES)
