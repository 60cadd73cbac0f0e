import { join } from 'node:path'
import { serialize } from 'node:v8'

import * as z from 'zod'

import type { Context } from '../../base/context.js'
import { ignoring } from '../../base/debug.js'
import { hashFile } from '../../base/system/file-hash.js'
import { readRecord, type RecordFormat, writeRecord } from '../../base/system/records.js'
import { sha256 } from '../../base/text/digest.js'
import type { Mesh } from '../mesh.js'
import type { Sighting } from './check.js'

// Comparing a mesh with its picture takes longer than most finishing, and one take is often finished in several ways.

const kept = z.object({ sighting: z.custom<Sighting>().optional() })
const FORMAT: RecordFormat<z.infer<typeof kept>> = { name: 'kept fit', version: 1, schema: kept }

/** Raise it when the fit or the checks change what they give. */
const METHOD = 1

export const fitsFolder = ({ settings }: Context) => join(settings.stateDir, 'fits')

/** Gives what `compare` gave before for this mesh and picture, or else calls it and keeps what it gives. */
export async function keptSighting(
  context: Context,
  mesh: Mesh,
  picture: string,
  compare: () => Promise<Sighting | undefined>,
): Promise<Sighting | undefined> {
  // The whole mesh counts, colours included, since the fit draws it.
  const key = sha256(serialize([METHOD, await hashFile(picture), mesh]))
  const path = join(fitsFolder(context), `${key}.json`)
  const earlier = await readRecord(path, FORMAT).catch(ignoring('reading a kept fit'))
  if (earlier) return earlier.sighting
  const sighting = await compare()
  if (!context.isReadOnly) await writeRecord(path, FORMAT, { sighting }).catch(ignoring('keeping a fit'))
  return sighting
}
