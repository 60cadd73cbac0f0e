import { mkdir, readdir } from 'node:fs/promises'
import { join } from 'node:path'

import { expect } from 'chai'

import { startFakeModly } from '../support/fake-modly.js'
import { picture } from '../support/probe.js'
import { createSandbox } from '../support/sandbox.js'

/**
 * A user with 1.png and 2.png, and a Modly behind a tunnel. The user's own Modly app has folders with the very paths
 * that the other reports, which `twins` names.
 */
export async function setUpElsewhere(options = {}) {
  const user = await createSandbox()
  const modly = await startFakeModly({ ...options, elsewhere: user.userDataDir })
  Object.assign(user.env, modly.env)
  const twins = Object.fromEntries(
    ['workspace', 'models', 'extensions'].map((name) => [name, join(user.userDataDir, name)]),
  )
  for (const folder of Object.values(twins)) await mkdir(folder, { recursive: true })
  for (const tag of [1, 2]) await user.write(`${tag}.png`, picture(tag))
  return { modly, user, twins }
}

export const filesIn = async (folder) => (await readdir(folder, { recursive: true })).sort()

export const postsTo = ({ requests }) =>
  requests.filter(({ method }) => method === 'POST').map(({ path }) => path)

export function expectMustRunThere({ code, error }, label) {
  expect([code, error?.code], label).to.eql([7, 'VALIDATION_ERROR'])
  expect(error.message, label).to.contain('is on another machine')
  expect(error.hint, label).to.contain('Run this command where Modly is.')
}
