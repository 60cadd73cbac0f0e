import { execFile } from 'node:child_process'
import { readdir, readFile } from 'node:fs/promises'
import { join } from 'node:path'
import { promisify } from 'node:util'

import { expect } from 'chai'

import { closedUrl } from '../../../test/support/ports.js'
import { createSandbox } from '../../../test/support/sandbox.js'
import { BATCH, createSubmitter, ownMeshes, startRedis, startWorker } from './support.js'

const PASSWORD = "Zq7head@mid'dle:Xk9tail"
const ANY_PART = /Zq7head|Xk9tail/
const DEBUG = { DEBUG: '*' }

async function makeCertificate() {
  const { root } = await createSandbox()
  const [cert, key] = ['cert.pem', 'key.pem'].map((name) => join(root, name))
  const subject = ['-subj', '/CN=test', '-addext', 'subjectAltName=IP:127.0.0.1']
  const kind = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:prime256v1', '-nodes']
  await promisify(execFile)('openssl', ['req', '-x509', ...kind, ...subject, '-keyout', key, '-out', cert])
  return { cert, key }
}

async function textOfFiles(folder) {
  const files = (await readdir(folder, { recursive: true, withFileTypes: true })).filter((entry) =>
    entry.isFile(),
  )
  return (
    await Promise.all(
      files.map(({ path, parentPath = path, name }) => readFile(join(parentPath, name), 'latin1')),
    )
  ).join()
}

describe('the Redis URL', () => {
  it('carries a password and TLS, and the password is in no output or file, even with DEBUG', async () => {
    const tls = await makeCertificate()
    const redis = await startRedis({ password: PASSWORD, tls })
    const trust = { NODE_EXTRA_CA_CERTS: tls.cert }
    const [worker, user] = await Promise.all([
      startWorker(redis, 'one', { env: { ...trust, ...DEBUG } }),
      createSubmitter({ url: '' }, 1),
    ])
    const asPasted = `rediss://:${PASSWORD}@127.0.0.1:${redis.port}`
    const env = { ...trust, ...DEBUG }
    const made = await user.run([...BATCH, '--redis', asPasted], { env })
    expect(made.code, made.stderr.slice(-2000)).to.equal(0)
    expect(await user.tagsIn()).to.deep.equal(ownMeshes(1))
    const status = await user.run(['fleet', 'status', '--json', `--redis=${asPasted}`], { env })
    expect(JSON.parse(status.stdout).data.redis).to.equal(`rediss://127.0.0.1:${redis.port}`)
    worker.child.kill('SIGINT')
    for (const { stdout, stderr } of [made, status, await worker.done]) {
      expect(stderr).to.include('rediss://***@')
      expect(stdout + stderr).to.not.match(ANY_PART)
    }
    for (const { stateDir } of [user, worker.box]) expect(await textOfFiles(stateDir)).to.not.match(ANY_PART)

    const { error } = await user.json(['fleet', 'status', '--redis', asPasted])
    expect(error.hint).to.include('NODE_EXTRA_CA_CERTS')
  })

  it('names what is wrong with it, without the password', async () => {
    const redis = await startRedis({ password: 'another-password' })
    const user = await createSubmitter({ url: '' }, 1)
    const here = `127.0.0.1:${redis.port}`
    const cases = [
      [['fleet', 'status'], 2, 'is missing'],
      [['fleet', 'status', '--redis', `redis://:${PASSWORD}@host.invalid`], 2, 'has no port'],
      [['fleet', 'status', '--redis', `redis://:Zq7head/Xk9tail@${here}`], 2, 'is not valid'],
      [['fleet', 'status', '--redis', `redis://${here}?password=Zq7head`], 2, 'only a database number'],
      [['fleet', 'status', `redis://:${PASSWORD}@${here}`], 2, 'Unexpected argument'],
      [['fleet', 'status', '--redis', `redis://${here}`], 3, 'NOAUTH'],
      [['fleet', 'status', '--redis', `${redis.url}/99`], 3, 'out of range'],
      [['fleet', 'work', '--redis', `redis://:${PASSWORD}@${here}`], 3, 'WRONGPASS'],
      [[...BATCH, '--redis', `redis://:${PASSWORD}@${new URL(await closedUrl()).host}`], 3, 'ECONNREFUSED'],
    ]
    for (const [args, exitCode, words] of cases) {
      const { code, stdout, stderr } = await user.run(args, { env: DEBUG })
      expect(code, words).to.equal(exitCode)
      expect(stderr).to.include(words)
      expect((stdout + stderr).split('\n').filter((line) => ANY_PART.test(line))).to.deep.equal([])
    }
  })
})
