// A kit of stand-in nodes of every kind, and saved workflows made of them.
import { readFile } from 'node:fs/promises'
import { join, resolve } from 'node:path'

import { startFakeModly } from './fake-modly.js'
import { picture, sphereGlb, tagOf } from './probe.js'
import { rawClient } from './raw-client.js'
import { createSandbox } from './sandbox.js'
import { installStandIn } from './stand-ins.js'

const text = (id, more) => ({ id, type: 'string', default: '', ...more })
const seed = { id: 'seed', type: 'int', default: -1 }
const steps = { id: 'steps', type: 'int', default: 10, min: 1, max: 50 }
const node = (id, takes, output, params = [], more = {}) => ({
  id,
  ...(Array.isArray(takes) ? { inputs: takes } : { input: takes }),
  output,
  params_schema: [...params, text('fail')],
  ...more,
})

export const KIT = {
  id: 'kit',
  type: 'model',
  param_defaults: { steps: 20, undeclared: 1 },
  nodes: [
    node('shape', 'image', 'mesh', [seed, steps], { param_defaults: { seed: 5 } }),
    node('paint', 'text', 'image', [seed]),
    node('dream', 'text', 'mesh', [seed]),
    node('edit', ['text', 'image'], 'image'),
    node('texture', ['image', 'mesh'], 'mesh', [steps]),
    node('rig', 'mesh', 'mesh'),
    node('sides', 'image', 'mesh', [text('left_image_path'), text('back_image_path')]),
    node('many', ['image', 'image', 'image'], 'mesh'),
    node('styled', 'image', 'mesh', [text('style', { required: true })]),
    node('film', 'text', 'video'),
    node('splat', 'image', 'mesh'),
    node('points', 'image', 'mesh'),
  ],
}

const TOOLS = {
  id: 'tools',
  type: 'process',
  nodes: [
    node('polish', 'mesh', 'mesh', [steps]),
    node('expand', 'text', 'text'),
    node('speak', 'text', 'audio'),
    node('decal', ['mesh', 'image'], 'mesh'),
  ],
}

/** A user whose Modly app keeps its extensions where this Modly does. */
export async function userOf({ env, extensionsDir, modelsDir, workspaceDir }) {
  const user = await createSandbox(env)
  const settings = { extensionsDir, modelsDir, workspaceDir }
  await user.write(join(user.userDataDir, 'settings.json'), JSON.stringify(settings))
  return user
}

export const reload = ({ url }) => rawClient(url).post('/extensions/reload')

/** A Modly with the kit, by default a fake, and a user with 1.png, 2.png, 3.png and ball.glb, whose tag is 9. */
export async function setUpKit(given) {
  const modly = given ?? (await startFakeModly({ models: [] }))
  const [user, models, processes] = await Promise.all([
    userOf(modly),
    installStandIn(modly, KIT),
    installStandIn(modly, TOOLS),
  ])
  await reload(modly)
  for (const tag of [1, 2, 3]) await user.write(`${tag}.png`, picture(tag))
  await user.write('ball.glb', sphereGlb({ tag: 9, subdivisions: 1 }))
  const read = (name) => readFile(resolve(user.cwd, name))
  return {
    modly,
    user,
    /** What the kit's models, and its processes, have received. */
    models,
    processes,
    read,
    tagIn: async (name) => tagOf(await read(name)),
    make: async (...args) => (await user.data(['make', ...args])).results,
    refusal: async (...args) => (await user.json(['make', ...args])).error,
  }
}

const PLAIN_TYPES = ['image', 'text', 'mesh', 'scene', 'forEach', 'wait', 'while', 'output', 'preview']

/**
 * A workflow as Modly's editor saves it. `nodes` maps an id to `[type, params, data, more]`, where the type is one
 * of the editor's without "Node", or an extension's node. `paths` are such as `a > b > c`, with `c:1` for a handle.
 */
export function workflow(nodes, paths, top = {}) {
  return JSON.stringify({
    id: 'flow',
    name: 'Flow',
    nodes: Object.entries(nodes).map(([id, [type, params = {}, data, more]], index) => ({
      id,
      type: type.includes('/') ? 'extensionNode' : PLAIN_TYPES.includes(type) ? `${type}Node` : type,
      position: { x: index * 1000, y: 0 },
      data: { enabled: true, params, ...(type.includes('/') && { extensionId: type }), ...data },
      ...more,
    })),
    edges: paths.flatMap((path) => {
      const stops = path.split(' > ').map((stop) => stop.split(':'))
      return stops.slice(1).map(([target, handle], index) => ({
        id: `${stops[index][0]}-${target}`,
        source: stops[index][0],
        target,
        targetHandle: handle && `input-${handle}`,
      }))
    }),
    ...top,
  })
}
