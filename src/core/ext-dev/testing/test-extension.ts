import { mkdir } from 'node:fs/promises'
import { join } from 'node:path'

import type { Context } from '../../base/context.js'
import { invalid, ModlyError } from '../../base/errors.js'
import { userPath } from '../../base/system/user-paths.js'
import { count } from '../../base/text/format.js'
import { interpretManifest, type Manifest } from '../../extensions/manifest.js'
import { pythonCommand, requirePython } from '../../extensions/setup/python.js'
import { withScratchFolder } from '../../modly/workspace.js'
import { gatherParams, type ParamSources } from '../../nodes/params/gather.js'
import { audit } from '../audit.js'
import { type Extension, idOf } from '../extension.js'
import { readExtension } from '../read-extension.js'
import { fail, pass, type TestCheck } from './checks.js'
import { testModel } from './model.js'
import { testProcess } from './process.js'
import { prepareCase, type TestCase } from './test-case.js'

export interface TestRequest extends ParamSources {
  folder: string
  node?: string | undefined
  input: string[]
  prompt?: string | undefined
  pythonExe?: string | undefined
  outDir?: string | undefined
  allowThirdParty: boolean
}

function auditChecks(extension: Extension): TestCheck[] {
  const errors = audit(extension, []).filter(({ severity }) => severity === 'error')
  if (errors.length === 0) return [pass('audit', 'The audit finds no error.')]
  return errors.map(({ file, line, message, fix }) =>
    fail('audit', `${file && line ? `${file}, line ${line}: ` : ''}${message}`, fix),
  )
}

function chooseNodes({ id, nodes }: Manifest, wanted: string | undefined) {
  const chosen = nodes.filter((node) => [undefined, node.id, node.fullId].includes(wanted))
  if (chosen.length > 0) return chosen
  throw invalid(`${id} has no node "${wanted ?? ''}".`, {
    field: 'node',
    reason: 'unknown_node',
    hint: `Its nodes are ${nodes.map((node) => node.id).join(', ')}.`,
  })
}

async function runNodes(context: Context, folder: string, manifest: Manifest, request: TestRequest) {
  const { settings, terminal } = context
  if (manifest.entry.endsWith('.ts')) {
    throw invalid(`${manifest.entry} is TypeScript, which only an install compiles.`, {
      reason: 'needs_build',
      hint: 'Compile it yourself, and name the JavaScript file in "entry".',
    })
  }
  const given = { ...request, params: await gatherParams(context, request) }
  const cases: TestCase[] = []
  for (const node of chooseNodes(manifest, request.node))
    cases.push(await prepareCase(context, { folder, manifest, node }, given))
  const python = request.pythonExe && pythonCommand(settings, request.pythonExe)
  if (python) requirePython(settings, python)
  const warning = `Testing runs ${join(folder, manifest.entry)} with your permissions.`
  if (!request.allowThirdParty && !(await terminal?.confirm?.(`${warning} Run it?`)))
    throw new ModlyError('THIRD_PARTY_CONSENT_REQUIRED', warning)

  return withScratchFolder(context, async (scratch) => {
    const workspaceDir = request.outDir ? userPath(settings, request.outDir) : join(scratch, 'workspace')
    const bed = { workspaceDir, tempDir: join(scratch, 'temp'), python }
    for (const path of [workspaceDir, bed.tempDir]) await mkdir(path, { recursive: true })
    const checks: TestCheck[] = []
    for (const testCase of cases) {
      const found = await (manifest.type === 'model' ? testModel : testProcess)(context, testCase, bed)
      checks.push(...found.map((check) => ({ ...check, node: testCase.node.fullId })))
    }
    return checks
  })
}

/** `ext test`: audits an extension and, unless Modly could not load it, runs each node from the folder itself. */
export async function testExtension(context: Context, request: TestRequest) {
  const extension = await readExtension(context, request.folder)
  const manifest = interpretManifest(extension.manifest, idOf(extension) ?? '')
  const checks = auditChecks(extension)
  if (checks[0]?.status === 'pass')
    checks.push(...(await runNodes(context, extension.root, manifest, request)))

  const data = { id: manifest.id, path: extension.root, checks }
  const failed = checks.filter(({ status }) => status === 'fail')
  if (failed.length === 0) return data
  const ids = [...new Set(failed.map(({ id }) => id))]
  throw new ModlyError('CHECK_FAILED', `${count(failed.length, 'check')} failed: ${ids.join(', ')}.`, {
    hint: 'Apply the fix of each, then run `modly ext test` again.',
    details: { failed: ids },
    data,
  })
}
