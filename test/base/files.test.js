import { chmod, lstat, readdir, readFile, stat, symlink } from 'node:fs/promises'
import { basename, join } from 'node:path'

import { expect } from 'chai'
import * as z from 'zod'

import {
  partialPathFor,
  sweepPartialFiles,
  writeAtomically,
} from '../../dist/core/base/system/atomic-write.js'
import { exists, removeInside } from '../../dist/core/base/system/files.js'
import { readRecord, readRecordOrWarn, writeRecord } from '../../dist/core/base/system/records.js'
import { has, itWith } from '../support/needs.js'
import { createSandbox } from '../support/sandbox.js'

const failureOf = (promise) =>
  promise.then(
    () => expect.fail('It succeeded.'),
    (error) => error,
  )

describe('files', () => {
  let user, path
  beforeEach(async () => {
    user = await createSandbox()
    path = join(user.cwd, 'a.txt')
  })

  describe('an atomic write', () => {
    it('shows the old file until the end, and leaves it alone if the source fails', async () => {
      await user.write(path, 'old')
      async function* breaking() {
        yield 'new'
        throw new Error(`Broke off beside the ${await readFile(path, 'utf8')} file`)
      }
      expect((await failureOf(writeAtomically(path, breaking(), { replace: true }))).message).to.equal(
        'Broke off beside the old file',
      )
      expect([await readdir(user.cwd), await readFile(path, 'utf8')]).to.eql([['a.txt'], 'old'])
    })

    it('lets exactly one of several writers take a name', async () => {
      const outcomes = await Promise.allSettled(
        ['0', '1', '2', '3'].map((text) => writeAtomically(path, text, { replace: false })),
      )
      const reasons = outcomes.map(({ reason }) => reason?.details.reason)
      expect(reasons.filter((reason) => reason === 'output_exists')).to.have.length(3)
      expect([await readdir(user.cwd), await readFile(path, 'utf8')]).to.eql([
        ['a.txt'],
        String(reasons.indexOf(undefined)),
      ])
    })

    itWith('links', 'modes')('keeps the link and the mode of what it replaces', async () => {
      const real = await user.write('dotfiles/a.txt', 'old')
      await chmod(real, 0o600)
      await symlink(real, path)
      await writeAtomically(path, 'new', { replace: true })
      expect([
        (await lstat(path)).isSymbolicLink(),
        await readFile(real, 'utf8'),
        (await stat(real)).mode & 0o777,
      ]).to.eql([true, 'new', 0o600])
    })

    it('names the file when it cannot be stored', async () => {
      const blocked = join(await user.write(path, ''), 'b.txt')
      const error = await failureOf(writeAtomically(blocked, '', { replace: true }))
      expect([error.code, error.details.path]).to.eql(['STORAGE_FAILED', blocked])
    })

    it('has its leftovers swept only once their process is gone', async () => {
      const ours = await user.write(partialPathFor(path), '')
      await user.write('.a.txt.99999999-abc.modly-partial', '')
      await sweepPartialFiles(user.cwd)
      expect(await readdir(user.cwd)).to.eql([basename(ours)])
    })
  })

  describe('a recursive delete', () => {
    let root, kept
    beforeEach(async () => {
      root = join(user.cwd, 'root')
      await user.write('root/inner/a.txt', '')
      kept = await user.write('root-beside/kept.txt', '')
      if (has('links')) await symlink(join(user.cwd, 'root-beside'), join(root, 'link'), 'junction')
    })

    it('refuses the root, and anything outside it by any way', async () => {
      for (const target of [
        root,
        `${root}/inner/..`,
        `${root}-beside`,
        `${root}/../root-beside`,
        ...(has('links') ? [join(root, 'link', 'kept.txt')] : []),
      ]) {
        expect((await failureOf(removeInside(root, target))).message, target).to.contain('Refused to delete')
      }
      expect([await exists(kept), await readdir(root)]).to.eql([
        true,
        has('links') ? ['inner', 'link'] : ['inner'],
      ])
    })

    it('removes a folder, and of a link only the link', async () => {
      for (const name of ['inner', 'link', 'absent']) await removeInside(root, join(root, name))
      expect([await exists(kept), await readdir(root)]).to.eql([true, []])
    })
  })

  describe('a record', () => {
    const format = { name: 'note', version: 1, schema: z.object({ text: z.string() }) }

    it('is stored with its version, for the user alone', async () => {
      await writeRecord(path, format, { text: 'hello' })
      expect(JSON.parse(await readFile(path))).to.eql({ formatVersion: 1, text: 'hello' })
      expect(await readRecord(path, format)).to.eql({ text: 'hello' })
      if (process.platform !== 'win32') expect((await stat(path)).mode & 0o077).to.equal(0)
    })

    it('is reported and skipped when damaged or from a newer release', async () => {
      const cases = {
        '{"formatVer': 'damaged',
        '{"formatVersion":1,"text":1}': 'damaged',
        '{"formatVersion":2}': 'newer release',
      }
      for (const [text, words] of Object.entries(cases)) {
        const warnings = []
        const record = await readRecordOrWarn(await user.write(path, text), format, (warning) =>
          warnings.push(warning),
        )
        expect([record, warnings.length]).to.eql([undefined, 1])
        expect(warnings[0].message).to.contain(words)
      }
    })
  })
})
