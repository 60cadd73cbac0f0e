/** For each cause, logs in other words than its example: other names, vendors and systems. */
// prettier-ignore
export const SAMPLES = {
  'out-of-memory': [
    'torch.OutOfMemoryError: HIP out of memory. Tried to allocate 512.00 MiB. GPU 0 has a total capacity of 7.98 GiB',
    '[stderr] RuntimeError: MPS backend out of memory (MPS allocated: 9.10 GB, max allowed: 9.07 GB). Tried to allocate 40 MB',
    'numpy._core._exceptions._ArrayMemoryError: Unable to allocate 6.00 GiB for an array with shape (512, 512, 512, 6)',
    'OSError: The paging file is too small for this operation to complete. (os error 1455)',
    'FATAL ERROR: Reached heap limit Allocation failed - JavaScript heap out of memory',
    'RuntimeError: CUDA error: CUBLAS_STATUS_ALLOC_FAILED when calling `cublasCreate(handle)`',
  ],
  'cuda-arch-mismatch': [
    'RuntimeError: HIP error: invalid device function',
    'UserWarning: NVIDIA GeForce RTX 5070 with CUDA capability sm_120 is not compatible with the current PyTorch installation.',
    "nvcc fatal   : Unsupported gpu architecture 'compute_120'",
    'rocBLAS error: Cannot read /opt/rocm/lib/rocblas/library/TensileLibrary.dat: Illegal seek for GPU arch : gfx1031',
  ],
  'gpu-unavailable': [
    'RuntimeError: Found no NVIDIA driver on your system. Please check that you have an NVIDIA GPU',
    "[stderr] NotImplementedError: The operator 'aten::unique_dim' is not currently implemented for the MPS device. Set PYTORCH_ENABLE_MPS_FALLBACK=1 to use the CPU as a fallback. WARNING: this is slower",
  ],
  'disk-full': [
    'ERROR: Could not install packages due to an OSError: [WinError 112] There is not enough space on the disk',
    "Error: ENOSPC: no space left on device, write",
    'OSError: [Errno 122] Disk quota exceeded',
  ],
  'port-in-use': [
    "ERROR:    [Errno 10048] error while attempting to bind on address ('127.0.0.1', 9001): only one usage of each socket address is normally permitted",
    'OSError: [Errno 48] Address already in use',
    'Error: listen EADDRINUSE: address already in use 127.0.0.1:9001',
  ],
  'path-too-long': ['HINT: This error might have occurred since this system does not have Windows Long Path support enabled.'],
  'permission-denied': ["PermissionError: [Errno 13] Permission denied: '/opt/models/x'", "Error: EBUSY: resource busy or locked, rename 'a' -> 'b'"],
  'hf-gated-repo': [
    'Access to model acme/shape-xl is restricted and you are not in the authorized list.',
    'requests.exceptions.HTTPError: 403 Client Error: Forbidden for url: https://huggingface.co/acme/shape-xl/resolve/main/model.ckpt',
  ],
  'hf-repo-not-found': [
    'Repository Not Found for url: https://huggingface.co/api/models/acme/gone/revision/main.',
    "OSError: acme/gone is not a local folder and is not a valid model identifier listed on 'https://huggingface.co/models'",
    'If you are trying to access a private or gated repo, make sure you are authenticated.\nhuggingface_hub.errors.RepositoryNotFoundError: 404 Client Error.',
    "huggingface_hub.utils._errors.RepositoryNotFoundError: 401 Client Error.\nPlease make sure you specified the correct `repo_id` and `repo_type`.\nIf you are trying to access a private or gated repo, make sure you are authenticated.",
  ],
  network: [
    'urllib.error.URLError: <urlopen error [Errno 11001] getaddrinfo failed>',
    'httpx.ConnectError: [Errno 8] nodename nor servname provided, or not known',
    'ssl.SSLCertVerificationError: [SSL: CERTIFICATE_VERIFY_FAILED] certificate verify failed: unable to get local issuer certificate',
    "pip._vendor.urllib3.exceptions.ReadTimeoutError: HTTPSConnectionPool(host='download.pytorch.org', port=443): Read timed out.",
    "fatal: unable to access 'https://github.com/acme/shape/': Could not resolve host: github.com",
  ],
  'weights-mismatch': [
    '\tsize mismatch for head.weight: copying a param with shape torch.Size([8, 4]) from checkpoint, the shape in current model is torch.Size([9, 4]).',
    'Missing key(s) in state_dict: "encoder.norm.bias".',
    'safetensors_rust.SafetensorError: Error while deserializing header: HeaderTooSmall',
  ],
  'weights-missing': ['OSError: Error no file named diffusion_pytorch_model.safetensors found in directory D:\\Modly\\models\\shape\\generate.'],
  'bundled-python-missing': [
    'Error: spawn C:\\Program Files\\Modly\\resources\\python-embed\\python.exe ENOENT',
    'Setup stopped: could not find the embedded Python',
  ],
  'venv-broken': [
    "No Python at '\"D:\\Old\\Modly\\resources\\python-embed\\python.exe'",
    'executable = /tmp/.mount_ModlyAbC123/resources/python-embed/bin/python3.11',
    "FileNotFoundError: [Errno 2] No such file or directory: '/data/extensions/shape/venv/bin/python3.11'",
    'bash: venv/bin/pip: /old/venv/bin/python: bad interpreter: No such file or directory',
    "Fatal Python error: init_fs_encoding: failed to get the Python codec\nModuleNotFoundError: No module named 'encodings'",
  ],
  'python-version': [
    'RuntimeError: This extension requires Python 3.11, but 3.13 was found',
    "ModuleNotFoundError: No module named 'distutils'",
    "ImportError: cannot import name 'Self' from 'typing' (/usr/lib/python3.10/typing.py)",
    'ERROR: Ignored the following versions that require a different python version: 4.1.0 Requires-Python >=3.12\nERROR: Could not find a version that satisfies the requirement shaper==4.1.0 (from versions: 3.0.0)\nERROR: No matching distribution found for shaper==4.1.0',
  ],
  'windows-encoding': [
    "UnicodeDecodeError: 'gbk' codec can't decode byte 0xa6 in position 4: illegal multibyte sequence",
    "[Generation ERROR] 'cp949' codec can't encode character '\\u2588' in position 6",
  ],
  'pip-hash-mismatch': [
    '    torch from https://example.org/torch.whl:\n        Expected sha256 0a1b\n             Got        9f8e',
    "ERROR: Wheel 'torch' located at /tmp/pip-unpack-1/torch-2.6.0-cp311-cp311-linux_x86_64.whl is invalid.",
  ],
  'compiler-missing': [
    "      error: command 'x86_64-linux-gnu-gcc' failed: No such file or directory\n  ERROR: Failed building wheel for diso",
    'OSError: CUDA_HOME environment variable is not set. Please set it to your CUDA install root.',
    'xcrun: error: invalid active developer path (/Library/Developer/CommandLineTools), missing xcrun',
    "'cl' is not recognized as an internal or external command,",
    "FileNotFoundError: [Errno 2] No such file or directory: 'g++'",
    'src/module.c:1:10: fatal error: Python.h: No such file or directory',
  ],
  'no-matching-wheel': [
    'ERROR: Could not find a version that satisfies the requirement spconv-cu128 (from versions: none)\nERROR: No matching distribution found for spconv-cu128',
    'ERROR: cumesh-0.1-cp312-cp312-win_amd64.whl is not a supported wheel on this platform.',
    'ERROR: Ignored the following versions that require a different python version: 1.2.0 Requires-Python <3.9\nERROR: Could not find a version that satisfies the requirement shaper==9.0 (from versions: 2.0, 3.0)',
  ],
  'build-failed': ['  × Building wheel for shaper (pyproject.toml) did not run successfully.'],
  'manifest-missing': [
    "Error: ENOENT: no such file or directory, open 'C:\\ext\\shape\\manifest.json'",
    'manifest.json not found in the selected folder',
  ],
  'manifest-invalid': ['Error: manifest.json: entry file "main.py" missing from repository'],
  'model-not-registered': ["ValueError: Unknown model ID: 'shape/generate'. Available: []", 'INFO: 127.0.0.1:5001 - "POST /generate/from-image HTTP/1.1" 400 Bad Request'],
  'process-input-missing': ['Error: mesh-smoother: input file not found: None', 'mesh-repair: input.filePath is required'],
  'worker-died': ['Fatal Python error: Segmentation fault', 'TimeoutError: [shape/generate] No response from subprocess after 30s', 'Python process exited with code 3221225477'],
  'backend-start-failed': ['Error: FastAPI did not start in time', 'ERROR:    Application startup failed. Exiting.'],
  'backend-not-running': ["HTTPConnectionPool(host='localhost', port=8765): Max retries exceeded (Caused by NewConnectionError('[Errno 111] Connection refused'))"],
  'dependency-version-mismatch': [
    "AttributeError: module 'numpy' has no attribute 'bool8'",
    "AttributeError: module 'torch.library' has no attribute 'register_fake'",
    'ValueError: numpy.dtype size changed, may indicate binary incompatibility. Expected 96 from C header, got 88',
    'ImportError: /v/site-packages/kaolin/_C.so: undefined symbol: _ZN3c104cuda9SetDeviceEi',
    "TypeError: hf_hub_download() got an unexpected keyword argument 'use_auth_token'",
    'RuntimeError: operator torchvision::nms does not exist',
  ],
  'missing-native-module': [
    "ModuleNotFoundError: No module named 'diff_gaussian_rasterization'",
    "ModuleNotFoundError: No module named 'voxelize_cuda'",
    'ImportError: DLL load failed while importing _C: The specified module could not be found.',
    'ImportError: libGL.so.1: cannot open shared object file: No such file or directory',
    "ImportError: cannot import name '_C' from 'pytorch3d'",
  ],
  'missing-module': [
    "[2026-01-02T03:04:05Z] [RUNTIME] [stderr] ModuleNotFoundError: No module named 'omegaconf'",
    '/usr/bin/python3: No module named uvicorn',
    "Error: Cannot find module '@gltf-transform/core'",
  ],
  'extension-code-bug': [
    '  File "/data/extensions/shape/generator.py", line 9\n    def load(self)\n                  ^\nSyntaxError: expected \':\'',
    '  File "C:\\Modly\\extensions\\shape\\generator.py", line 80, in generate\n    self.pipe(image, steps=steps)\nTypeError: Pipe.run() got an unexpected keyword argument \'steps\'',
    "AttributeError: 'NoneType' object has no attribute 'export'",
    "ImportError: cannot import name 'clean' from 'helpers' (/data/extensions/shape/helpers.py)",
  ],
}

