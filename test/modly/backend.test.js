import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { existsSync } from 'node:fs'
import { chmod, cp, mkdir, readFile, rename } from 'node:fs/promises'
import { createServer } from 'node:net'
import { join } from 'node:path'

import { expect } from 'chai'

import { identify, isRunning } from '../../dist/core/base/system/process-identity.js'
import { findModlyPython } from '../../dist/core/modly/headless/code.js'
import { findInstalledApi } from '../../dist/core/modly/headless/locate.js'
import { DEFAULT_PORTS, firstFreePort, isAppPort } from '../../dist/core/modly/headless/port.js'
import { isBackendAlive } from '../../dist/core/modly/headless/process.js'
import { stopBackend } from '../../dist/core/modly/headless/stop.js'
import { extension } from '../extensions/support.js'
import { installProcess, runProcess } from '../nodes/process-support.js'
import { afterTest } from '../support/cleanup.js'
import { contextOf } from '../support/context.js'
import { startFakeModly } from '../support/fake-modly.js'
import { itWith } from '../support/needs.js'
import { freePort, listen } from '../support/ports.js'
import { makeVenv, picture, PYTHON } from '../support/probe.js'
import { createSandbox, kill, packageRoot, until } from '../support/sandbox.js'

const STAND_IN = join(packageRoot, 'test', 'fixtures', 'headless-api')
const TOKEN = 'hf_abcdefghijklmnopqrstuvwxyz'

async function storedRecord() {
  return JSON.parse(await readFile(join(packageRoot, 'test/fixtures/stored/backend-v1.json'), 'utf8'))
}

async function setUp() {
  const sandbox = await createSandbox({ PYTHONDONTWRITEBYTECODE: '1' })
  afterTest(() => stopBackend(contextOf(sandbox)))
  const port = await freePort()
  const start = (args = ['--api-dir', STAND_IN, '--python-exe', PYTHON], env = {}) =>
    sandbox.json(['backend', 'start', '--port', port, ...args], { env })
  const facts = async () => (await fetch(`http://127.0.0.1:${port}/facts`)).json()
  return {
    ...sandbox,
    spawnModly: sandbox.start,
    start,
    facts,
    port,
    recordPath: join(sandbox.stateDir, 'backend', 'backend.json'),
  }
}

async function startBystander(...args) {
  const child = spawn(process.execPath, ['-e', 'setInterval(() => {}, 1000)', '--', ...args], {
    detached: true,
    stdio: 'ignore',
  })
  await once(child, 'spawn')
  afterTest(() => child.kill())
  return identify(child.pid)
}

