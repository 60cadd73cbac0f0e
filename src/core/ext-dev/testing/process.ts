import { isAbsolute } from 'node:path'

import type { Context, Progress } from '../../base/context.js'
import { isError } from '../../base/errors.js'
import { count } from '../../base/text/format.js'
import type { JsonObject } from '../../base/text/json.js'
import { runExtension } from '../../nodes/processes/host.js'
import { checkOutput, checkProgress, crashed, fail, pass, type TestCheck } from './checks.js'
import { hosted, type TestBed, type TestCase } from './test-case.js'

const HOW_TO = {
  javascript: {
    progress: 'context.progress(percent, label)',
    answer: (key: string) => `Return an object with ${key}`,
  },
  python: {
    progress: 'print(json.dumps({"type": "progress", "percent": …, "label": …}), flush=True)',
    answer: (key: string) => `Print a JSON line of the type "done", whose "result" has ${key}`,
  },
}

async function checkResult(context: Context, { manifest, gives }: TestCase, { filePath, text }: JsonObject) {
  const { answer } = HOW_TO[manifest.runtime]
  if (gives === 'text') {
    return typeof text === 'string' && text
      ? [pass('returns', `It gave a text of ${count(text.length, 'character')}.`)]
      : [fail('returns', 'It gave no text as its result.', `${answer('"text"')}.`)]
  }
  if (typeof filePath === 'string' && isAbsolute(filePath))
    return [pass('returns', 'It named a file as its result.'), await checkOutput(context, filePath, gives)]
  const message = `It gave ${filePath ? `${JSON.stringify(filePath)} as its` : 'no'} filePath.`
  return [fail('returns', message, `${answer('"filePath"')}, the absolute path of the file that it saved.`)]
}

/** Runs a process as Modly's window does, which sends only the params that the user has set. */
export async function testProcess(context: Context, testCase: TestCase, bed: TestBed): Promise<TestCheck[]> {
  const { manifest, files, text, params } = testCase
  const percents: unknown[] = []
  const progress = (report: Progress) => {
    percents.push(report.percent)
    context.progress(report)
  }
  const [main, ...others] = files.toSorted((a, b) => Number(b.kind === 'mesh') - Number(a.kind === 'mesh'))
  const sent = {
    ...Object.fromEntries(Object.keys(params.given).map((id) => [id, params.sent[id]])),
    ...(others.length > 0 && { extra_image_paths: others.map(({ path }) => path) }),
  }
  // Held back, so that a traceback is not shown twice.
  const said: string[] = []
  const log = (text: string) => void said.push(text)
  let result: JsonObject
  try {
    const request = { ...bed, input: { filePath: main?.path, text }, params: sent }
    result = await runExtension({ ...context, progress, log }, hosted(testCase), request)
  } catch (error) {
    if (!isError(error, 'RUN_FAILED') || context.signal.aborted) throw error
    said.filter((text) => !error.message.includes(text.trim())).forEach(context.log)
    return [await crashed(context, testCase, 'runs', error.message)]
  }
  said.forEach(context.log)
  return [
    pass('runs', 'It loaded and ran to its end.'),
    ...(await checkResult(context, testCase, result)),
    checkProgress(percents, HOW_TO[manifest.runtime].progress),
    { id: 'cancel', status: 'skip', message: 'A cancel kills a process, so it has nothing to obey.' },
  ]
}
