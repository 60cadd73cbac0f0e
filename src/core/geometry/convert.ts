import type { Context, Warning } from '../base/context.js'
import { checkDestination } from '../base/system/atomic-write.js'
import { exists } from '../base/system/files.js'
import {
  checkFinishing,
  type Conversion,
  type Converted,
  furtherFiles,
  settleFinishing,
} from './finishing.js'
import { readableFormatOf } from './formats.js'
import { memoize } from './memoize.js'
import type { Material, Mesh } from './mesh.js'
import { readMesh } from './read.js'
import { boundsOf } from './shape/bounds.js'
import { IDENTITY } from './shape/transform.js'
import { TRANSFORMS } from './transforms.js'
import type { Work } from './work.js'
import { writeWork } from './write.js'

function matteByDefault(mesh: Mesh): Mesh {
  const matte = memoize((material: Material) => ({ ...material, metallic: 0, isMetalByOmission: false }))
  const parts = mesh.parts.map((part) =>
    part.material?.isMetalByOmission ? { ...part, material: matte(part.material) } : part,
  )
  return { ...mesh, parts }
}

async function startWork(context: Context, conversion: Conversion): Promise<Work> {
  const { file, format, inputUp, printable, picture } = conversion
  const losses: Warning[] = []
  const warn = (warning: Warning) => void losses.push(warning)
  // A picture is fitted by colour too, and must turn an STL as it turns a GLB.
  const shapeOnly = format === 'stl' && picture === undefined
  const read = await readMesh(file, { signal: context.signal, warn, shapeOnly })
  const mesh = {
    ...(conversion.for ? matteByDefault(read) : read),
    ...(inputUp && { up: inputUp, isUpNamed: true }),
  }
  const keepsScene = format === 'glb' && !printable && /^gl/.test(readableFormatOf(file) ?? '')
  const whole = keepsScene ? await (await import('./scene/open.js')).openScene(context, conversion, mesh) : {}
  return { mesh, ...whole, losses, original: mesh, moved: IDENTITY, report: {} }
}

/** Reads a mesh, finishes it as asked, and writes it. */
export async function convertMesh(context: Context, asked: Conversion): Promise<Converted> {
  const { out, format, replace, picture } = asked
  const { signal } = context
  checkFinishing(asked, { format, hasPicture: picture !== undefined, mayHaveRealSize: true })
  const conversion = { ...asked, ...settleFinishing(asked) }
  for (const path of [out, ...furtherFiles(conversion, out)]) await checkDestination(path, { replace: true })

  let work = await startWork(context, conversion)
  for (const transform of TRANSFORMS) {
    signal.throwIfAborted()
    work = await transform(work, conversion, context)
    if (!work.scene) for (const loss of work.losses.splice(0)) context.warn(loss)
  }

  const write = (one: Work, path: string) => writeWork(one, path, { format, replace, signal })
  // The main file stands for a whole set, so it is written last. If it is there already, it is compared first.
  const found = !replace && (await exists(out)) ? await write(work, out) : undefined
  const companions: string[] = []
  for (const [path, one] of work.further ?? []) companions.push(path, ...(await write(one, path)).companions)
  const written = found ?? (await write(work, out))
  companions.unshift(...written.companions)
  return {
    out,
    triangles: written.triangles,
    bytes: written.bytes,
    size: boundsOf(work.mesh).size,
    ...(companions.length > 0 && { companions }),
    ...work.report,
  }
}
