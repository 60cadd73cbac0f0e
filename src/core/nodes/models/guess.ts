import { declares, type Node, shortName, type Slot } from '../node.js'

const REFINES = /refine|paint|projection|^(re)?textur(e|ing|er)\b/i
const REWORKS_MESH = /retopo|remesh|segment|decompos|unwrap|\brig/i
const READS_TEXT = /(text|txt|prompt)[-_ ]?(to|2)|\bt2[a-z3]/i

const needed = (kind: string): Slot => ({ kind, required: true })
const optional = (kind: string): Slot => ({ kind, required: false })

/** What a model without a manifest probably takes, going by its name and its params. */
export function guessSlots(node: Pick<Node, 'id' | 'params'>): Slot[] {
  const name = shortName(node).replaceAll('_', '-')
  const readsPrompt = declares(node, 'prompt')
  const prompt = readsPrompt ? [optional('text')] : []
  if (REFINES.test(name) || declares(node, 'mesh_path')) return [needed('image'), needed('mesh'), ...prompt]
  if (REWORKS_MESH.test(name)) return [needed('mesh'), ...prompt]
  if (READS_TEXT.test(name)) return [needed('text')]
  // No published model with a prompt param makes a mesh from a picture alone.
  return readsPrompt ? [optional('image'), needed('text')] : [needed('image')]
}
