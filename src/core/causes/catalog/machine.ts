import { listParams, rerunSetup, sentences } from './advice.js'
import type { CatalogEntry } from './entry.js'
import { installedVersions, suitTheCard } from './remedies.js'

export const MACHINE_CAUSES: CatalogEntry[] = [
  {
    id: 'out-of-memory',
    title: 'Out of memory',
    example: 'torch.OutOfMemoryError: CUDA out of memory. Tried to allocate 2.00 GiB.',
    explanation: 'The GPU or the system ran out of memory.',
    fix: (clues) =>
      `Run \`modly model unload-all\` and close other programs that use the GPU. Then lower the resolution or step count (see ${listParams(clues)}), or choose a model that needs less; \`modly doctor\` compares each with your GPU.`,
    signs: [
      {
        says: [
          'out of (device |host |gpu |video |)memory',
          '(outofmemoryerror|memoryerror|arraymemoryerror|hiperroroutofmemory|cudaerrormemoryallocation|enomem)',
        ],
      },
      {
        says: [
          '(can t|cannot|could not|failed to|unable to) allocate * (memory|bytes|mib|gib|tib|mb|gb)',
          'not enough (gpu |video |gpu video |)memory',
          'insufficient (gpu |)memory',
        ],
      },
      {
        says: [
          '(cublas|cudnn|cusolver|hipblas) status alloc failed',
          '(std bad alloc|bad allocation)',
          'allocation on device',
          'invalid buffer size * (gb|gib)',
          'total bytes of ndarray',
        ],
      },
      {
        says: [
          'paging file is too small',
          '(winerror|os error) 1455',
          'oom (kill|killed|killer)',
          'oomkilled',
          'resourceexhaustederror',
          'ran out of (vram|ram)',
        ],
      },
      { says: ['(code|status) 137', 'died with signals sigkill'], strength: 'likely' },
      // All that a shell says of a process that Linux ended for lack of memory.
      {
        says: ['killed'],
        when: ({ line }) => /^(.*: +\d+ )?Killed( {2}|\s*$)/.test(line),
        strength: 'likely',
      },
      {
        says: [
          '(vram|memory|buffer) allocation (failed|failure|of * failed)',
          '(not enough|insufficient|out of) (vram|ram)',
          '(cuda|gpu|hip|mps|an|got|hit|to) oom',
          'oom (error|on|when|during|while|at|in)',
          'failed to allocate',
          'cuda (malloc|error 2) * (failed|cudamalloc)',
          '8007000e',
        ],
        strength: 'likely',
      },
      {
        says: ['(error|runtimeerror|exception|failed|crash|crashed) * oom', '(exit|return) code 9'],
        when: ({ line }) => /OOM|code:? -9\b/.test(line),
        strength: 'likely',
      },
    ],
  },
  {
    id: 'cuda-arch-mismatch',
    title: 'torch or a compiled module was not built for this GPU',
    example: 'RuntimeError: CUDA error: no kernel image is available for execution on the device',
    explanation: (clues) =>
      sentences(
        `torch, or a compiled module, holds no code for this GPU${clues.name('arch') ? ` (${clues.name('arch') ?? ''})` : ''}. The card is newer or older than the build.`,
        installedVersions(clues, 'torch', clues.package?.distribution),
      ),
    fix: suitTheCard,
    signs: [
      {
        says: [
          'no kernel image',
          'invalid device function',
          '(hiperrornobinaryforgpu|cudaerrornokernelimagefordevice|hiperrorinvaliddevicefunction)',
        ],
      },
      {
        says: [
          'not compatible with the current pytorch installation',
          'no longer supports this gpu',
          'minimum cuda capability supported',
        ],
      },
      {
        says: [
          'unsupported gpu architecture',
          'unknown cuda arch',
          'invalid value for gpu architecture',
          'sm * is not defined for option gpu name',
          'status arch mismatch',
          'device kernel image is invalid',
        ],
      },
      {
        says: [
          'unable to find code object for',
          'tensilelibrary * for gpu arch',
          'only supports ampere gpus',
          'requires device with capability',
          'requires target sm',
          '(does not|doesn t) support bfloat16',
          'bf16 is only supported on',
          'not supported in this architecture',
          'ptx jit compilation failed',
          'llvm error (failed to compute parent layout|cannot select)',
        ],
      },
      {
        says: [
          '(runtimeerror|error) * unsupported (architecture|gpu|arch)',
          'cannot read * tensilelibrary',
          'compute capability * (is not supported|is too old|is too low)',
        ],
      },
      {
        says: [
          'out of resource shared memory',
          'fp8e4nv * not supported',
          'no available kernel aborting',
          'no autotune configuration found',
        ],
        strength: 'likely',
      },
    ],
  },
  {
    id: 'gpu-unavailable',
    title: 'torch cannot use the GPU',
    example: 'AssertionError: Torch not compiled with CUDA enabled',
    explanation: (clues) =>
      sentences(
        'The code asked for a GPU that torch cannot use: torch is a CPU build, the driver is missing or too old, or the extension needs NVIDIA and this machine has another kind.',
        installedVersions(clues, 'torch'),
      ),
    fix: (clues) =>
      `With an NVIDIA card, update the driver until \`nvidia-smi\` works, then ${rerunSetup(clues)}. On a Mac or an AMD card, choose an extension that supports it; PYTORCH_ENABLE_MPS_FALLBACK=1 helps with a missing Apple operator.`,
    isHarmlessAsWarning: true,
    signs: [
      {
        says: [
          'not (compiled|linked) with (cuda|gpu|support for)',
          'found no nvidia driver',
          'no (cuda|hip) gpus are available',
          'no (cuda|rocm) capable device',
        ],
      },
      {
        says: [
          'nvidia driver on your system is too old',
          'driver version is insufficient',
          'driver library version mismatch',
          'couldn t communicate with the nvidia driver',
        ],
      },
      {
        says: [
          'on a cuda device but torch cuda is available is false',
          'not currently implemented for the mps device',
          'compiled with an unsupported toolchain',
        ],
      },
      {
        says: [
          '(runtimeerror|assertionerror|error) * cuda (is not available|is unavailable|is required)',
          'libcuda so * cannot open shared object file',
          'torch c has no attribute cuda',
          'expected a cuda device but got cpu',
        ],
      },
      {
        says: [
          'not (supported|implemented) (on|for) (the |)mps',
          'mps (framework|backend) (doesn t|does not) support',
          '(cuda|hip) (driver |)initialization (failed|error)',
          'cuda unknown error',
          'hip error the operation cannot be performed',
        ],
        strength: 'likely',
      },
      {
        says: [
          'unsupported platform cpu',
          '(cpu|layernormkernelimpl|groupnormkernelimpl) not implemented for half',
          'could not run aten * from the cuda backend',
          'invalid device ordinal',
          'assertionerror invalid device id',
        ],
        strength: 'likely',
      },
    ],
  },
  {
    id: 'disk-full',
    title: 'The disk is full',
    example: 'OSError: [Errno 28] No space left on device',
    explanation:
      'A disk ran out of space. It may be the one that holds the temporary folder, where pip unpacks several gigabytes.',
    fix: "Free some space, or move Modly's folders to a larger disk in its settings, then try again. If the temporary folder is the small one, point TMPDIR (TEMP on Windows) elsewhere. `modly doctor` shows the free space.",
    signs: [
      {
        says: [
          'no space left',
          '(enospc|edquot)',
          'errno 28',
          'winerror 112',
          'os error (28|112)',
          'disk quota exceeded',
          'disk (is |)full',
        ],
        unless: ['file watchers'],
      },
      {
        says: [
          '(not enough|insufficient|out of) (free |)(disk space|space on)',
          'pytorchstreamwriter failed writing',
        ],
      },
    ],
  },
  {
    id: 'port-in-use',
    title: 'The port is taken',
    example:
      "ERROR: [Errno 98] error while attempting to bind on address ('127.0.0.1', 8765): address already in use",
    explanation: ({ name }) =>
      `Another program, often an earlier Modly, holds ${name('port') ? `port ${name('port') ?? ''}` : 'the port'}, or the system has reserved it.`,
    fix: ({ name }) =>
      `Close the program that holds it (\`lsof -i${name('port') ? ` :${name('port') ?? ''}` : ''}\` or, on Windows, \`netstat -ano\` names it), or run \`modly backend start\` without --port, which picks a free one.`,
    signs: [
      {
        says: [
          'address (already |is already |)in use',
          'eaddrinuse',
          '(errno|winerror) (10048|10013)',
          'only one usage of each socket address',
        ],
        unless: ['connection'],
      },
      {
        says: [
          'error while attempting to bind',
          'port * (already in use|is in use|already allocated|is taken)',
        ],
      },
    ],
  },
  {
    id: 'path-too-long',
    title: 'A path is too long for Windows',
    example: 'OSError: [WinError 206] The filename or extension is too long',
    explanation: 'A path passed the 260 characters that Windows allows by default.',
    fix: "Switch on long paths in Windows (the LongPathsEnabled setting) and restart, or move Modly's extensions folder to a short path such as C:\\Modly.",
    signs: [{ says: ['winerror 206', 'filename (or extension is |)too long', 'windows long path support'] }],
  },
  {
    id: 'permission-denied',
    title: 'A file is locked or not permitted',
    example:
      'PermissionError: [WinError 32] The process cannot access the file because it is being used by another process',
    explanation:
      'A file could not be written or moved: another program holds it, or its folder is not yours to write.',
    fix: "Run `modly model unload-all`, close Modly, and try again. If it stays, exclude Modly's folders from the antivirus, or move them to a place that you can write to.",
    isHarmlessAsWarning: true,
    signs: [
      {
        says: [
          'permissionerror',
          'errno (13|30)',
          'winerror (5|32|1314)',
          '(eacces|eperm|ebusy|erofs)',
          'being used by another process',
          'folder is locked',
          'access is denied',
          'windowserror error (5|32)',
          'read only file system',
        ],
        strength: 'likely',
      },
    ],
  },
]
