import { readFile, rm } from 'node:fs/promises'
import { join, relative, resolve, sep } from 'node:path'

import { make } from '../../dist/core/jobs/make/make.js'
import { contextOf } from '../support/context.js'
import { setUpKit } from '../support/kit.js'

/**
 * The kit, with a `kit/shape` that gives another shape each time: the mesh of the nth generation has the tag 100 + n.
 * `make` runs in this process, and gives its report with `error` and `warnings`, whether or not it failed.
 */
export async function setUpShapes(given) {
  const kit = await setUpKit(given)
  const { modly, user } = kit
  /** Gives further params for a generation, from those that it was sent. */
  let meddle = () => ({})
  modly.override('POST /generate/from-image', ({ form }, usual) => {
    const params = JSON.parse(form.params)
    form.params = JSON.stringify({ tag: 101 + modly.generations.length, ...params, ...meddle(params, form) })
    return usual()
  })
  async function makeHere(inputs, request = {}, own = {}) {
    const warnings = []
    const context = { ...contextOf({ ...user, ...own }), warn: (warning) => warnings.push(warning) }
    const asked = { inputs: [inputs].flat(), model: 'kit/shape', ...request }
    const report = await make({ ...context, signal: own.signal ?? context.signal }, asked).catch((error) => ({
      ...error.data,
      error,
    }))
    const names = report.results?.map(({ out }) => relative(own.cwd ?? user.cwd, out).replaceAll(sep, '/'))
    return { ...report, first: report.results?.[0], names, codes: warnings.map(({ code }) => code), warnings }
  }
  return {
    ...kit,
    make: makeHere,
    meddle: (change) => (meddle = change),
    seeds: () => modly.generations.map(({ params }) => params.seed),
    text: (name) => readFile(resolve(user.cwd, name), 'utf8'),
    remove: (name) => rm(join(user.cwd, name), { recursive: true }),
    emptyWorkspace: () => rm(join(modly.workspaceDir, 'Workflows'), { recursive: true }),
  }
}
