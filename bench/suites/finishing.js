// Every way to finish or look at a mesh, through MCP against the shell. MODLY_BENCH_PAIRS names other inputs.
import { join } from 'node:path'

import { flagOf } from '../../dist/core/base/hint.js'
import { encodeGlb } from '../../dist/core/geometry/write.js'
import { doll, photograph } from '../../test/support/figures.js'
import { startRawServer } from '../../test/support/raw-server.js'
import { createSandbox } from '../../test/support/sandbox.js'
import { dollOf, pairsIn } from '../inputs.js'
import { measureCall, measureModly } from '../measure.js'

/** A name, a `mesh` command and its input. */
const featuresWith = (picture) => [
  ['Inspect as a print', 'inspect', { height: '80mm' }],
  ['Check against the picture', 'inspect', { picture }],
  ['Preview', 'preview', { out: 'out.png' }],
  ['Turntable', 'preview', { turntable: true, out: 'out.webp' }],
  ['Size and turn', 'convert', { height: '1m', turn: 'y=180', origin: 'bottom', out: 'out.glb' }],
  ['Paint', 'convert', { picture, paint: true, out: 'out.glb' }],
  ['Print', 'convert', { for: 'print', height: '80mm', out: 'out.stl' }],
  ['Colour print', 'convert', { for: 'print', height: '80mm', picture, colors: 4, out: 'out.3mf' }],
  ['Game, 3 LODs, collider', 'convert', { for: 'game', picture, lods: 3, collider: true, out: 'out.glb' }],
  ['Web', 'convert', { for: 'web', picture, out: 'out.glb' }],
  ['Web within 300 KB', 'convert', { for: 'web', picture, maxSize: '300KB', out: 'out.glb' }],
  ['AR', 'convert', { for: 'ar', height: '1m', picture, out: 'out.usdz' }],
]

async function dolls(sandbox) {
  await sandbox.write('doll.png', await (await photograph(doll(64), undefined, { side: 1024 })).toBuffer())
  const pairs = []
  for (const [name, triangles] of Object.entries({ small: 10_000, large: 500_000 })) {
    const mesh = await sandbox.write(`${name}.glb`, await encodeGlb(dollOf(triangles)))
    pairs.push({ name, mesh, picture: join(sandbox.cwd, 'doll.png') })
  }
  return pairs
}

export default async function* finishingSuite() {
  const sandbox = await createSandbox()
  const folder = process.env.MODLY_BENCH_PAIRS
  const server = startRawServer(sandbox, ['--toolsets', 'mesh'])
  await server.initialize()

  for (const { name, mesh, picture } of await (folder ? pairsIn(folder) : dolls(sandbox))) {
    for (const [feature, command, given] of featuresWith(picture)) {
      const input = { ...given, ...(given.out && { out: join(sandbox.cwd, given.out), force: true }) }
      const flags = Object.entries(input).map(
        ([field, value]) => flagOf(field) + (value === true ? '' : `=${value}`),
      )
      const shell = await measureModly(sandbox, ['mesh', command, mesh, ...flags])
      const mcp = await measureCall(async () => {
        const result = await server.call(`modly.mesh.${command}`, { mesh, ...input })
        if (result.isError) throw new Error(result.content[0].text)
      })
      const figure = `${feature}, ${name}: MCP against the shell`
      yield { figure, value: mcp.ms, baseline: shell.ms, unit: 'ms' }
    }
  }
}