describe('modly backend', () => {
  it('starts as the app would, is found by other commands, and stops with its workers', async () => {
    const { start, facts, port, data, json, write, userDataDir, root } = await setUp()
    await write(
      join(userDataDir, 'settings.json'),
      JSON.stringify({ modelsDir: join(root, 'm'), hfToken: TOKEN }),
    )
    await mkdir(join(root, 'm'))
    const started = await start(undefined, { PYTHONPATH: root, WEB_CONCURRENCY: '4' })
    expect(started.data).to.include({
      status: 'running',
      apiUrl: `http://127.0.0.1:${port}`,
      alreadyRunning: false,
    })
    expect(started.data.warnings.map(({ code }) => code)).to.eql(['URL_IS_SET'])

    const { host, env, workerPid } = await facts()
    expect(host).to.equal('127.0.0.1')
    expect(env).to.include({
      MODELS_DIR: join(root, 'm'),
      EXTENSIONS_DIR: join(userDataDir, 'extensions'),
      HF_TOKEN: TOKEN,
      PYTHONUTF8: '1',
      PYTHONIOENCODING: 'utf-8',
      MODLY_API_URL: started.data.apiUrl,
      MODLY_LLM_DIR: join(root, 'agent'),
      MODLY_NODE_EXECUTABLE: process.execPath,
    })
    expect(env).not.to.have.any.keys('PYTHONPATH', 'WEB_CONCURRENCY')

    const found = await json(['backend', 'status'], { env: { MODLY_API_URL: '' } })
    expect(found.meta.apiUrl).to.equal(started.data.apiUrl)
    expect(found.data).to.include({ status: 'running', pid: started.data.pid })
    expect((await json(['health'])).code, 'a URL that is set wins').to.equal(3)
    expect((await data(['backend', 'logs'])).lines).to.include('Listening with ***')

    expect(await data(['backend', 'stop'])).to.include({ stopped: true, running: false })
    await until(() => ![started.data.pid, workerPid].some((pid) => isRunning({ pid })))
    expect(await data(['backend', 'stop'])).to.include({ stopped: false })
    expect(await data(['backend', 'status'])).to.include({ status: 'stopped', pid: null })
  })

  it('starts one backend when asked three times at once', async () => {
    const { start } = await setUp()
    const results = (await Promise.all([start(), start(), start()])).map(({ data }) => data)
    expect(new Set(results.map(({ pid }) => pid)).size).to.equal(1)
    expect(results.filter(({ alreadyRunning }) => !alreadyRunning)).to.have.lengthOf(1)
  })

  it('refuses a taken port, and by default passes over it and over the ports of the app', async () => {
    const { start, port, processes, ...sandbox } = await setUp()
    const taken = Number(new URL(await listen(createServer())).port)
    const { code, error } = await start([
      '--api-dir',
      STAND_IN,
      '--port',
      String(taken),
      '--python-exe',
      PYTHON,
    ])
    expect([code, error.code, error.details.diagnosis.id]).to.eql([1, 'BACKEND_START_FAILED', 'port-in-use'])
    expect(processes()).to.eql([])
    expect(await firstFreePort(contextOf(sandbox), [taken, Number(port)])).to.equal(Number(port))
    expect(DEFAULT_PORTS.filter(isAppPort)).to.eql([])
    expect(DEFAULT_PORTS.slice(0, 2), "the language model's lie between").to.eql([8790, 8795])
  })

  it('says that it cannot read an encrypted token, as doctor does, unless a variable gives one', async () => {
    const { start, facts, json, write, userDataDir } = await setUp()
    await write(join(userDataDir, 'settings.json'), JSON.stringify({ hfToken: `763130${'ab'.repeat(40)}` }))
    const { warnings } = (await start()).data
    expect(warnings.find(({ code }) => code === 'TOKEN_ENCRYPTED').message).to.include('HF_TOKEN')
    expect((await facts()).env).not.to.have.property('HF_TOKEN')
    const isTold = async (env) => JSON.stringify(await json(['doctor'], { env })).includes('token encrypted')
    expect([await isTold({}), await isTold({ HF_TOKEN: TOKEN })]).to.eql([true, false])
  })

  it('uses the open app of 0.5 in place of a second backend, and doctor tells of one opened later', async () => {
    const { start, data, json, write, userDataDir, processes } = await setUp()
    const app = await startFakeModly({ mode: '0.5' })
    await write(join(userDataDir, 'settings.json'), JSON.stringify({ workspaceDir: app.workspaceDir }))
    await write(join(userDataDir, 'api-port'), new URL(app.url).port)
    expect((await start()).data).to.include({ apiUrl: app.url, pid: null, alreadyRunning: true })
    const { error } = await start(['--api-dir', STAND_IN, '--python-exe', PYTHON, '--foreground'])
    expect([error.details.reason, processes()]).to.eql(['already_running', []])

    await app.stop()
    expect((await start()).data.alreadyRunning).to.equal(false)
    await app.restart()
    expect(JSON.stringify(await json(['doctor']))).to.include("spoil each other's run history")
    await data(['backend', 'stop'])
  })

  it('gives the diagnosed log of a start that fails, and leaves nothing running', async () => {
    const { start, data, processes } = await setUp()
    const { error } = await start(undefined, { STAND_IN: 'broken' })
    expect(error.details.diagnosis.id).to.equal('missing-module')
    expect(error.message).to.include("No module named 'a_module_that_is_not_installed'")
    expect(error.hint).to.equal(error.details.diagnosis.fix)

    const silent = await start(['--api-dir', STAND_IN, '--python-exe', PYTHON, '--timeout-ms', '300'], {
      STAND_IN: 'silent',
    })
    expect(silent.error.details.reason).to.equal('timeout')
    expect(processes()).to.eql([])
    expect((await data(['backend', 'status'])).status).to.equal('stopped')
  })

  itWith('signals')('leaves nothing running when a start is interrupted', async () => {
    const { spawnModly, port, processes } = await setUp()
    const args = ['backend', 'start', '--port', port, '--api-dir', STAND_IN, '--python-exe', PYTHON]
    const starting = spawnModly(args, { env: { STAND_IN: 'silent' } })
    await until(() => starting.output.stderr.includes('Starting'))
    starting.child.kill('SIGINT')
    expect((await starting.done).code).to.equal(130)
    expect(processes()).to.eql([])
  })

  itWith('linux')('says which run a stop cuts short', async () => {
    const modly = await startFakeModly()
    const { data, write, stateDir } = await createSandbox(modly.env)
    const record = { ...(await startBystander()), port: Number(new URL(modly.url).port), mark: 'none' }
    await write(
      join(stateDir, 'backend/backend.json'),
      JSON.stringify({ ...(await storedRecord()), ...record }),
    )
    modly.hold()
    const image = await write('a.png', picture())
    const { run } = await data(['workflow-run', 'from-image', '--image', image, '--model', 'probe/generate'])
    expect((await data(['backend', 'stop'])).warnings[0].message).to.include(run.runId)
  })

  it('names a wrong folder or Python', async () => {
    const { start, json } = await setUp()
    expect((await start(['--api-dir', '.'])).error.details).to.include({
      field: 'apiDir',
      reason: 'not_a_backend',
    })
    expect((await start(['--api-dir', STAND_IN, '--python-exe', './gone'])).error.details.field).to.equal(
      'pythonExe',
    )
    expect((await json(['backend', 'start', '--port', '70000'])).code).to.equal(7)
  })

  itWith('linux')('reports a crash, and clears up after it at the next start', async () => {
    const { start, facts, data } = await setUp()
    const { pid } = (await start()).data
    const { workerPid } = await facts()
    kill(pid)
    await until(() => !isRunning({ pid }))
    expect(await data(['backend', 'status'])).to.include({ status: 'crashed', running: false })
    expect((await start()).data).to.include({ status: 'running', alreadyRunning: false })
    expect(isRunning({ pid: workerPid })).to.equal(false)
  })

  it('opens a stored record, and never signals the process that now has its pid', async () => {
    const { start, data, write, recordPath } = await setUp()
    const bystander = await startBystander()
    const stored = await storedRecord()
    const plant = () => write(recordPath, JSON.stringify({ ...stored, pid: bystander.pid }))
    await plant()
    expect(await data(['backend', 'status'])).to.include({ status: 'crashed', apiDir: stored.apiDir })
    expect(await data(['backend', 'stop'])).to.include({ stopped: false })
    await plant()
    expect((await start()).data.alreadyRunning).to.equal(false)
    expect(isRunning(bystander)).to.equal(true)
  })

  itWith('ps')('tells its backend by the command line where a pid has no birth time', async () => {
    const context = contextOf(await createSandbox())
    context.settings.platform = 'darwin'
    const lookalike = await startBystander(...'-m uvicorn main:app --host 127.0.0.1 --port 9'.split(' '))
    expect(await isBackendAlive(context, { ...lookalike, port: 9 })).to.equal(true)
    expect(await isBackendAlive(context, { ...(await startBystander()), port: 9 })).to.equal(false)
  })

  it('reports a damaged record and carries on', async () => {
    const { start, write, recordPath } = await setUp()
    await write(recordPath, '{"formatVersion": 1, "pid"')
    const { data } = await start()
    expect([data.status, data.warnings[0].code]).to.eql(['running', 'RECORD_UNREADABLE'])
  })

  it('follows the log until the backend ends', async () => {
    const { start, facts, json, spawnModly } = await setUp()
    expect((await json(['backend', 'logs'])).code).to.equal(4)
    await start()
    const follower = spawnModly(['backend', 'logs', '--follow'])
    const quiet = spawnModly(['backend', 'logs', '--follow', '--json'])
    await until(
      () => follower.output.stdout.includes('Listening') && quiet.output.stderr.includes('Listening'),
    )
    await facts()
    await until(() => follower.output.stdout.includes('GET /facts'))
    await json(['backend', 'stop'])
    expect((await follower.done).code).to.equal(0)
    expect(JSON.parse((await quiet.done).stdout).ok).to.equal(true)
  })
})

