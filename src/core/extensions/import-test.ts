import { join } from 'node:path'

import type { Context } from '../base/context.js'
import { messageOf } from '../base/errors.js'
import { runProgram } from '../base/system/child-process.js'
import { exists } from '../base/system/files.js'
import { pythonEnvironment, readModlyApp, venvPython } from '../modly/app.js'
import { findModlyApi } from '../modly/headless/code.js'
import { type Manifest, textOf } from './manifest.js'

const TIMEOUT_MS = { shallow: 20_000, deep: 120_000 }

/**
 * Without `deep` none of the extension's code runs: the file is parsed, and its unconditional imports are looked up.
 * That stops at the first statement that may change where modules are found, or install them.
 */
const SCRIPT = `
import ast, importlib.util, os, sys
depth, folder, class_name, api_dir = sys.argv[1:]
file = os.path.join(folder, "generator.py")
sys.path[:] = [folder] + ([api_dir] if api_dir else []) + [path for path in sys.path if path]
if depth == "deep":
    spec = importlib.util.spec_from_file_location("generator", file)
    module = sys.modules["generator"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    getattr(module, class_name)
    sys.stdout.flush()
    os._exit(0)
with open(file, "rb") as source:
    tree = ast.parse(source.read(), file)
compile(tree, file, "exec")
is_plain = True
for statement in tree.body:
    names = []
    if isinstance(statement, ast.Raise):
        sys.exit("It raises an error at line %d: %s" % (statement.lineno, ast.unparse(statement)[6:]))
    elif isinstance(statement, ast.Import):
        names = [alias.name for alias in statement.names]
    elif isinstance(statement, ast.ImportFrom):
        names = [statement.module] if statement.level == 0 else []
    elif not isinstance(statement, (ast.FunctionDef, ast.ClassDef)):
        is_plain = is_plain and not any(isinstance(node, (ast.Call, ast.Subscript, ast.AugAssign)) for node in ast.walk(statement))
    for name in [name.split(".")[0] for name in names]:
        if not is_plain or name == "services" or name in sys.modules:
            continue
        spec = importlib.util.find_spec(name)
        if spec is None:
            sys.exit("ModuleNotFoundError: No module named %r" % name)
        is_plain = "site-packages" in str(spec.origin) or not str(spec.origin).startswith(folder)
`

export interface ImportTest {
  python: string
  folder: string
  className: string
  /** Modly's api folder. With it, and `deep`, generator.py is really imported. */
  apiDir: string | undefined
  deep: boolean
}

/** What Python said if a model's generator.py would not import, and otherwise undefined. It writes no bytecode. */
export async function findImportFault(
  { settings, signal }: Context,
  { python, folder, className, apiDir = '', deep }: ImportTest,
): Promise<string | undefined> {
  const depth = deep && apiDir ? 'deep' : 'shallow'
  const { modelsDir, workspaceDir } = await readModlyApp(settings)
  const env = {
    ...pythonEnvironment(settings.env),
    EXTENSION_DIR: folder,
    MODLY_API_DIR: apiDir,
    MODELS_DIR: modelsDir,
    WORKSPACE_DIR: workspaceDir,
  }
  const { exitCode, stderr } = await runProgram(
    python,
    ['-B', '-c', SCRIPT, depth, folder, className, apiDir],
    {
      env,
      signal,
      timeoutMs: TIMEOUT_MS[depth],
    },
  ).catch((error: unknown) => ({ exitCode: null, stderr: messageOf(error) }))
  signal.throwIfAborted()
  if (exitCode === 0) return undefined
  return stderr.trim() || 'Python ended without a word, or took too long.'
}

/** Modly imports a model with a venv only at its first run, so a reload says nothing of whether that will work. */
export async function tryImportInVenv(
  context: Context,
  folder: string,
  { type, raw }: Manifest,
): Promise<string | undefined> {
  const python = venvPython(join(folder, 'venv'), context.settings.platform)
  if (type !== 'model' || !(await exists(python))) return undefined
  context.progress({ message: 'Importing generator.py in its venv' })
  const apiDir = await findModlyApi(context.settings)
  const fault = await findImportFault(context, {
    python,
    folder,
    className: textOf(raw.generator_class) ?? '',
    apiDir,
    deep: true,
  })
  // A slow import is no fault, and Modly installs a missing Pillow by itself.
  return fault && /Error\b/.test(fault) && !/No module named 'PIL\b/.test(fault) ? fault : undefined
}
