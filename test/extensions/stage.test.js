import { existsSync, readdirSync } from 'node:fs'
import { appendFile, chmod, symlink } from 'node:fs/promises'
import { join } from 'node:path'

import { expect } from 'chai'

import { stageFromGithub } from '../../dist/core/extensions/stage/github.js'
import { inspectStage } from '../../dist/core/extensions/stage/inspect.js'
import { parseRepository } from '../../dist/core/extensions/stage/repository.js'
import { itWith } from '../support/needs.js'
import { testData } from '../support/sandbox.js'
import { codes, createUser, extension, manifest, readJson } from './support.js'

const stage = (user, ...args) =>
  user.json(['ext', 'stage', 'github', '--staging-dir', 'stages', '--repo', ...args])

describe('ext stage github', () => {
  let user
  beforeEach(async () => (user = await createUser({ isModlyUp: false })))

  itWith('git')(
    'checks out one commit and describes it, running neither its setup nor its hooks',
    async () => {
      await user.publish(extension('1.0.0'))
      await appendFile(join(user.home, '.gitconfig'), '[core]\n hooksPath = hooks\n')
      await chmod(
        await user.write(join(user.hub, 'acme/demo/hooks/post-checkout'), '#!/bin/sh\ntouch hooked\n'),
        0o755,
      )
      const commit = await user.publish(
        extension('2.0.0', { 'tsconfig.json': '{}', '.modly/setup-runs/latest.json': '{}' }),
      )

      const { staging } = (await stage(user, 'https://github.com/acme/demo.git')).data
      expect(staging.source).to.eql({ kind: 'github', repo: 'acme/demo', ref: 'HEAD', resolvedRef: commit })
      expect(staging.stagePath).to.match(/stages\/modly-ext-stage-\w{6}$/)
      expect(staging.manifestSummary).to.eql({
        present: true,
        readable: true,
        id: 'demo',
        name: 'Demo',
        version: '2.0.0',
        extensionType: 'python',
      })
      expect(staging.checks.map(({ status }) => status).join(' ')).to.equal(
        'pass pass pass pass pass pass warn warn',
      )
      expect(codes(staging.warnings)).to.eql(['MANUAL_DEPENDENCIES_REQUIRED', 'MANUAL_BUILD_REQUIRED'])
      expect(staging.setupContract).to.include({ kind: 'python-root-setup-py', catalogStatus: 'unknown' })
      expect(readdirSync(staging.stagePath)).to.eql([
        '.git',
        'generator.py',
        'hooks',
        'manifest.json',
        'setup.py',
        'tsconfig.json',
      ])
      expect(existsSync(join(staging.stagePath, '.git', 'shallow'))).to.equal(true)
    },
  )

  itWith('git')('takes a tag or a commit', async () => {
    const first = await user.publish(extension('1.0.0'))
    user.git('acme/demo', 'tag', '--annotate', '--message=One', 'v1')
    await user.publish(extension('2.0.0'))
    for (const ref of ['v1', first]) {
      expect(
        (await stageFromGithub(user.context, { repo: 'acme/demo', ref, stagingDir: 'stages' })).source
          .resolvedRef,
      ).to.equal(first)
    }
  })

  itWith('git')('fails with the cause, keeps its data and removes the stage', async () => {
    await user.publish({ 'manifest.json': manifest({ id: '../up' }) })
    const cases = [
      [['acme/demo'], 'inspect', 'MANIFEST_ID_INVALID'],
      [['acme/gone'], 'fetch', 'FETCH_FAILED'],
      [['acme/demo', `--ref=--upload-pack=touch\${IFS}${user.cwd}/ran`], 'fetch', 'FETCH_FAILED'],
    ]
    for (const [args, phase, code] of cases) {
      const result = await stage(user, ...args)
      expect([result.code, result.error.code]).to.eql([7, code])
      expect(result.data.staging.diagnostics).to.include({ phase, code })
    }
    expect(readdirSync(user.cwd, { recursive: true })).to.eql(['stages'])
    expect((await stage(user, 'https://example.invalid/acme/demo')).code).to.equal(2)
  })

  it('says so when git is missing', async () => {
    user.env.PATH = user.cwd
    const { error, data } = await stage(user, 'acme/demo')
    expect(error.code).to.equal('FETCH_TOOL_UNAVAILABLE')
    expect(data.staging.nextManualActions[0].id).to.equal('install-git')
  })

  it("refuses what Modly's installer refuses, and names the cause", async () => {
    const process = (entry) => manifest({ type: 'process', entry })
    await user.write('outside.js', '')
    const cases = [
      [null, 'MANIFEST_MISSING', /no manifest.json/],
      ['{"id": "demo",}', 'MANIFEST_INVALID', /not valid JSON/],
      ['[]', 'MANIFEST_INVALID', /JSON object/],
      [Buffer.from(manifest({ name: 'Café' }), 'latin1'), 'MANIFEST_INVALID', /UTF-8/],
      [manifest({ id: '' }), 'MANIFEST_ID_MISSING', /no "id"/],
      ...['Demo', '.demo', 'a/b', 'demo\n', 7, 'a'.repeat(129)].map((id) => [
        manifest({ id }),
        'MANIFEST_ID_INVALID',
        /lower-case/,
      ]),
      [manifest({ nodes: [null, { name: 'No id' }] }), 'MANIFEST_INVALID', /"nodes"/],
      [manifest({ generator_class: undefined }), 'MANIFEST_INVALID', /generator_class/],
      [process(undefined), 'MANIFEST_INVALID', /"processor.js" is missing/],
      [process(['a.js']), 'MANIFEST_INVALID', /file's name/],
      ...['../outside.js', '..\\outside.js', join(user.cwd, 'outside.js')].map((entry) => [
        process(entry),
        'MANIFEST_INVALID',
        /outside the/,
      ]),
    ]
    for (const [index, [content, code, cause]] of cases.entries()) {
      const { inspection } = await inspectStage(
        await user.folder(`case${index}`, extension('1', { 'manifest.json': content })),
      )
      expect(inspection.diagnostics?.code, String(content)).to.equal(code)
      expect(inspection.diagnostics.detail).to.match(cause)
    }
  })

  itWith('links')('accepts only links that stay inside the stage, also once it is copied', async () => {
    const cases = [
      [{ 'lib/alias': '../generator.py', later: 'not/there/yet' }, 'prepared'],
      [{ data: user.home }, 'failed'],
      [{ 'lib/up': '../..' }, 'failed'],
      [{ back: '../case3/generator.py' }, 'failed'],
      [{ here: '.', up: 'here/../missing' }, 'failed'],
      [{ loop: 'loop' }, 'failed'],
      [{ '.modly': 'lib' }, 'failed'],
    ]
    for (const [index, [links, status]] of cases.entries()) {
      const path = await user.folder(`case${index}`, extension('1', { 'lib/a.py': '' }))
      for (const [name, target] of Object.entries(links)) await symlink(target, join(path, name))
      expect((await inspectStage(path)).inspection.status, JSON.stringify(links)).to.equal(status)
    }
  })

  itWith('data')('accepts every real manifest', async () => {
    const data = testData('manifests')
    const names = readdirSync(data).filter((name) => existsSync(join(data, name, 'manifest.json')))
    expect(names).to.have.length(44)
    for (const name of names) {
      const raw = readJson(data, name, 'manifest.json')
      const files = {
        'manifest.json': JSON.stringify(raw),
        [raw.type === 'process' ? (raw.entry ?? 'processor.js') : 'generator.py']: '',
      }
      const { inspection, manifest } = await inspectStage(await user.folder(name, files))
      expect(inspection.diagnostics, name).to.equal(null)
      expect(manifest.nodes).to.have.length(raw.nodes.length)
    }
  })
})

describe('repository names', () => {
  it('are read as people copy them', () => {
    for (const text of [
      'a/b.c',
      'a/b.c.git',
      'github.com/a/b.c',
      'https://www.github.com/a/b.c/?tab=readme#top',
      'git@github.com:a/b.c.git',
    ]) {
      expect(parseRepository(text), text).to.eql({ repo: 'a/b.c', ref: undefined })
    }
    expect(parseRepository('https://github.com/a/b/tree/fix/one')).to.eql({ repo: 'a/b', ref: 'fix/one' })
  })

  it('are nothing else', () => {
    for (const text of [
      'a',
      'a/b/c',
      '-a/b',
      'a/..',
      '../b',
      'a/b c',
      'https://github.com/a',
      'https://github.com.example.invalid/a/b',
    ]) {
      expect(parseRepository(text), text).to.equal(undefined)
    }
  })
})
