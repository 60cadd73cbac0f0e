"""Modly runs this when it installs the extension. It makes the venv that generator.py runs in."""

import json
import subprocess
import sys
from pathlib import Path

# The other keys are accelerator ("cuda", "rocm", "mps" or "cpu"), gpu_sm, cuda_version, platform and arch.
given = json.loads(sys.argv[1])
folder = Path(given["ext_dir"])
venv = folder / "venv"
python = venv / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")

subprocess.run([given["python_exe"], "-m", "venv", str(venv)], check=True)
# Keep pip's commands as lists, so that Modly can fit a PyTorch install to a Mac or an AMD card.
subprocess.run([str(python), "-m", "pip", "install", "--disable-pip-version-check", "-r", str(folder / "requirements.txt")], check=True)
