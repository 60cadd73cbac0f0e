import { readableFormatOf } from '../formats.js'
import type { Inspector } from '../inspect.js'
import { countTriangles, imagesOf, upAxisOf } from '../mesh.js'
import { joinParts } from '../shape/join.js'
import { invert, multiply, placeCopies, turnUp } from '../shape/transform.js'
import { move, type Transform } from '../work.js'
import { isAsset, needsRealSize } from './options.js'

/** Takes out the lean of a mesh that was generated from a picture taken from above. A print has its own levelling. */
export const levelAsset: Transform = async (work, conversion) => {
  if (!isAsset(conversion) || conversion.asIs || conversion.printable) return work
  const toBed = turnUp(upAxisOf(work.mesh), 'z')
  const soFar = multiply(toBed, work.moved)
  const isTiltedByUser = ![2, 6, 10].some((at) => Math.abs(soFar[at]!) > 1 - 1e-9)
  const root = work.scene?.getRoot()
  // A rig's still pose may be in mid-stride, and its animations have their own ground.
  if (isTiltedByUser || root?.listSkins().length || root?.listAnimations().length) return work
  const { findTiltOntoBase } = await import('../printable/footing.js')
  const tilt = await findTiltOntoBase(placeCopies(joinParts(work.mesh), [toBed]))
  if (!tilt) return work
  const levelledDegrees = Number(((Math.acos(tilt[10]!) * 180) / Math.PI).toFixed(1))
  const levelled = { ...work, report: { ...work.report, levelledDegrees } }
  return move(levelled, multiply(invert(toBed)!, multiply(tilt, toBed)))
}

/** A solid has been simplified while it was made, since the result has to be checked. */
export const simplify: Transform = async (work, conversion, context) => {
  const { faces = Infinity, printable } = conversion
  if (conversion.for === 'ar' && !work.mesh.unit) throw needsRealSize()
  if (printable || (countTriangles(work.mesh) <= faces && !isAsset(conversion))) return work
  return (await import('./reduce.js')).reduce(context, work, conversion)
}

export const prepareAsset: Transform = async (work, conversion, context) => {
  const { textureSize, maxSize, lods = 1, collider, format } = conversion
  const hasTextures = format === 'glb' || format === 'usdz' || format === 'obj'
  const isAsked =
    lods > 1 || (hasTextures && [isAsset(conversion), textureSize, maxSize, collider].some(Boolean))
  const isNeeded = format === 'usdz' || work.hasMovedSeams || (work.compression && format === 'glb')
  return isAsked || isNeeded ? (await import('./prepare.js')).prepare(context, work, conversion) : work
}

export const inspectAsAsset: Inspector = ({ file, mesh, bytes }) => {
  const format = readableFormatOf(file)
  if (format !== 'glb' && format !== 'gltf') return {}
  const metals = mesh.parts.filter(({ material }) => material?.isMetalByOmission ?? !material)
  const names = [...new Set(metals.map(({ material }) => material?.name))].flatMap((name) =>
    name ? `"${name}"` : [],
  )
  const message = `${names.length > 0 ? `The material ${names.slice(0, 3).join(', ')}` : 'The mesh'} does not say how metallic it is, so viewers draw it as metal, nearly black. --for game, web or ar makes it matte.`
  const textureBytes = imagesOf(mesh).reduce((sum, image) => sum + image.bytes.length, 0)
  return {
    ...(format === 'glb' && textureBytes < bytes && { textureBytes, geometryBytes: bytes - textureBytes }),
    problems: metals.length > 0 ? [{ code: 'METAL_BY_OMISSION', message }] : [],
  }
}
