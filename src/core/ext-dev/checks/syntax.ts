import { readFile } from 'node:fs/promises'
import { isAbsolute, join } from 'node:path'
import { compileFunction } from 'node:vm'

import * as z from 'zod'

import type { Context } from '../../base/context.js'
import { ignoring } from '../../base/debug.js'
import { runProgram } from '../../base/system/child-process.js'
import { isFile } from '../../base/system/files.js'
import { tryParseJson } from '../../base/text/json.js'
import { pythonEnvironment } from '../../modly/app.js'
import { findModlyPython } from '../../modly/headless/code.js'
import { type Finding, found } from '../findings.js'

/** It prints [line, problem] or null for each file. Compiling runs nothing. */
const COMPILE = `
import json, sys
def fault(path):
    try:
        compile(open(path, "rb").read(), path, "exec", dont_inherit=True)
    except (SyntaxError, ValueError) as error:
        return [getattr(error, "lineno", 0) or 1, getattr(error, "msg", str(error))]
print(json.dumps([fault(path) for path in sys.argv[1:]]))`
/** An older Python would refuse code that Modly's takes. */
const REQUIRE_VERSION = 'import sys; assert sys.version_info >= (3, 11)'
const TIMEOUT_MS = 15_000

const faultsShape = z.array(z.tuple([z.int(), z.string()]).nullable())

/** Never with the Python of the extension's venv, which is the extension's own program. */
async function checkPython({ settings, signal }: Context, root: string, files: string[]): Promise<Finding[]> {
  if (files.length === 0) return []
  const args = ['-I', '-S', '-c', REQUIRE_VERSION + COMPILE, ...files.map((file) => join(root, file))]
  const options = {
    env: pythonEnvironment(settings.env),
    cwd: settings.packageRoot,
    signal,
    timeoutMs: TIMEOUT_MS,
  }
  for (const python of [
    await findModlyPython(settings),
    settings.platform === 'win32' ? 'python' : 'python3',
  ]) {
    if (isAbsolute(python) && !(await isFile(python))) continue
    const ran = await runProgram(python, args, options).catch(ignoring('compiling with a Python'))
    signal.throwIfAborted()
    const { data: faults } = faultsShape.safeParse(tryParseJson(ran?.stdout ?? ''))
    if (!faults) continue
    return files.flatMap((file, index) => {
      const [line, problem] = faults[index] ?? []
      return problem ? found('syntax-error', { file, line }, { file, problem }) : []
    })
  }
  return [found('syntax-not-checked', { file: files[0] ?? '' }, {})]
}

async function checkScript(root: string, file: string): Promise<Finding[]> {
  const text = await readFile(join(root, file), 'utf8')
  try {
    compileFunction(text.replace(/^\uFEFF?#!/, '//'), [], { filename: 'script' })
    return []
  } catch (error) {
    if (!(error instanceof Error)) throw error
    // An ES module is no syntax error. The rule entry-not-commonjs is about that.
    if (/\bimport\b|'export'/.test(error.message)) return []
    const line = Number(/^script:(\d+)/.exec(error.stack ?? '')?.[1] ?? 1)
    return [found('syntax-error', { file, line }, { file, problem: error.message })]
  }
}

/** Has Python or Node compile these files of an extension, without running them. */
export async function checkSyntax(context: Context, root: string, files: string[]): Promise<Finding[]> {
  const scripts = files.filter((file) => /\.c?js$/.test(file)).map((file) => checkScript(root, file))
  const pythons = files.filter((file) => file.endsWith('.py'))
  return (await Promise.all([checkPython(context, root, pythons), ...scripts])).flat()
}