describe('a server with a checkout', () => {
  it('remembers the folder and its Python, for later starts and for setups, until told to forget', async () => {
    const { start, data, write, root, cwd } = await setUp()
    await cp(STAND_IN, join(cwd, 'modly/api'), { recursive: true })
    await makeVenv(join(cwd, 'modly/api/.venv'))
    const { apiDir, pythonExe } = (await start(['--api-dir', 'modly'])).data
    await data(['backend', 'stop'])
    expect((await start(['--api-dir', root])).code, 'a start that fails changes nothing').to.equal(7)

    for (const [name, text] of Object.entries(extension())) await write(join('demo', name), text)
    const { install } = await data(['ext', 'install', 'demo', '--dry-run'])
    expect(install.willRun[0]).to.contain(join('modly', 'api', '.venv'))
    expect((await start([])).data).to.include({ status: 'running', apiDir, pythonExe })
    await data(['backend', 'stop'])

    await rename(join(cwd, 'modly'), join(cwd, 'moved'))
    expect((await start([])).error.hint).to.contain('--forget')
  })

  it("runs the checkout's own processes with its Python, and tells them where its code is", async () => {
    const { start, data, write, cwd, userDataDir } = await setUp()
    const apiDir = join(cwd, 'modly', 'api')
    await cp(STAND_IN, apiDir, { recursive: true })
    await makeVenv(join(apiDir, '.venv'))
    const py = [
      'import json, os, sys',
      "text = json.dumps([sys.prefix, os.environ['MODLY_API_DIR']])",
      "print(json.dumps({'type': 'done', 'result': {'text': text}}))",
    ].join('\n')
    const node = { input: 'text', output: 'text' }
    const nodes = join(cwd, 'modly/src/areas/workflows/nodes')
    await installProcess({ userDataDir: nodes }, 'mesh-repair', { py, node, folder: '.' })
    await installProcess({ userDataDir }, 'mesh-repair', { py: 'stale', node, folder: 'builtin-extensions' })
    await write(join(nodes, 'components', 'Button.tsx'), '')
    await start(['--api-dir', 'modly'])
    await data(['backend', 'stop'])

    const run = await runProcess({ data }, 'mesh-repair/run', { input: null, flags: ['--prompt', 'a'] })
    expect(JSON.parse(run.text)).to.eql([join(apiDir, '.venv'), apiDir])
    const { errors } = await data(['capabilities'])
    expect(errors.filter(({ source }) => source === 'electron-manifest')).to.eql([])
  })

  it('opens a stored choice', async () => {
    const user = await createSandbox()
    await cp(
      join(packageRoot, 'test/fixtures/stored/backend-choice-v1.json'),
      join(user.stateDir, 'backend/choice.json'),
    )
    expect(await findModlyPython(contextOf(user).settings)).to.equal('python3.11')
  })

  it('says that a folder in the settings is gone, and does not make it anew', async () => {
    const { start, json, write, root, userDataDir } = await setUp()
    const [modelsDir, extensionsDir] = ['models', 'extensions'].map((name) => join(root, 'drive', name))
    const workspaceDir = join(userDataDir, 'not-made-yet')
    await write(
      join(userDataDir, 'settings.json'),
      JSON.stringify({ modelsDir, extensionsDir, workspaceDir }),
    )
    const { error } = await start()
    expect(error.details).to.eql({ reason: 'folder_missing', paths: [modelsDir, extensionsDir] })
    const check = (await json(['doctor'])).data.checks.find(({ id }) => id === 'folders')
    expect(check).to.include({ status: 'fail', message: error.message })
    expect((await json(['ext', 'install', 'acme/demo', '--dry-run'])).error.message).to.contain(extensionsDir)
    expect(existsSync(join(root, 'drive'))).to.equal(false)
  })

  const endings = {
    SIGTERM: [0, ({ child }) => child.kill('SIGTERM')],
    '`backend stop`': [0, ({ data }) => data(['backend', 'stop'])],
    'a crash': [1, async ({ data }) => kill((await data(['backend', 'status'])).pid)],
  }
  for (const [name, [exit, end]] of Object.entries(endings)) {
    itWith('linux')(
      `in the foreground, prints the log and exits ${exit} after ${name}, leaving nothing`,
      async () => {
        const { spawnModly, port, data, processes, start } = await setUp()
        const flags = ['--foreground', '--api-dir', STAND_IN, '--python-exe', PYTHON]
        const { child, output, done } = spawnModly(['backend', 'start', '--port', port, ...flags])
        await until(() => output.stdout.includes('Listening'))
        expect((await start(flags)).error.details.reason).to.equal('already_running')
        await end({ child, data })
        expect((await done).code).to.equal(exit)
        expect([processes(), (await data(['backend', 'status'])).status]).to.eql([[], 'stopped'])
      },
    )
  }
})

