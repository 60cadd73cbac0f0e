import type { Context, Warning } from '../base/context.js'
import { checkDestination } from '../base/system/atomic-write.js'
import {
  checkFinishing,
  type Conversion,
  type Converted,
  furtherFiles,
  settleFinishing,
} from './finishing.js'
import { readableFormatOf } from './formats.js'
import { readMesh } from './read.js'
import { boundsOf } from './shape/bounds.js'
import { IDENTITY } from './shape/transform.js'
import { TRANSFORMS } from './transforms.js'
import type { Work } from './work.js'
import { writeWork } from './write.js'

async function startWork(context: Context, conversion: Conversion): Promise<Work> {
  const { file, format, inputUp, printable } = conversion
  const losses: Warning[] = []
  const warn = (warning: Warning) => void losses.push(warning)
  const read = await readMesh(file, { signal: context.signal, warn, shapeOnly: format === 'stl' })
  const mesh = inputUp ? { ...read, up: inputUp, isUpNamed: true } : read
  const keepsScene = format === 'glb' && !printable && /^gl/.test(readableFormatOf(file) ?? '')
  const whole = keepsScene ? await (await import('./scene/open.js')).openScene(context, file) : {}
  return { mesh, ...whole, losses, original: mesh, moved: IDENTITY, report: {} }
}

/** Reads a mesh, finishes it as asked, and writes it. */
export async function convertMesh(context: Context, asked: Conversion): Promise<Converted> {
  const { out, format, replace, picture } = asked
  const { signal } = context
  checkFinishing(asked, { format, hasPicture: picture !== undefined, mayHaveRealSize: true })
  const conversion = { ...asked, ...settleFinishing(asked) }
  for (const path of [out, ...furtherFiles(conversion, out)]) await checkDestination(path, { replace })

  let work = await startWork(context, conversion)
  for (const transform of TRANSFORMS) {
    signal?.throwIfAborted()
    work = await transform(work, conversion, context)
    if (!work.scene) for (const loss of work.losses.splice(0)) context.warn(loss)
  }

  // The main file comes last, so that it stands for a whole set.
  const further = [...(work.further ?? [])]
  for (const [path, one] of further) await writeWork(one, path, { format, replace, signal })
  const written = await writeWork(work, out, { format, replace, signal })
  const companions = [...written.companions, ...further.map(([path]) => path)]
  return {
    out,
    triangles: written.triangles,
    bytes: written.bytes,
    size: boundsOf(work.mesh).size,
    ...(companions.length > 0 && { companions }),
    ...work.report,
  }
}
