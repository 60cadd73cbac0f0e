import { basename } from 'node:path'

import type { Context } from '../../base/context.js'
import { ModlyError } from '../../base/errors.js'
import { userPath } from '../../base/system/user-paths.js'
import { convertMesh } from '../../geometry/convert.js'
import {
  type Converted,
  type Finishing,
  formatFor,
  pickFinishing,
  type Pictures,
} from '../../geometry/finishing.js'
import { type MeshFormat, requireOutputFormat } from '../../geometry/formats.js'
import { withMeshFile } from '../../modly/meshes/locate.js'
import type { BatchReport } from './batch.js'
import { findMeshes, planFiles } from './plan.js'

export interface ConvertRequest extends Finishing, Pictures {
  mesh: string[]
  out?: string | undefined
  outDir?: string | undefined
  format?: MeshFormat | undefined
  force: boolean
}

function misuse(message: string, guess = ''): ModlyError {
  return new ModlyError('INVALID_USAGE', message, {
    hint: `${guess}Give --out FILE for one mesh, or --out-dir FOLDER and --format for any number.`,
  })
}

/** With `out` it gives the one result. Otherwise it gives a report, however many meshes were found. */
export async function convertFiles(
  context: Context,
  request: ConvertRequest,
): Promise<Converted | BatchReport> {
  const { mesh, outDir, format: wanted, picture, views } = request
  const changes = { ...pickFinishing(request), picture, views, replace: request.force }
  if (request.out === undefined) {
    if (outDir === undefined && (wanted ?? formatFor(request)) === undefined) {
      const guess = mesh.length === 2 ? `Does ${mesh[1]} need --out before it? ` : ''
      throw misuse('Missing --out, --out-dir or --format.', guess)
    }
    const files = planFiles(
      await findMeshes(context, mesh),
      userPath(context.settings, outDir ?? ''),
      wanted ?? formatFor(request),
    )
    return (await import('./batch.js')).convertBatch(context, files, changes)
  }

  if (outDir !== undefined) throw misuse('--out and --out-dir exclude each other.')
  const out = userPath(context.settings, request.out)
  const format = requireOutputFormat(out)
  if (wanted && wanted !== format) throw misuse(`--format is ${wanted}, but --out is ${basename(out)}.`)
  const [input = '', ...others] = await findMeshes(context, mesh)
  if (others.length > 0) throw misuse(`--out names one file, but there are ${others.length + 1} meshes.`)
  return withMeshFile(context, input, (file) => convertMesh(context, { ...changes, file, out, format }))
}
