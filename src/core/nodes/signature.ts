import { isObject, type JsonObject } from '../base/text/json.js'
import { type Kind, kindNamed } from './kinds.js'
import { declares, hasSlot, type Signature, type Slot } from './node.js'
import { defaultParams, type ParamSpec } from './params/schema.js'

const viewNamed = (name: string) => name.toLowerCase().replace(/_image(_path)?$/, '')

/** The slots that a manifest's node lists, as strings or as objects. A second of one kind is optional, as in the editor. */
function declaredSlots({ input, inputs }: JsonObject): Slot[] | undefined {
  const listed: unknown[] = Array.isArray(inputs) && inputs.length > 0 ? inputs : [input]
  const slots: Slot[] = []
  for (const item of listed) {
    const { type, required, name }: JsonObject = isObject(item) ? item : { type: item }
    if (typeof type !== 'string' || !type) continue
    const kind = kindNamed(type)
    const isFirst = !slots.some((slot) => slot.kind === kind)
    // The first picture is the upload, whatever its name.
    const view = kind === 'image' && !isFirst && typeof name === 'string' && viewNamed(name)
    slots.push(
      view ? { kind, required: required === true, view } : { kind, required: isFirst && required !== false },
    )
  }
  return slots.length > 0 ? slots.filter(({ kind }) => kind !== 'none') : undefined
}

const outputOf = ({ output }: JsonObject): Kind => (typeof output === 'string' && kindNamed(output)) || 'mesh'

/** Many nodes read a prompt or a mesh through a param, and declare no input for it. */
function withParamSlots(signature: Signature, params: ParamSpec[] | undefined): Signature {
  const implied = Object.entries({ prompt: 'text', mesh_path: 'mesh' })
    .filter(([id, kind]) => declares({ params }, id) && !hasSlot(signature, kind))
    .map(([, kind]) => ({ kind, required: false }))
  return { ...signature, takes: [...signature.takes, ...implied] }
}

/** What a model takes and gives, from its node in the manifest. */
export function modelSignature(declared: JsonObject, params: ParamSpec[] | undefined): Signature {
  const gives = outputOf(declared)
  const slots = declaredSlots(declared)
  // Modly's route needs a picture, so text-to-3D models declare one and text-to-image models often declare nothing.
  const readsPrompt = declares({ params }, 'prompt')
  const isPictureOptional = slots
    ? readsPrompt && gives !== 'image' && !Array.isArray(declared.inputs)
    : readsPrompt || gives !== 'mesh'
  const takes = (slots ?? [{ kind: 'image', required: true }]).map((slot) =>
    slot.kind === 'image' && isPictureOptional ? { ...slot, required: false } : slot,
  )
  if (!slots && isPictureOptional) takes.push({ kind: 'text', required: false })
  return withParamSlots({ takes, gives }, params)
}

/** The desktop passes on whatever arrives, so a process that declares no input gets the mesh. */
export function processSignature(declared: JsonObject, params: ParamSpec[] | undefined): Signature {
  const takes = declaredSlots(declared) ?? [{ kind: 'mesh', required: true }]
  return withParamSlots({ takes, gives: outputOf(declared) }, params)
}

/** Modly's model list does not give the kinds, so without the manifest nothing can be ruled out. */
export const ASSUMED_SIGNATURE: Signature = {
  takes: ['image', 'mesh', 'scene', 'text'].map((kind) => ({ kind, required: false })),
  gives: 'mesh',
  isAssumed: true,
}

/** What `capabilities` and `model params` show of a node. */
export function describeNode({
  takes,
  gives,
  isAssumed,
  params,
}: Signature & { params: ParamSpec[] | undefined }) {
  return {
    takes: isAssumed ? null : takes,
    gives: isAssumed ? null : gives,
    defaults: defaultParams(params ?? []),
  }
}

/** "image + mesh", with a question mark on what is optional. */
export function slotsText(takes: readonly Slot[] | null | undefined): string {
  if (!takes) return 'unknown'
  const kinds = [...new Set(takes.map(({ kind }) => kind))]
  const words = kinds.map((kind) => {
    const slots = takes.filter((slot) => slot.kind === kind)
    return `${kind}${slots.some(({ required }) => required) ? '' : '?'}${slots.length > 1 ? ` (up to ${slots.length})` : ''}`
  })
  return words.join(' + ') || 'nothing'
}
