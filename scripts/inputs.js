// The inputs of commands and tools as flat lists, for the reference pages and the compatibility snapshot.

export const commandName = ({ id }) => `modly ${id.replaceAll(':', ' ')}`

export const isGlobal = (flag) => flag.helpGroup === 'GLOBAL'

/** `boolean`, `number`, `json` or `value`. */
export function flagType({ type, helpValue = '<value>' }) {
  return type === 'boolean' ? type : helpValue.slice(1, -1)
}

export function schemaType(schema) {
  const alternatives = schema.anyOf ?? schema.oneOf
  if (alternatives) return [...new Set(alternatives.map(schemaType))].join(' or ')
  const type = [schema.type ?? 'any'].flat().join(' or ')
  return type === 'array' ? `list of ${schemaType(schema.items ?? {})}` : type
}

/** Every property of a JSON Schema, nested ones too, with paths such as `steps[].id`. */
export function schemaFields(schema = {}, parent = '') {
  if (schema.items) return schemaFields(schema.items, `${parent}[]`)
  if (schema.anyOf) return schema.anyOf.flatMap((alternative) => schemaFields(alternative, parent))
  return Object.entries(schema.properties ?? {}).flatMap(([key, field]) => {
    const path = parent ? `${parent}.${key}` : key
    return [
      { path, schema: field, required: schema.required?.includes(key) ?? false },
      ...schemaFields(field, path),
    ]
  })
}
