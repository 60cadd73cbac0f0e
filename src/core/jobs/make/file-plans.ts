import { extname } from 'node:path'

import { invalid } from '../../base/errors.js'
import { flagOf } from '../../base/hint.js'
import { fileNameFrom } from '../../base/system/paths.js'
import { formatFor, pickFinishing } from '../../geometry/finishing.js'
import { MESH_FORMATS, type MeshFormat, writableFormatOf } from '../../geometry/formats.js'
import { SCENE_MANIFEST } from '../../modly/workspace-path.js'
import { type Kind, kindOfFileName, nounOf, usualExtension } from '../../nodes/kinds.js'
import type { Node } from '../../nodes/node.js'
import { SOURCES } from '../chain/chain.js'
import type { MakeJob, MakeRequest } from './request.js'

/** How one of a job's values is saved. */
export interface FilePlan {
  /** The id of the stage or source that gives it. */
  from: string
  kind: Kind
  label: string
  /** What follows the job's name: `.glb`, or `-smooth.glb`. */
  ending: string
  /** The format of a mesh. */
  format: MeshFormat | undefined
  /** The user asked for this format, so a result that cannot have it is an error. */
  isFormatAsked: boolean
}

/** A value that is saved, as far as it is known beforehand. */
interface Saved extends Pick<Node, 'id' | 'gives' | 'givesSplat' | 'isAssumed'> {
  from: string
  label: string
  isLabelled?: boolean | undefined
  /** Its extension, where that is not the usual one of its kind. */
  extension?: string | undefined
}

function savedValuesOf({ pipeline: { outputs } }: MakeJob): Saved[] {
  if (outputs.length === 0)
    return [{ id: 'The input', gives: 'mesh', from: SOURCES.input, label: 'finished' }]
  return outputs.map(({ stage: { id, node, params }, ...labels }) => ({
    ...node,
    ...labels,
    from: id,
    extension: node.extensionOf?.(params.sent),
  }))
}

const isSurface = ({ gives, givesSplat }: Saved) => gives === 'mesh' && !givesSplat
const nounFor = ({ gives, givesSplat }: Saved) => (givesSplat ? 'a Gaussian splat' : nounOf(gives))
const ADD_A_MODEL = 'add a node that gives a mesh with --then'

function refuseUnfinishable([main, ...others]: Saved[], options: MakeRequest): void {
  const flags = [...Object.keys(pickFinishing(options)), ...(options.format ? ['format'] : [])].map(flagOf)
  if (!main || flags.length === 0 || [main, ...others].some(isSurface)) return
  throw invalid(`${main.id} gives ${nounFor(main)}, and ${flags.join(' and ')} can only finish a mesh.`, {
    field: 'model',
    reason: 'not_a_mesh',
    hint: `Leave out ${flags.join(' and ')}, or ${ADD_A_MODEL}.`,
  })
}

/** The mesh format that `--out` names, once its extension is seen to suit the main value. */
function formatOfOut(main: Saved, { out = '', format }: MakeRequest): MeshFormat | undefined {
  if (/[/\\]$/.test(out)) {
    throw invalid(`${out} names a folder.`, {
      field: 'out',
      reason: 'not_a_file',
      hint: 'Name a file, or use --out-dir.',
    })
  }
  const extension = extname(out)
  const named = kindOfFileName(out)
  const isMesh = isSurface(main)
  if (format || (extension === '' && (out === '' || !isMesh))) return undefined
  if (extension === '') {
    throw invalid(`${out} has no extension, so no program would know the file's format.`, {
      field: 'out',
      reason: 'unsupported_format',
      hint: `Name a file such as ${out}.glb, or use --out-dir for a folder.`,
    })
  }
  if (isMesh && writableFormatOf(out)) return writableFormatOf(out)
  const suits = main.givesSplat ? /^\.(ply|splat)$/i.test(extension) : (named ?? main.gives) === main.gives
  if (isMesh ? main.isAssumed && named !== undefined && named !== 'mesh' : suits) return undefined
  const endings = (isMesh ? MESH_FORMATS : [main.extension ?? usualExtension(main.gives)]).map(
    (name) => `.${name}`,
  )
  const wantsMesh = named === 'mesh' && main.gives !== 'mesh'
  throw invalid(
    isMesh
      ? `${extension} is not a format that can be written.`
      : `${main.id} gives ${nounFor(main)}, which cannot be saved as ${extension}.`,
    {
      field: 'out',
      reason: 'unsupported_format',
      hint: wantsMesh
        ? `For a mesh, ${ADD_A_MODEL}. \`modly nodes\` lists them.`
        : `End the name in ${endings.join(', ')}${isMesh ? ', or pass --format' : ''}.`,
    },
  )
}

/** A job's files share its name where their extensions differ, and otherwise add their labels to it. */
export function planFiles(job: MakeJob): FilePlan[] {
  const { options } = job
  const values = savedValuesOf(job)
  refuseUnfinishable(values, options)
  const taken = new Set<string>()
  return values.map((value, index) => {
    const { from, gives: kind, label, extension: own } = value
    const fromOut = index === 0 ? formatOfOut(value, options) : undefined
    const asked = index === 0 || !own ? (options.format ?? fromOut ?? formatFor(options)) : undefined
    const format = isSurface(value) ? (asked ?? writableFormatOf(`a.${own ?? ''}`) ?? 'glb') : undefined
    // A scene is a folder, which its manifest stands for.
    const extension = `.${format ?? own ?? usualExtension(kind)}${kind === 'scene' ? `/${SCENE_MANIFEST}` : ''}`
    let ending = extension
    for (let number = 1; taken.has(ending) || (value.isLabelled && number === 1); number++)
      ending = `-${fileNameFrom(label)}${number > 1 ? `-${number}` : ''}${extension}`
    taken.add(ending)
    const isFormatAsked = format ? asked !== undefined : index === 0 && options.out !== undefined
    return { from, kind, label, ending, format, isFormatAsked }
  })
}