// prettier-ignore
export const HARMLESS = [
  '',
  "[Registry] Loaded subprocess node: shape/generate\n[Registry] Skipping 'smoother': missing generator.py\n[Registry] WARNING: SELECTED_MODEL_ID='sf3d' is unknown. Falling back to 'shape/generate'.\nINFO:     Uvicorn running on http://127.0.0.1:8765",
  'INFO:     127.0.0.1:50400 - "GET /extensions/errors HTTP/1.1" 200 OK\nGPU memory: 3.2 GB used, disk: 120 GB free, 0 errors, timeout=60',
  "WARNING: Retrying (Retry(total=4)) after connection broken by 'ReadTimeoutError(\"Read timed out.\")': /simple/torch/\nSuccessfully installed torch-2.6.0",
  "ERROR: pip's dependency resolver does not currently take into account all the packages that are installed.\nrembg 2.0 requires numpy<2, but you have numpy 2.1.0 which is incompatible.\nSuccessfully installed numpy-2.1.0",
  "UserWarning: xFormers is not available: No module named 'xformers'",
  "No module named 'flash_attn', using sdpa instead",
  "A matching Triton is not available, some optimizations will not be enabled\nTraceback (most recent call last):\n  File \"x/xformers/__init__.py\", line 57, in _is_triton_available\n    import triton\nModuleNotFoundError: No module named 'triton'",
  'Offloading the decoder to avoid running out of memory',
  'Name: torch\nRequires-Python: >=3.9.0\nUsing Python 3.11.9 from the bundled Python runtime\nCreating venv at extensions/shape/venv',
  'UserWarning: Attempted to use ninja as the BuildExtension backend but we could not find ninja.. Falling back to using the slow distutils backend.',
  'Exception in callback _ProactorBasePipeTransport._call_connection_lost(None)\nConnectionResetError: [WinError 10054] An existing connection was forcibly closed by the remote host',
  'Traceback (most recent call last):\n  File "/data/extensions/shape/generator.py", line 7, in generate\n    check(free, "CUDA out of memory")\nRuntimeError: the picture shows no subject',
]
