import { command, theExtension } from './advice.js'
import type { CatalogEntry } from './entry.js'

export const MODLY_CAUSES: CatalogEntry[] = [
  {
    id: 'manifest-missing',
    title: 'The repository or folder is not an extension',
    example: 'Error: manifest.json missing from repository',
    explanation:
      "There is no manifest.json at the top of the repository or folder. It may be the model's research code, or Modly itself, and not a Modly extension.",
    fix: "Use the address of the extension's own repository, or the folder that holds manifest.json. `modly ext-dev preflight` checks a folder.",
    signs: [
      {
        says: [
          'manifest (json |)(is |was |file |)(missing|not found|does not exist)',
          '(missing|no|not find|cannot find|not contain|without) (a |)manifest json',
        ],
      },
      { says: ['(enoent|no such file|filenotfounderror) * manifest json'] },
    ],
  },
  {
    id: 'manifest-invalid',
    title: "The extension's manifest is not valid",
    example: 'Error: manifest.json: required field "generator_class" missing',
    explanation: (clues) =>
      `The manifest of ${theExtension(clues)} lacks a field, or names a file that is not there.`,
    fix: (clues) =>
      `Run ${clues.name('folder') ? command(clues, 'modly', 'ext-dev', 'preflight', clues.name('folder') ?? '') : "`modly ext-dev preflight` on the extension's folder"}, which lists each problem with its fix.`,
    signs: [
      {
        says: ['manifest json (required field|entry file)', 'generator py missing', 'unexpected utf 8 bom'],
      },
      {
        // A manifest may leave "hf_repo" out, so the audit has nothing to say of it.
        says: ['hf repo not configured'],
        explanation: (clues) =>
          `Modly found no weights for ${theExtension(clues)}, whose manifest does not say where to get them.`,
        fix: "In its manifest.json, set the node's \"hf_repo\" to the weights' Hugging Face repository, and run `modly ext reload`. If it needs no weights, have its generator's is_downloaded() return True.",
      },
    ],
  },
  {
    id: 'model-not-registered',
    title: 'Modly does not know the model',
    example: 'AxiosError: Request failed with status code 400',
    explanation: ({ name }) =>
      `Modly's backend has not loaded ${name('model') ?? 'the model'}: the id is wrong, or its extension is not installed or failed to load.`,
    fix: '`modly model list` gives the ids that Modly knows. If the model is not among them, `modly doctor` says why its extension did not load; mend that, then run `modly ext reload`.',
    signs: [
      {
        says: [
          'unknown model id',
          'no manifest for model id',
          'modly has no model',
          'model * not registered',
        ],
      },
      {
        says: [
          '(failed with|returned) status (code |)400',
          '(generate|workflow runs) from image * 400 bad request',
          'modly answered 400 to * from image',
        ],
        strength: 'symptom',
      },
      {
        says: [
          'unknown model',
          'model * not (found in|in) the registry',
          'failed to instantiate generator',
          'extension * has an invalid signature',
        ],
        strength: 'symptom',
      },
    ],
  },
  {
    id: 'process-input-missing',
    title: 'A process step got no mesh',
    example: 'mesh-optimizer: input.filePath is required',
    explanation:
      'The step was started without an input file: the step before it made no mesh, is not connected, or its file was moved or deleted.',
    fix: 'Connect a mesh to the step, and check that the step before it succeeded. From the shell, name the mesh after `modly process-run create --workspace-path`.',
    signs: [
      {
        says: [
          '(filepath|file path|input mesh|input file|mesh path|mesh input) (is |was |)(required|missing|not found|undefined|does not exist)',
        ],
      },
      {
        says: [
          '(missing|no|requires a|requires an) (input filepath|input file|input mesh|mesh input)',
          'no mesh data found in input',
          'string is not a file',
        ],
        unless: ['gcc', 'clang', 'nvcc'],
      },
    ],
  },
  {
    id: 'worker-out-of-step',
    title: "Modly and the model's process are out of step",
    example: "RuntimeError: [triposg/generate] Unexpected response to load: {'type': 'progress'}",
    explanation: ({ name }) =>
      `Modly read an old reply from the process that runs ${name('model') ?? 'the model'}. An earlier run was disturbed by a model switch, a reload or another run.`,
    fix: "Run `modly model unload-all`, then start the run again. Do not generate in Modly's window at the same time.",
    signs: [{ says: ['unexpected response to load'] }],
  },
  {
    id: 'worker-died',
    title: "The model's process died",
    example: 'RuntimeError: [triposg/generate] Subprocess died during generation',
    explanation: ({ name }) =>
      `The process that runs ${name('model') ?? 'the model'} ended without an error of its own. The system may have killed it for lack of memory, or compiled code crashed.`,
    fix: "Run `modly model unload-all` and try again at a lower resolution. The process's last words are in Modly's logs/runtime.log (or `modly backend logs`); pass that to `modly diagnose`.",
    signs: [
      {
        says: [
          'segmentation fault',
          '(sigsegv|sigabrt|sigill|sigbus)',
          'core dumped',
          '(abort trap 6|bus error 10)',
          'access violation',
          '(3221225477|3221226505|0xc0000005|1073741819|1073740791)',
          'illegal instruction',
          'floating point exception',
          '(double free or corruption|free invalid pointer)',
        ],
        strength: 'likely',
      },
      {
        says: [
          '(subprocess|worker|worker process|child process|runner) (has |was |)(died|crashed|killed by|exited unexpectedly|terminated unexpectedly)',
          'no response from subprocess',
          'python process exited with code',
          'brokenpipeerror',
          'expected ready got',
        ],
        unless: ['code 0'],
        strength: 'symptom',
      },
      {
        says: [
          '(subprocess|worker|runner) * (exited with|terminated by|killed with|died with) (code|signal|exit code)',
          'fatal python error',
          'terminate called',
          'llvm error',
        ],
        unless: ['code 0', 'with error'],
        strength: 'symptom',
      },
    ],
  },
  {
    id: 'backend-start-failed',
    title: "Modly's backend did not start",
    example: 'Error: FastAPI process exited unexpectedly during startup',
    explanation:
      "Modly's Python server ended, or stayed silent, before it was ready. This message does not say why.",
    fix: "Run `modly doctor`, then `modly backend start`, which shows the server's own error. If Modly's venv is damaged, delete it and open the app, which makes it again.",
    signs: [
      {
        says: [
          '(fastapi|backend|uvicorn) * (exited|crashed|died) * (startup|start up|unexpectedly|starting)',
          '(fastapi|backend|backend server|uvicorn) (did not|failed to|could not) (start|become)',
          'failed to start (the |)(python |)(fastapi|backend)',
          'application startup failed',
          'error loading asgi app',
        ],
        strength: 'symptom',
      },
    ],
  },
  {
    id: 'backend-not-running',
    title: 'Modly is not running',
    example: 'Error: connect ECONNREFUSED 127.0.0.1:8765',
    explanation:
      "Nothing listens at Modly's address: the app is closed, is still starting, or its backend has ended.",
    fix: 'Open the Modly app or run `modly backend start`, then check with `modly health`.',
    signs: [
      {
        says: ['(econnrefused|connection refused|actively refused)'],
        near: ['(127 0 0 1|localhost) * 8765'],
        strength: 'symptom',
      },
      { says: ['nothing is listening at'], strength: 'symptom' },
    ],
  },
]
