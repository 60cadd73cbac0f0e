import type { Context } from '../base/context.js'
import { checkDestination } from '../base/system/atomic-write.js'
import type { Conversion, Converted } from './finishing.js'
import { readableFormatOf } from './formats.js'
import { memoize } from './memoize.js'
import { type Material, type Mesh, upAxisOf } from './mesh.js'
import { placeMesh } from './placement.js'
import { readMesh } from './read.js'
import { boundsOf } from './shape/bounds.js'
import { joinParts } from './shape/join.js'
import { mergePositions } from './shape/merge-positions.js'
import { findProblems } from './soundness.js'
import { writeMesh } from './write.js'

/** STL and 3MF are for printing, where an open or inside-out surface fails later and less clearly. */
function warnIfUnprintable({ warn }: Context, mesh: Mesh): void {
  const problems = findProblems(mergePositions(joinParts(mesh))).filter(
    ({ code }) => code !== 'FLOATERS' && code !== 'INNER_VOIDS',
  )
  if (problems.length === 0) return
  const faults = problems.map(({ message }) => message).join(' ')
  warn({
    code: 'NOT_PRINTABLE',
    message: `The mesh may not print. ${faults} --printable makes a solid of it.`,
  })
}

function warnIfLying({ warn }: Context, mesh: Mesh, { height, up }: Conversion): void {
  const axis = upAxisOf(mesh)
  if (height === undefined || up !== undefined || axis === 'z') return
  warn({
    code: 'LIES_ON_ITS_SIDE',
    message: `The height is along ${axis}, and slicers take z as up. --up z stands the mesh up.`,
  })
}

/** 3MF is written with plain and vertex colours only. Seams that it cannot show should not hold back simplifying. */
function withoutTextures(mesh: Mesh): Mesh {
  const plain = memoize((material: Material) => ({ ...material, textures: {} }))
  const parts = mesh.parts.map(({ uvs, normals, material, ...part }) => ({
    ...part,
    material: material && plain(material),
  }))
  return { ...mesh, parts }
}

async function finish(context: Context, source: Mesh, conversion: Conversion) {
  if (conversion.printable) {
    const { makePrintable } = await import('./printable/printable.js')
    return makePrintable(context, source, conversion)
  }
  const { faces } = conversion
  const simplified = faces
    ? await (await import('./simplify/budget.js')).simplifyMesh(context, source, faces)
    : source
  const mesh = placeMesh(simplified, conversion)
  if (conversion.format === 'stl' || conversion.format === '3mf') {
    warnIfUnprintable(context, mesh)
    warnIfLying(context, mesh, conversion)
  }
  return { mesh, report: undefined }
}

/** Reads a mesh, finishes it as asked, and writes it. */
export async function convertMesh(context: Context, conversion: Conversion): Promise<Converted> {
  const { file, out, format, replace } = conversion
  const { signal, warn } = context
  await checkDestination(out, { replace })
  if (format === 'glb' && !conversion.printable && /^gl/.test(readableFormatOf(file) ?? '')) {
    const shape = await readMesh(file, { signal, shapeOnly: true })
    const rewritten = await (await import('./scene/rewrite.js')).rewriteScene(context, conversion, shape)
    if (rewritten) return rewritten
  }
  const source = await readMesh(file, { signal, warn, shapeOnly: format === 'stl' })
  const { mesh, report } = await finish(
    context,
    format === '3mf' ? withoutTextures(source) : source,
    conversion,
  )
  const { bytes, triangles, companions } = await writeMesh(mesh, out, { format, replace, signal })
  return {
    out,
    triangles,
    bytes,
    size: boundsOf(mesh).size,
    ...(companions.length > 0 && { companions }),
    ...(report && { printable: report }),
  }
}