describe('finding the installed app', () => {
  it('looks where Windows and macOS put it, and beside the Python of its venv', async () => {
    const { home, root, userDataDir, write } = await createSandbox()
    const find = (platform) =>
      findInstalledApi({ platform, homeDir: home, userDataDir, env: { LOCALAPPDATA: join(home, 'Local') } })
    const install = async (apiDir) => (await write(join(apiDir, 'main.py'), ''), apiDir)

    expect(await install(join(home, 'Local/Programs/Modly/resources/api'))).to.equal(await find('win32'))
    expect(await install(join(home, 'Applications/Modly.app/Contents/Resources/api'))).to.equal(
      await find('darwin'),
    )
    await write(
      join(userDataDir, 'dependencies/venv/pyvenv.cfg'),
      `home = ${join(root, 'moved/resources/python-embed')}\r\n`,
    )
    expect(await install(join(root, 'moved/resources/api'))).to.equal(await find('win32'))
  })

  itWith('linux')("unpacks an AppImage once, and runs it with the app's Python", async () => {
    const { start, data, write, home, root, userDataDir } = await setUp()
    await cp(STAND_IN, join(root, 'packed/resources/api'), { recursive: true })
    const script = `#!/bin/sh\necho "$@" >> '${root}/calls'\ncp -r '${root}/packed' squashfs-root\n`
    await chmod(await write(join(home, 'Applications', 'Modly-0.4.1.AppImage'), script), 0o755)
    expect((await start([])).error.message).to.include("Modly's Python is not at")

    await makeVenv(join(userDataDir, 'venv'))
    expect((await start([])).data).to.include({
      status: 'running',
      pythonExe: join(userDataDir, 'venv/bin/python'),
    })
    await data(['backend', 'stop'])
    expect(await readFile(join(root, 'calls'), 'utf8')).to.equal('--appimage-extract resources/api\n')
  })
})
