import { isObject, type JsonObject, listOf } from '../../base/text/json.js'

/** One input of a model or process, with where the knowledge of it comes from. */
export interface CapabilityInput {
  name: string
  location: string
  type?: string
  format?: string
  required: boolean
  source: string
  provenance: string
  verified: boolean
  available: boolean
  safety: JsonObject
  execution_surfaces: string[]
  unsupported_surfaces: string[]
  applies_to?: JsonObject
  warnings?: string[]
}

export interface Enrichment {
  declared_inputs?: CapabilityInput[]
  supplemental_inputs?: CapabilityInput[]
  enriched_inputs?: CapabilityInput[]
}

/** This model textures an existing mesh, and reads two params that its schema does not declare. */
export const TRELLIS_REFINE_ID = 'trellis2/refine'

const TRELLIS_REFINE_INPUTS = ['mesh_path', 'image_path'].map((name) => ({
  name,
  location: `params.${name}`,
  type: 'string',
  format: 'workspace-relative-path',
  required: true,
  source: 'curated_verified_runtime',
  provenance: 'verified_runtime_behavior',
  verified: true,
  safety: { rejectAbsolute: true, rejectTraversal: true, workspaceRelative: true },
  execution_surfaces: ['backend-runtime.model'],
  unsupported_surfaces: ['capability.execute', 'processRun.create'],
  applies_to: { kind: 'model', ids: [TRELLIS_REFINE_ID] },
}))

const TRUSTED_PROVENANCES = [
  'backend_enriched_schema',
  'verified_runtime_override',
  'verified_runtime_behavior',
]

const isText = (value: unknown): value is string => typeof value === 'string' && value.trim() !== ''

/** A schema's params, whether it is Modly's list or a JSON Schema. */
function schemaItems(schema: unknown): JsonObject[] {
  if (!isObject(schema) || !isObject(schema.properties)) return listOf(schema).filter(isObject)
  return Object.entries(schema.properties).map(([id, property]) => {
    const item = isObject(property) ? property : {}
    return { ...item, id, required: listOf(schema.required).includes(id) || item.required }
  })
}

function declare({ id, name: otherName, type, format, required }: JsonObject): CapabilityInput[] {
  const name = [id, otherName].find(isText)
  if (!name) return []
  return [
    {
      name,
      location: `params.${name}`,
      ...(isText(type) && { type }),
      ...(isText(format) && { format }),
      required: required === true,
      source: 'params_schema',
      provenance: 'declared_schema',
      verified: true,
      available: true,
      safety: {},
      execution_surfaces: [],
      unsupported_surfaces: [],
    },
  ]
}

function clashes(offer: JsonObject, declared: CapabilityInput[]): string[] {
  const rival = declared.find(({ location }) => location === offer.location)
  if (!rival) return []
  return (['type', 'format', 'required'] as const)
    .filter((key) => rival[key] !== undefined && offer[key] !== undefined && rival[key] !== offer[key])
    .map(
      (key) =>
        `The supplemental input at ${rival.location} conflicts with the declared ${key} (${String(rival[key])}), so it is unavailable.`,
    )
}

/** The offered input, if it is complete and verified. */
function supplement(offer: JsonObject, declared: CapabilityInput[]): CapabilityInput[] {
  const { name, location, type, format, provenance, safety, source, applies_to } = offer
  if (!isText(name) || !isText(location) || !isText(type) || !isObject(safety)) return []
  if (offer.verified !== true || !isText(provenance) || !TRUSTED_PROVENANCES.includes(provenance)) return []
  const conflicts = clashes(offer, declared)
  const warnings = [...listOf(offer.warnings).filter(isText), ...conflicts]
  return [
    {
      name,
      location,
      type,
      ...(isText(format) && { format }),
      required: offer.required === true,
      source: isText(source) ? source : 'backend',
      provenance,
      verified: true,
      available: offer.available !== false && conflicts.length === 0,
      safety,
      execution_surfaces: listOf(offer.execution_surfaces).filter(isText),
      unsupported_surfaces: listOf(offer.unsupported_surfaces).filter(isText),
      ...(isObject(applies_to) && { applies_to }),
      ...(warnings.length > 0 && { warnings }),
    },
  ]
}

function offersOf({ id, enriched_schema: schema }: JsonObject): JsonObject[] {
  const curated = id === TRELLIS_REFINE_ID ? TRELLIS_REFINE_INPUTS : []
  const offered = listOf(isObject(schema) && schema.supplemental_inputs).filter(isObject)
  return [
    ...curated,
    ...offered.filter((offer) => !curated.some(({ location }) => location === offer.location)),
  ]
}

/** Adds an entry's inputs, with what it declares kept apart from what is otherwise known of it. */
export function enrich<Entry extends JsonObject>(entry: Entry): Entry & Enrichment {
  const schema = entry.params_schema ?? entry.paramsSchema
  if (schema === undefined && entry.enriched_schema === undefined && entry.id !== TRELLIS_REFINE_ID)
    return entry

  const declared = schemaItems(schema).flatMap(declare)
  const supplemental = offersOf(entry).flatMap((offer) => supplement(offer, declared))
  const enriched = [...declared]
  for (const input of supplemental) {
    if (input.available && !enriched.some(({ location }) => location === input.location)) enriched.push(input)
  }
  return {
    ...entry,
    declared_inputs: declared,
    supplemental_inputs: supplemental,
    enriched_inputs: enriched,
    warnings: [...[entry.warnings ?? []].flat(), ...supplemental.flatMap(({ warnings = [] }) => warnings)],
  }
}
