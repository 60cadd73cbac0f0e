import { extname } from 'node:path'

import { invalid } from '../../base/errors.js'
import { fileNameFrom } from '../../base/system/paths.js'
import { pickFinishing } from '../../geometry/finishing.js'
import { MESH_FORMATS, type MeshFormat, writableFormatOf } from '../../geometry/formats.js'
import { kindOfFileName, nounOf, usualExtension } from '../../nodes/kinds.js'
import type { Output, Pipeline } from '../../steps/pipeline.js'
import type { MakeRequest } from './request.js'

/** How one output of a pipeline is saved. */
export interface FilePlan {
  output: Output
  /** What follows the job's name: `.glb`, or `-smooth.glb`. */
  ending: string
  /** The format of a mesh. */
  format: MeshFormat | undefined
  /** The user asked for this format, so a result that cannot have it is an error. */
  isFormatAsked: boolean
}

const flagOf = (option: string) => `--${option.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`

export function finishingFlags(request: MakeRequest): string[] {
  return [...Object.keys(pickFinishing(request)), ...(request.format ? ['format'] : [])].map(flagOf)
}

const isSurface = ({ stage: { node } }: Output) => node.gives === 'mesh' && !node.givesSplat

function refuseUnfinishable({ outputs }: Pipeline, request: MakeRequest): void {
  const flags = finishingFlags(request)
  const node = outputs[0]?.stage.node
  if (!node || flags.length === 0 || outputs.some(isSurface)) return
  const given = node.givesSplat ? 'a Gaussian splat' : nounOf(node.gives)
  throw invalid(`${node.id} gives ${given}, and ${flags.join(' and ')} can only finish a mesh.`, {
    field: 'model',
    reason: 'not_a_mesh',
    hint: `Leave out ${flags.join(' and ')}, or add a node that gives a mesh with --then.`,
  })
}

/** The mesh format that `--out` names, once its extension is seen to suit the main output. */
function formatOfOut({ stage: { node } }: Output, { out = '', format }: MakeRequest): MeshFormat | undefined {
  if (/[/\\]$/.test(out)) {
    throw invalid(`${out} names a folder.`, {
      field: 'out',
      reason: 'not_a_file',
      hint: 'Name a file, or use --out-dir.',
    })
  }
  const extension = extname(out)
  const named = kindOfFileName(out)
  if (format || extension === '') return undefined
  const isMesh = node.gives === 'mesh' && !node.givesSplat
  if (isMesh && writableFormatOf(out)) return writableFormatOf(out)
  const suits = node.givesSplat ? /^\.(ply|splat)$/i.test(extension) : (named ?? node.gives) === node.gives
  if (isMesh ? node.isAssumed && named !== undefined && named !== 'mesh' : suits) return undefined
  const endings = isMesh ? MESH_FORMATS : [node.extensionOf?.({}) ?? usualExtension(node.gives)]
  throw invalid(
    isMesh
      ? `${extension} is not a format that can be written.`
      : `${node.id} gives ${node.givesSplat ? 'a Gaussian splat' : nounOf(node.gives)}, which cannot be saved as ${extension}.`,
    {
      field: 'out',
      reason: 'unsupported_format',
      hint: `End the name in ${endings.map((name) => `.${name}`).join(', ')}${isMesh ? ', or pass --format' : ''}.`,
    },
  )
}

/** Outputs share the job's name where their extensions differ, and otherwise add their labels to it. */
export function planFiles(pipeline: Pipeline, request: MakeRequest): FilePlan[] {
  refuseUnfinishable(pipeline, request)
  const taken = new Set<string>()
  return pipeline.outputs.map((output, index) => {
    const { node, params } = output.stage
    const fromOut = index === 0 ? formatOfOut(output, request) : undefined
    const own = node.extensionOf?.(params.sent)
    const asked = index === 0 || !own ? (request.format ?? fromOut) : undefined
    const format = isSurface(output) ? (asked ?? writableFormatOf(`a.${own ?? ''}`) ?? 'glb') : undefined
    const extension = `.${format ?? own ?? usualExtension(node.gives)}`
    let ending = extension
    for (let number = 1; taken.has(ending) || (output.isLabelled && number === 1); number++)
      ending = `-${fileNameFrom(output.label)}${number > 1 ? `-${number}` : ''}${extension}`
    taken.add(ending)
    return { output, ending, format, isFormatAsked: format !== undefined && asked !== undefined }
  })
}
