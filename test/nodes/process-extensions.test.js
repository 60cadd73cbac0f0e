import { existsSync } from 'node:fs'
import { readFile } from 'node:fs/promises'
import { join } from 'node:path'

import { expect } from 'chai'

import { isRunning } from '../../dist/core/base/system/process-identity.js'
import { makeVenv } from '../support/probe.js'
import { createSandbox, until } from '../support/sandbox.js'
import { BALL, installProcess, ownWorkspace, putBall, putFile } from './process-support.js'

const PY_START = `
import json, os, sys, time
request = json.loads(sys.stdin.readline())
def say(**message): print(json.dumps(message), flush=True)
`

describe('an installed process on the local engine', () => {
  let user, call
  beforeEach(async () => {
    user = await createSandbox()
    await putBall(ownWorkspace(user))
    ;({ call } = await user.connect())
  })

  async function start(id, params) {
    const { data, error } = await call('modly.processRun.create', {
      process_id: `${id}/run`,
      workspace_path: BALL,
      params,
    })
    expect(error).to.equal(undefined)
    return data.run.runId
  }
  const end = async (runId) => (await call('modly.processRun.wait', { runId, timeoutMs: 50_000 })).data.run
  const run = async (id, code, params) => {
    await installProcess(user, id, code)
    return end(await start(id, params))
  }
  const outputOf = async ({ output }) =>
    JSON.parse(await readFile(join(ownWorkspace(user), output.workspace_path), 'utf8'))

  const node = {
    params_schema: [
      { id: 'rounds', type: 'int', default: 5 },
      { id: 'mode', type: 'string', default: 'soft' },
      { id: 'label', type: 'string', default: '' },
    ],
    param_defaults: { mode: 'hard' },
  }

  it('gives the text that it returns', async () => {
    const js = 'module.exports = async () => ({ text: "12 holes" })'
    expect((await run('count', { js, node: { output: 'text' } })).text).to.equal('12 holes')
  })

  it('is called as JavaScript, with its own modules and its defaults', async () => {
    await putFile(
      join(user.userDataDir, 'extensions/echo'),
      'node_modules/dep/index.js',
      'module.exports = 42',
    )
    const js = `module.exports = async (input, params, context) => {
      console.log('{"type":"error","message":"only a log"}')
      context.log('hello')
      const filePath = require('path').join(context.tempDir, 'echo.json')
      require('fs').writeFileSync(filePath, JSON.stringify({ input, params, context, dep: require('dep') }))
      setInterval(() => {}, 1000)
      return { filePath }
    }`
    const finished = await run('echo', { js, node }, { label: 'é "$(x)"' })
    expect(finished.output.workspace_path).to.match(/^Workflows\/echo-\d+\.json$/)
    const { input, params, context, dep } = await outputOf(finished)
    expect(input).to.deep.equal({ filePath: join(ownWorkspace(user), BALL), nodeId: 'run' })
    expect(params).to.deep.equal({ rounds: 5, mode: 'hard', label: 'é "$(x)"' })
    expect(context).to.include({ workspaceDir: ownWorkspace(user), nodeId: 'run' })
    expect(dep).to.equal(42)
    expect(existsSync(context.tempDir)).to.equal(false)
  })

  it("is called as Python, in its own venv, and Modly's built-in wins a clash", async () => {
    const py = `${PY_START}
print("not JSON", flush=True)
out = os.path.join(request["workspaceDir"], "echo.json")
json.dump({**request, "prefix": sys.prefix, "rest": sys.stdin.read()}, open(out, "w"))
sys.stdout.write(json.dumps({"type": "done", "result": {"filePath": out}}))`
    const dir = await installProcess(user, 'echo', { py, node, folder: 'builtin-extensions' })
    await makeVenv(join(dir, 'venv'))
    const finished = await run('echo', { js: 'throw new Error("shadowed")' }, { rounds: 2 })
    expect(finished.output.workspace_path).to.equal('echo.json')
    const { tempDir, ...seen } = await outputOf(finished)
    expect(tempDir).to.be.a('string')
    expect(seen).to.deep.equal({
      input: { filePath: join(ownWorkspace(user), BALL), nodeId: 'run' },
      params: { rounds: 2, mode: 'hard', label: '' },
      nodeId: 'run',
      workspaceDir: ownWorkspace(user),
      prefix: join(dir, 'venv'),
      rest: '',
    })
  })

  it('gets the Hugging Face token that the app has saved, as Python', async () => {
    await user.write(join(user.userDataDir, 'settings.json'), JSON.stringify({ hfToken: 'hf_saved' }))
    const py = `${PY_START}say(type="done", result={"text": str([os.environ[name] == "hf_saved" for name in ("HF_TOKEN", "HUGGING_FACE_HUB_TOKEN")])})`
    expect((await run('token', { py, node: { output: 'text' } })).text).to.equal('[True, True]')
  })

  it('fails only its own run, and says how', async () => {
    const cases = [
      [{ js: 'module.exports = async () => { throw new Error("bad mesh") }' }, 'bad mesh'],
      [
        { js: 'module.exports = () => new Promise(() => setTimeout(() => { throw new Error("late") }))' },
        'late',
      ],
      [{ js: 'module.exports = () => process.exit(0)' }, 'exited with code 0 before it gave a result'],
      [{ js: 'module.exports = {}' }, 'module.exports'],
      [{ js: 'module.exports = () => ({ filePath: "nowhere.glb" })' }, 'not a file'],
      [{ py: `${PY_START}open("0.glb", "w")\nsay(type="done", result={"filePath": "0.glb"})` }, 'is empty'],
      [{ py: `${PY_START}say(type="error", message="no holes")` }, 'no holes'],
      [
        { py: 'import os, sys\nsys.stdout.buffer.write(os.urandom(100000) + b"x" * 8000000)\nsys.exit(3)' },
        'exited with code 3',
      ],
      [{ py: '' }, 'named no file as its result'],
      [{ js: 'module.exports = () => ({ text: "12 holes" })' }, 'It said: 12 holes'],
      [{ py: 'import no_such_module' }, "No module named 'no_such_module'"],
    ]
    const [bystander, ...runs] = await Promise.all([
      run('bystander', { js: 'module.exports = (input) => input' }),
      ...cases.map(([code], index) => run(`broken-${index}`, code)),
    ])
    runs.forEach(({ status, error, hint }, index) => {
      expect(status).to.equal('failed')
      expect(error.message).to.include(cases[index][1])
      expect(hint).to.include(`the author of broken-${index}`)
    })
    expect(runs.at(-1).diagnosis.id).to.equal('missing-module')
    expect(bystander.status).to.equal('succeeded')
    expect(bystander.output.workspace_path).to.equal(BALL)
  })

  it('reports progress while it hangs, and is cancelled along with its children', async () => {
    const py = `${PY_START}
import subprocess
child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
say(type="progress", percent=40, label=f"{os.getpid()} {child.pid}")
time.sleep(600)`
    await installProcess(user, 'hang', { py })
    const runId = await start('hang')
    const { step } = await until(async () => {
      const { data } = await call('modly.processRun.status', { runId })
      return data.run.progress === 40 && data.run
    })
    const pids = step.split(' ').map(Number)
    expect(pids.map((pid) => isRunning({ pid }))).to.deep.equal([true, true])
    expect((await call('modly.processRun.cancel', { runId })).data.run.status).to.equal('canceled')
    await until(() => !pids.some((pid) => isRunning({ pid })))
  })

  it('ends with its verdict, though it and a child linger on', async () => {
    const py = `${PY_START}
import subprocess
subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
say(type="done", result={"text": "fine"})
time.sleep(600)`
    expect(await run('linger', { py, node: { output: 'text' } })).to.include({
      status: 'succeeded',
      output: null,
    })
  })
})
