import { existsSync } from 'node:fs'
import { chmod, mkdir, readdir, readFile, rm, symlink } from 'node:fs/promises'
import { createServer } from 'node:http'
import { delimiter, join } from 'node:path'

import { expect } from 'chai'

import { runChecks } from '../../dist/core/doctor/doctor.js'
import { writeReport } from '../../dist/core/doctor/report.js'
import { judgeFreeSpace } from '../../dist/core/doctor/resource-checks.js'
import { findImportFault } from '../../dist/core/extensions/import-test.js'
import { contextOf } from '../support/context.js'
import { FAKE_VERSION, reply, startFakeModly } from '../support/fake-modly.js'
import { itWith } from '../support/needs.js'
import { listen } from '../support/ports.js'
import { installProbe, PYTHON } from '../support/probe.js'
import { createSandbox } from '../support/sandbox.js'

async function setUp(models = []) {
  const modly = await startFakeModly({ models })
  const sandbox = await createSandbox(modly.env)
  const { extensionsDir, modelsDir } = modly
  await sandbox.write(
    join(sandbox.userDataDir, 'settings.json'),
    JSON.stringify({ extensionsDir, modelsDir }),
  )

  async function plant(id, files = {}) {
    const manifest = { id, generator_class: 'Model', nodes: [{ id: 'generate' }] }
    const all = { 'manifest.json': JSON.stringify(manifest), 'generator.py': 'class Model: pass\n', ...files }
    for (const [name, text] of Object.entries(all)) await sandbox.write(join(extensionsDir, id, name), text)
    return join(extensionsDir, id)
  }

  async function doctor(args = [], options) {
    const { code, data } = await sandbox.json(['doctor', ...args], options)
    return { code, ...data, ...Object.fromEntries(data.checks.map((check) => [check.id, check])) }
  }

  return { ...sandbox, modly, plant, doctor }
}

