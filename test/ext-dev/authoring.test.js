import { existsSync } from 'node:fs'
import { readdir, readFile } from 'node:fs/promises'
import { join } from 'node:path'

import { expect } from 'chai'

import { createExtension } from '../../dist/core/ext-dev/create.js'
import { makePlan } from '../../dist/core/ext-dev/plan.js'
import { testExtension } from '../../dist/core/ext-dev/testing/test-extension.js'
import { failureOf } from '../extensions/support.js'
import { contextOf } from '../support/context.js'
import { createSandbox } from '../support/sandbox.js'

const TEMPLATES = {
  model: { type: 'model', language: 'python', entry: 'generator.py' },
  python: { type: 'process', language: 'python', entry: 'processor.py' },
  js: { type: 'process', language: 'js', entry: 'processor.cjs' },
}

/** A new extension in the folder `mine`, with one edit to its code. */
async function createAuthor(template, from = '', to = '') {
  const user = await createSandbox()
  const context = contextOf(user)
  const { entry, ...kind } = TEMPLATES[template]
  const { path } = await createExtension(context, { folder: 'mine', ...kind })
  const code = await readFile(join(path, entry), 'utf8')
  await user.write(join(path, entry), code.replace(from, to))
  const test = (more) => testExtension(context, { folder: 'mine', input: [], allowThirdParty: true, ...more })
  const lineOf = (text) => code.slice(0, code.indexOf(text)).split('\n').length
  return { ...user, context, path, test, lineOf }
}

describe('ext new', () => {
  for (const template of Object.keys(TEMPLATES)) {
    it(`writes a ${template} template that passes the audit and its test, and is left as it was`, async () => {
      const { context, path, test } = await createAuthor(template)
      const files = await readdir(path)
      expect((await makePlan(context, 'scaffold', path)).findings).to.eql([])
      expect((await test()).checks.map(({ id }) => id)).to.include.members(['returns', 'output', 'progress'])
      expect(await readdir(path)).to.eql(files)
    })
  }

  it("makes an id of the folder's name, and replaces no file", async () => {
    const user = await createSandbox()
    const { extension } = await user.data(['ext', 'new', 'Café Model', '--type', 'model'])
    expect(extension.nodes).to.eql(['cafe-model/generate'])

    await user.write('old/setup.py', 'mine')
    expect((await user.json(['ext', 'new', 'old', '--type', 'model'])).code).to.equal(7)
    expect(await readdir(join(user.cwd, 'old'))).to.eql(['setup.py'])
    expect((await user.json(['ext', 'new', '模型', '--type', 'model'])).error.hint).to.contain('--id')
  })

  it('is named by a planner in an empty folder', async () => {
    const { error } = await (await createSandbox()).json(['ext-dev', 'scaffold'])
    expect(error.hint).to.contain('modly ext new')
  })
})

describe('ext test', () => {
  // prettier-ignore
  const FAULTS = [
    ['model', 'import math', 'import math, not_there', 'loads', /generator\.py, line 4: ModuleNotFoundError/],
    ['model', 'def load', 'def prepare', 'audit', /does not define load/],
    ['model', 'radii = []', 'raise SystemExit(3)', 'runs', /generator\.py, line \d+/],
    ['model', 'return path', 'return str(path)', 'returns', /returned a str/],
    ['model', 'return path', 'return None', 'returns', /returned None/],
    ['model', 'path = self.outputs_dir', 'path = self.outputs_dir.parent', 'returns', /outside the workspace/],
    ['model', /write_glb\(path, \*.*/, 'path.write_text("no mesh")', 'output', /not a GLB/],
    ['model', /self\._report.*/g, 'pass', 'progress', /no progress/],
    ['model', /self\._check_cancelled.*/, 'pass', 'cancel', /ignored a cancel/],
    ['model', /self\._check_cancelled.*/, 'step or self._check_cancelled(cancel_event)', 'cancel', /ignored a cancel/],
    ['python', '.get("stretch", 1.5)', '["stretch"]', 'runs', /processor\.py, line \d+: KeyError/],
    ['python', /send\("done".*/, 'pass', 'returns', /no filePath/],
    ['js', 'Number(', 'Numbr(', 'runs', /processor\.cjs, line \d+: ReferenceError/],
    ['js', 'return { filePath }', 'return filePath', 'returns', /no filePath/],
    ['js', /context\.progress.*/g, '', 'progress', /no progress/],
  ]
  for (const [template, from, to, id, message] of FAULTS) {
    it(`fails only ${id} for a ${template} template with ${to || `no ${from}`}`, async () => {
      const { checks } = (await failureOf((await createAuthor(template, from, to)).test())).data
      const failed = checks.filter(({ status }) => status === 'fail')
      expect(failed.map((check) => check.id)).to.eql([id])
      expect(failed[0].message).to.match(message)
    })
  }

  it('exits 1 for a crash, and shows the traceback with its file and line', async () => {
    const author = await createAuthor('model', 'radii = []', 'radii = oops')
    const { code, stdout } = await author.run(['ext', 'test', 'mine', '--allow-third-party'])
    expect(code).to.equal(1)
    expect(stdout).to.contain(`generator.py", line ${author.lineOf('radii = []')}, in generate`)
  })

  it('passes on params, and keeps the result where asked', async () => {
    const { test, cwd } = await createAuthor('model')
    const { checks } = await test({ param: ['steps=4'], outDir: 'kept' })
    expect(checks.find(({ id }) => id === 'output').message).to.contain('252 triangles')
    expect(await readdir(join(cwd, 'kept'))).to.have.length(1)
    expect((await failureOf(test({ param: ['steps=1'] }))).code).to.equal('VALIDATION_ERROR')
  })

  it('runs nothing without consent', async () => {
    const author = await createAuthor('js', /^/, "require('node:fs').writeFileSync(`${__dirname}/ran`, '')\n")
    const error = await failureOf(author.test({ allowThirdParty: false }))
    expect(error.code).to.equal('THIRD_PARTY_CONSENT_REQUIRED')
    expect(existsSync(join(author.path, 'ran'))).to.equal(false)
  })
})
