import { join } from 'node:path'

import * as z from 'zod'

import type { Context } from '../../base/context.js'
import { isError } from '../../base/errors.js'
import { exists, isFolder, isInside, resolveLinks } from '../../base/system/files.js'
import { readModlyApp } from '../../modly/app.js'
import { runExtension } from '../../nodes/processes/host.js'
import { checkOutput, checkProgress, crashed, fail, pass, type TestCheck } from './checks.js'
import { hosted, samplePath, type TestBed, type TestCase } from './test-case.js'

/** What bin/test-model/harness.py saw. */
const reportShape = z.object({
  runner: z.enum(['modly', 'stand-in']),
  loaded: z.boolean(),
  percents: z.array(z.unknown()),
  crash: z.string().optional(),
  type: z.string().optional(),
  path: z.string().nullish(),
  definedAt: z.string().nullish(),
  cancel: z.object({ seconds: z.number(), crash: z.string() }).partial().default({}),
})

type Report = z.infer<typeof reportShape>

async function runHarness(context: Context, testCase: TestCase, bed: TestBed): Promise<Report> {
  const { settings } = context
  const { folder, node, files, text, params } = testCase
  const [picture, ...extraPictures] = files.filter(({ kind }) => kind === 'image').map(({ path }) => path)
  const mesh = files.find(({ kind }) => kind === 'mesh')?.path
  // Weights that Modly has are used, and those that the test fetches are there for Modly.
  const app = await readModlyApp(settings)
  const modelsDir = (await isFolder(app.userDataDir)) ? app.modelsDir : join(settings.stateDir, 'test-models')
  const job = {
    node: node.raw,
    hasVenv: (await exists(join(folder, 'setup.py'))) || (await exists(join(folder, 'venv'))),
    modelsDir,
    modelDir: join(modelsDir, node.fullId),
    upload: picture ?? files[0]?.path ?? samplePath(context, 'image'),
    params: {
      ...{ remesh: 'none', enable_texture: false, texture_resolution: 1024 },
      ...params.sent,
      ...(text && { prompt: text, text }),
      ...(mesh && { mesh_path: mesh }),
      ...(extraPictures.length > 0 && { extra_image_paths: extraPictures }),
    },
  }
  const harness = {
    ...hosted(testCase),
    entry: join(settings.packageRoot, 'bin', 'test-model', 'harness.py'),
  }
  const report = await runExtension(context, harness, { ...bed, input: { filePath: undefined }, params: job })
  return reportShape.parse(report)
}

async function checkReturn({ type, path, definedAt }: Report, { workspaceDir }: TestBed): Promise<TestCheck> {
  const generate = `generate()${definedAt ? ` (${definedAt})` : ''}`
  const fix = 'Save the result under self.outputs_dir, and return its pathlib.Path.'
  if (type !== 'Path' || !path) {
    const message = `${generate} returned ${type === 'NoneType' ? 'None' : `a ${type}`}, and Modly needs a Path.`
    return fail('returns', message, type === 'str' ? 'Return Path(…) in place of the string.' : fix)
  }
  if (isInside(await resolveLinks(workspaceDir), await resolveLinks(path)))
    return pass('returns', 'generate() returned a Path.')
  return fail(
    'returns',
    `${generate} returned ${path}, which is outside the workspace, so Modly cannot serve it.`,
    fix,
  )
}

async function checkCancel(context: Context, testCase: TestCase, { seconds, crash }: Report['cancel']) {
  if (crash) return crashed(context, testCase, 'cancel', crash)
  if (seconds !== undefined) return pass('cancel', `It stopped ${seconds.toFixed(1)} s after a cancel.`)
  return fail(
    'cancel',
    'It ignored a cancel, and ran to its end.',
    'Have generate() take cancel_event, and call self._check_cancelled(cancel_event) between its steps.',
  )
}

/** Loads a model and runs it twice: once to its end, and once with a cancel. */
export async function testModel(context: Context, testCase: TestCase, bed: TestBed): Promise<TestCheck[]> {
  let report: Report
  try {
    report = await runHarness(context, testCase, bed)
  } catch (error) {
    if (!isError(error, 'RUN_FAILED') || context.signal.aborted) throw error
    return [await crashed(context, testCase, 'runs', error.message)]
  }
  const { runner, loaded, crash, path } = report
  const loads = pass(
    'loads',
    `It loaded in ${runner === 'modly' ? "Modly's runner" : "a stand-in for Modly's runner"}.`,
  )
  if (crash)
    return [...(loaded ? [loads] : []), await crashed(context, testCase, loaded ? 'runs' : 'loads', crash)]
  return [
    loads,
    await checkReturn(report, bed),
    ...(path ? [await checkOutput(context, path, testCase.gives)] : []),
    checkProgress(report.percents, 'self._report(progress_cb, percent, label)'),
    await checkCancel(context, testCase, report.cancel),
  ]
}