describe('modly doctor', () => {
  itWith('links', 'sh')(
    'names each fault of the extensions with a fix, changes nothing, and passes once they are mended',
    async () => {
      const ids = ['dangling', 'mounted', 'marked'].map((id) => ({ id: `${id}/generate` }))
      const { modly, plant, doctor, write, run, stateDir } = await setUp(ids)
      const dangling = await plant('dangling', { 'venv/pyvenv.cfg': 'home = /gone\n' })
      await mkdir(join(dangling, 'venv/bin'))
      await symlink('/gone/python3', join(dangling, 'venv/bin/python'))
      const mounted = await plant('mounted', { 'venv/pyvenv.cfg': 'home = /tmp/.mount_Modly1/bin\n' })
      const marked = await plant('marked', { '.modly-incomplete': '' })
      const generator = join(await installProbe(modly.extensionsDir), 'generator.py')
      const source = await readFile(generator, 'utf8')
      await write(generator, `import absent_package\n${source}`)
      await run(['ext', 'reload'])
      await plant('unseen')
      const files = () =>
        Promise.all(
          [modly.extensionsDir, stateDir].map((root) => readdir(root, { recursive: true }).catch(() => [])),
        )
      const before = await files()
      modly.requests.length = 0

      const found = await doctor()
      expect(found.code).to.equal(1)
      const said = (id) => `${found[id].status} ${found[id].message} ${found[id].fix}`
      expect(said('extension:dangling')).to.match(
        /^fail .*venv is dangling.*modly ext setup --stage-path \S+dangling /,
      )
      expect(said('extension:mounted')).to.match(/^fail .*AppImage mount.*Delete /)
      expect(said('extension:marked')).to.match(/^fail .*\.modly-incomplete.*delete it/)
      expect(said('extension:probe')).to.match(
        /^fail .*fails to import.*'absent_package'.*ext setup.*Do not install it from PyPI/,
      )
      expect(said('extension:unseen')).to.match(/^fail .*on disk but not loaded.*modly ext reload/)
      expect(
        found.checks.map(({ id }) => id),
        'it names no weights',
      ).not.to.include('weights:probe/other')
      expect(await files()).to.eql(before)
      expect(modly.requests.filter(({ method }) => method !== 'GET')).to.eql([])

      for (const path of [join(dangling, 'venv'), join(mounted, 'venv'), join(marked, '.modly-incomplete')])
        await rm(path, { recursive: true })
      await write(generator, source)
      await run(['ext', 'reload'])
      expect((await doctor()).code).to.equal(0)
    },
  )

  it("takes the reason for an extension that did not load from the app's log", async () => {
    const { plant, doctor, write, userDataDir } = await setUp()
    await plant('shape')
    const line = (module) =>
      `[RUNTIME] [Registry] ERROR loading extension 'shape': No module named '${module}'\n`
    await write(
      join(userDataDir, 'logs/runtime.log'),
      `${line('old')}[Registry] Reloading extensions…\n${line('einops')}`,
    )
    expect((await doctor())['extension:shape'].message).to.include(
      "fails to import: No module named 'einops'",
    )
  })

  itWith('linux')(
    'warns of weights that are missing or half downloaded, and of a GPU that is too small',
    async () => {
      const { modly, doctor, write, root, env } = await setUp()
      modly.override('GET /model/all', () => [
        { id: 'big/generate', vram_gb: 24, hf_repo: 'acme/big', downloaded: false },
        { id: 'small/generate', vram_gb: 8, hf_repo: 'acme/small', downloaded: true },
      ])
      await write(join(modly.modelsDir, 'small/generate/vae/model.safetensors.part'), '')
      await chmod(await write(join(root, 'bin/nvidia-smi'), '#!/bin/sh\necho "Test Card, 8188 MiB"\n'), 0o755)

      const found = await doctor([], { env: { PATH: join(root, 'bin') + delimiter + env.PATH } })
      expect(found.code).to.equal(0)
      expect(found['weights:big/generate']).to.include({
        status: 'warn',
        fix: 'Run `modly model download big/generate`.',
      })
      expect(found['weights:small/generate'].message).to.include('has not finished')
      expect(found.gpu.message).to.equal(
        'Test Card has 8 GB, and these models ask for more: big/generate (24 GB).',
      )
      expect(found.version.message).to.include(FAKE_VERSION)
    },
  )

  it('tells a closed Modly from a wrong port, another server and one that does not answer', async () => {
    const { modly, ...sandbox } = await setUp()
    const { write, userDataDir, env } = sandbox
    const backendAt = async (url) => {
      const context = contextOf({ ...sandbox, env: { ...env, MODLY_API_URL: url } })
      return (await runChecks(context, { deep: false })).find(({ id }) => id === 'backend')
    }
    const closed = env.MODLY_PROCESS_URL
    expect((await backendAt(closed)).fix)
      .to.include('modly backend start')
      .and.include('builtin/inflate')
    const other = await listen(createServer((_request, response) => response.end('<html>')))
    expect((await backendAt(other)).message).to.include('other than Modly')
    const mute = await listen(createServer((request) => request.destroy()))
    expect((await backendAt(mute)).message).to.include('no answer')
    await write(join(userDataDir, 'api-port'), new URL(modly.url).port)
    expect(await backendAt(closed)).to.include({
      status: 'fail',
      fix: `Pass --api-url ${modly.url}, or set MODLY_API_URL to that.`,
    })
  })

  it("reports Modly's load errors and an old version, and goes on when one check cannot be made", async () => {
    const { modly, doctor } = await setUp()
    modly.override('GET /openapi.json', () => ({ info: { version: '0.2.10' } }))
    modly.override('GET /extensions/errors', () => ({ 'shape/generate': 'venv not found' }))
    const found = await doctor()
    expect(found.version.status).to.equal('warn')
    expect(found['model:shape/generate'].fix).to.include('modly ext setup')

    modly.override('GET /extensions/errors', () => reply(500, 'Internal Server Error'))
    const broken = await doctor()
    expect([broken.models.status, broken.backend.status]).to.eql(['fail', 'pass'])

    modly.override('GET /extensions/errors', () => reply(404, { detail: 'Not Found' }))
    expect((await doctor()).code, 'a Modly without that route has no errors to report').to.equal(0)
  })

  it('prints a report without secrets or the home path', async () => {
    const { modly, run, home, write } = await setUp()
    const [userDataDir, hfToken] = [join(home, 'Modly'), 'my-own-secret-token']
    await write(join(userDataDir, 'settings.json'), JSON.stringify({ hfToken }))
    modly.override('GET /extensions/errors', () => ({ 'a/b': `${hfToken} | is refused at ${home}` }))
    const { code, stdout } = await run(['doctor', '--report'], { env: { MODLY_USER_DATA_DIR: userDataDir } })
    expect(code).to.equal(1)
    expect(stdout)
      .to.match(/^## modly doctor\n/)
      .and.include('*** \\| is refused at ~ |')
      .and.not.include(home)

    const checks = [
      { id: 'app', status: 'pass', message: 'c:/users/Ann Lee/a C:\\Users\\Ann Lee\\b C:\\Users\\Ann Leeds' },
    ]
    expect(writeReport({ homeDir: 'C:\\Users\\Ann Lee' }, checks).checks[0].message).to.equal(
      '~/a ~\\b C:\\Users\\Ann Leeds',
    )
  })

  it('is a tool of the ops toolset, whose error keeps the checks', async () => {
    const modly = await startFakeModly({ bridge: true })
    const { call } = await (await createSandbox(modly.env)).connect(['--toolsets', 'ops'])
    const { data } = await call('modly.doctor')
    expect(data.checks.find(({ id }) => id === 'bridge').message).to.include('bridge answers')
    await modly.stop()
    const down = await call('modly.doctor')
    expect(down.error).to.deep.include({ code: 'CHECK_FAILED', details: { failed: ['backend'] } })
    expect(down.data.checks.map(({ id }) => id)).to.include.members(['app', 'gpu', 'disk'])
  })

  it('judges free space', () => {
    expect([50e9, 2e9, 1e6].map((bytes) => judgeFreeSpace('/m', bytes).status)).to.eql([
      'pass',
      'warn',
      'fail',
    ])
  })

  it("runs an extension's code only in a deep check", async () => {
    const { write, cwd, env } = await createSandbox()
    const context = { settings: { env, userDataDir: cwd }, signal: new AbortController().signal }
    const faultOf = async (source, deep = false) => {
      await write('generator.py', source)
      return findImportFault(context, { python: PYTHON, folder: cwd, className: 'Model', apiDir: cwd, deep })
    }
    const trace = join(cwd, 'ran')
    const failsWhenRun = `open(${JSON.stringify(trace)}, 'w').close()\nclass Model(Absent): pass\n`
    expect([await faultOf(failsWhenRun), existsSync(trace)]).to.eql([undefined, false])
    expect(await faultOf(failsWhenRun, true)).to.include("NameError: name 'Absent'")
    expect(await faultOf('def load(:\n')).to.include('SyntaxError')
    expect(await faultOf('raise RuntimeError("no")\n')).to.include('line 1')
    expect(await faultOf('import sys\nsys.path.append("vendor")\nimport vendored\n')).to.equal(undefined)
    expect(await faultOf('try:\n  import extra\nexcept ImportError:\n  pass\n')).to.equal(undefined)
    expect(existsSync(join(cwd, '__pycache__'))).to.equal(false)
  })
})
