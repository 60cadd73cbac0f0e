import type { MeshFormat } from '../../geometry/formats.js'
import type { ParamSources } from '../../nodes/params/gather.js'

/** What `modly make` was asked for. */
export interface MakeRequest extends ParamSources {
  inputs: string[]
  model?: string | undefined
  refineModel?: string | undefined
  faces?: number | undefined
  format?: MeshFormat | undefined
  out?: string | undefined
  outDir?: string | undefined
  preview: boolean
  force: boolean
  dryRun: boolean
}
