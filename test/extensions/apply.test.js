import { existsSync, readFileSync } from 'node:fs'
import { symlink } from 'node:fs/promises'
import { createRequire } from 'node:module'
import { join } from 'node:path'

import { expect } from 'chai'

import { applyStage } from '../../dist/core/extensions/apply.js'
import { listExtensions } from '../../dist/core/extensions/list.js'
import { removeExtension } from '../../dist/core/extensions/remove.js'
import { rollBackExtension } from '../../dist/core/extensions/rollback.js'
import { updateExtensions } from '../../dist/core/extensions/update.js'
import { itWith } from '../support/needs.js'
import { picture } from '../support/probe.js'
import { until } from '../support/sandbox.js'
import {
  ALLOW,
  codes,
  createUser,
  extension,
  failureOf,
  manifest,
  ONE_BACKUP,
  readJson,
  setupScript,
  tree,
  WAIT_FOR_GO,
} from './support.js'

const FAILING = { 'setup.py': setupScript('sys.exit("no luck")') }

describe('ext apply and ext repair', () => {
  let user
  let stages
  const command = async (mode, files, ...args) => [
    'ext',
    mode,
    '--stage-path',
    await user.folder(`stage${stages++}`, files),
    ...args,
  ]
  const applyFolder = (stagePath, options) =>
    applyStage(user.context, 'apply', { stagePath, allowThirdParty: true, ...options })
  const apply = async (files, options) => applyFolder(await user.folder(`stage${stages++}`, files), options)
  beforeEach(async () => {
    user = await createUser()
    stages = 0
  })

  it('sets a clean copy up in its final place, hidden from Modly until it is done', async () => {
    await user.write(join(user.extensionsDir, '.modly-registration-pending-demo-17'), '')
    const files = extension('1.0.0', {
      '.git/config': '',
      'venv/old': '',
      '.modly-local': '',
      'lib/venv/kept': '',
    })
    const { apply: result } = await user.data(await command('apply', files, ALLOW))

    expect(result).to.deep.include({
      status: 'applied',
      applied: true,
      manifest: { id: 'demo', name: 'Demo', version: '1.0.0', extensionType: 'python' },
      resolution: { extensionsDir: user.extensionsDir, source: 'modly-settings', verified: true },
      destination: { path: user.live, exists: true },
      backup: { path: null, expected: false, created: false, restored: null },
      reload: { requested: true, succeeded: true },
      errors: { observed: true, matched: [] },
    })
    expect(codes(result.warnings)).to.eql(['MANUAL_DEPENDENCIES_REQUIRED', 'MANIFEST_SOURCE_UNCHANGED'])
    expect(readJson(user.live, 'seen.json').files).to.have.members([
      '.modly',
      '.modly-incomplete',
      'generator.py',
      'lib',
      'manifest.json',
      'setup.py',
    ])
    expect(tree(user.live)).to.include('lib/venv/kept')
    expect([user.workingVersion(), await user.loadedVersion(), user.stored()]).to.eql(['1.0.0', '1.0.0', []])
  })

  it('changes nothing when an input is bad', async () => {
    await apply(extension('1.0.0'))
    const before = tree(user.extensionsDir)
    const next = extension('2.0.0')
    const cases = [
      [next, { allowThirdParty: false }, 'THIRD_PARTY_CONSENT_REQUIRED', 'preflight'],
      [next, { pythonExe: './none' }, 'SETUP_PYTHON_EXE_INVALID', 'preflight'],
      [next, { extensionsDir: 'relative' }, 'EXTENSIONS_DIR_UNRESOLVABLE', 'resolve_extensions_dir'],
      [{ ...next, 'generator.py': null }, {}, 'APPLY_STAGE_INVALID', 'preflight'],
      [{ ...next, 'manifest.json': manifest({ id: 'mesh-repair' }) }, {}, 'MANIFEST_ID_INVALID', 'preflight'],
      [
        { 'manifest.json': manifest({ type: 'process', entry: 'a.ts' }), 'a.ts': 'import "../stage0/seen"' },
        { allowThirdParty: false },
        'APPLY_COPY_FAILED',
        'copy_candidate',
      ],
    ]
    for (const [files, options, code, phase] of cases) {
      const error = await failureOf(apply(files, options))
      expect([error.exitCode, error.code, error.details.apply.phase]).to.eql([7, code, phase])
    }
    expect(tree(user.extensionsDir)).to.eql(before)
  })

  itWith('git')(
    "holds the source flags to the stage's origin, and edits nothing else in the manifest",
    async () => {
      const text =
        '{\n  "id": "demo", "generator_class": "Demo", "version": "1",\n  "nodes": [{"id": "make", "scale": 1.0}], "source": "x"\n}'
      const commit = await user.publish(extension('1', { 'manifest.json': text }))
      const { stagePath } = (await user.data(['ext', 'stage', 'github', '--repo', 'acme/demo'])).staging
      const applyFrom = (repo) =>
        user.json([
          'ext',
          'apply',
          '--stage-path',
          stagePath,
          ALLOW,
          '--source-repo',
          repo,
          '--source-ref',
          'HEAD',
          '--source-commit',
          commit,
        ])

      expect((await applyFrom('official/demo')).error.code).to.equal('APPLY_SOURCE_MISMATCH')
      expect(codes((await applyFrom('acme/demo')).data.apply.warnings)).not.to.include(
        'MANIFEST_SOURCE_UNCHANGED',
      )
      expect(readFileSync(join(user.live, 'manifest.json'), 'utf8')).to.equal(
        text.replace('"x"', '"https://github.com/acme/demo"'),
      )
    },
  )

  it('saves a UTF-16 manifest as the UTF-8 that Modly reads', async () => {
    await apply(
      extension('1', { 'manifest.json': Buffer.from(`\uFEFF${manifest({ version: '1é' })}`, 'utf16le') }),
    )
    expect(await user.loadedVersion()).to.equal('1é')
  })

  it('compiles a TypeScript entry and runs npm', async () => {
    await user.program(
      'npm',
      `open("npm-args", "w").write(" ".join(sys.argv[1:]))
os.makedirs("node_modules/two")
open("node_modules/two/index.js", "w").write("module.exports = 2")`,
    )
    const { setup } = await apply({
      'manifest.json': manifest({ type: 'process', entry: 'src/main.ts' }),
      'package.json': '{"dependencies": {"two": "1"}}',
      'src/main.ts':
        'import two from "two"; import { three } from "./three"; export = (): number => two * three',
      'src/three.ts': 'export const three: number = 3',
    })
    expect([setup.status, setup.plan.setupContract.kind]).to.eql(['configured', 'npm-install'])
    expect(readFileSync(join(user.live, 'npm-args'), 'utf8')).to.equal(
      'install --omit=dev --no-audit --no-fund',
    )
    expect(
      createRequire(import.meta.url)(join(user.live, readJson(user.live, 'manifest.json').entry))(),
    ).to.equal(6)
  })

  it('is degraded by a failed setup, and keeps the last good version through several', async () => {
    await apply(extension('1.0.0'))
    const { code, error, data } = await user.json(
      await command('repair', extension('2.0.0', FAILING), ALLOW, '--exit-status'),
    )
    expect([code, error.code, data.repair.status]).to.eql([1, 'DEGRADED', 'repaired_degraded'])
    expect(data.repair.setupObservation).to.include({ status: 'failed', failureClass: 'unknown' })
    expect(readJson(data.repair.backup.path, 'manifest.json').version).to.equal('1.0.0')
    const [, ...statusCommand] = data.repair.setupObservation.statusCommand.split(' ')
    expect((await user.data(statusCommand)).setupStatus.status).to.equal('failed')

    await apply(extension('3.0.0', { 'setup.py': null, 'generator.py': 'raise SystemError' }))
    await apply(extension('4.0.0', FAILING))
    await rollBackExtension(user.context, 'demo')
    expect([user.workingVersion(), await user.loadedVersion()]).to.eql(['1.0.0', '1.0.0'])
  })

  it("matches only the extension's own load errors", async () => {
    user.modly.override('GET /extensions/errors', () => ({
      'demo/make': 'broken',
      'demo-two/make': 'not ours',
    }))
    const result = await apply(extension())
    expect([result.status, result.errors.matched]).to.eql([
      'applied_degraded',
      [{ id: 'demo/make', message: 'broken' }],
    ])
    expect(codes(result.warnings)).to.include('EXTENSION_RUNTIME_ERRORS')
  })

  it('repairs from the installed folder itself, and deletes only its own backup', async () => {
    await apply(extension('1.0.0'))
    await apply(extension('2.0.0'))
    await user.write(join(user.live, 'venv', 'made-for'), 'damage')
    await user.modly.stop()
    const { repair } = await user.data(['ext', 'repair', '--stage-path', user.live, ALLOW])
    expect(repair).to.include({ status: 'repaired_degraded', repaired: true })
    expect(codes(repair.warnings)).to.include('RELOAD_FAILED')
    expect([user.workingVersion(), existsSync(repair.backup.path), user.stored()]).to.eql([
      '2.0.0',
      false,
      ONE_BACKUP,
    ])
  })

  it("keeps the source of an extension that is repaired from its own folder, and trusts no other folder's", async () => {
    const { source } = await user.install(extension())
    await applyFolder(user.live)
    expect((await updateExtensions(user.context, { check: true })).updates[0]).to.include({
      status: 'up-to-date',
      source,
    })

    await apply(
      extension('1', { '.modly/install.json': readFileSync(join(user.live, '.modly/install.json')) }),
    )
    expect((await updateExtensions(user.context, { check: true })).updates[0].status).to.equal('untracked')
  })

  itWith('links')('leaves a venv of any name behind', async () => {
    const stage = await user.folder('mine', extension('1', { 'setup.py': null, 'tools/env/pyvenv.cfg': '' }))
    await symlink(user.appPython, join(stage, 'tools/env/python'))
    expect((await applyFolder(stage)).status).to.equal('applied')
    expect(tree(join(user.live, 'tools'))).to.eql([])
  })

  it("ends Modly's workers before it moves the folder that they run from", async () => {
    const seen = []
    user.modly.override(
      'POST /model/unload-all',
      (request, usual) => (seen.push(user.workingVersion()), usual()),
    )
    await apply(extension('1.0.0'))
    await apply(extension('2.0.0'))
    await rollBackExtension(user.context, 'demo')
    await removeExtension(user.context, { id: 'demo', yes: true })
    expect(seen).to.eql(['1.0.0', '2.0.0', '1.0.0'])
  })

  it('puts the reload off during a run, and does not remove the extension in use', async () => {
    await apply(extension('1.0.0'))
    user.modly.hold()
    await user.data([
      'workflow-run',
      'from-image',
      '--image',
      await user.write('a.png', picture()),
      '--model',
      'demo/make',
    ])
    const result = await apply(extension('2.0.0'))
    expect([result.status, result.reload.requested, await user.loadedVersion()]).to.eql([
      'applied_degraded',
      false,
      '1.0.0',
    ])
    expect(codes(result.warnings)).to.include('RELOAD_DEFERRED')
    expect(user.modly.requests.map(({ path }) => path)).not.to.include('/model/unload-all')
    expect((await user.json(['ext', 'remove', 'demo', '--yes'])).error.code).to.equal('BACKEND_BUSY')
  })

  itWith('signals')('holds the extension while it works, and undoes its work on Ctrl-C', async () => {
    await apply(extension('1.0.0'))
    const slow = user.start(
      await command('apply', extension('2.0.0', { 'setup.py': setupScript(WAIT_FOR_GO) }), ALLOW),
    )
    await until(() => slow.output.stderr.includes('making the venv'))

    expect((await failureOf(apply(extension('3.0.0')))).code).to.equal('EXTENSION_BUSY')
    expect((await listExtensions(user.context)).extensions[0]).to.include({
      version: '2.0.0',
      state: 'incomplete',
    })
    slow.child.kill('SIGINT')
    expect((await slow.done).code).to.equal(130)
    expect([user.workingVersion(), user.stored()]).to.eql(['1.0.0', []])
  })
})
