import * as z from 'zod'

import { manifestShape } from '../../dist/core/ext-dev/manifest-shape.js'

/** ajv's strict mode refuses a list of types. */
function withoutTypeLists(_key, node) {
  if (!Array.isArray(node?.type)) return node
  const { type: types, ...rest } = node
  return { ...rest, anyOf: types.map((type) => ({ type })) }
}

export default () => {
  const { $schema, ...shape } = z.toJSONSchema(manifestShape, {
    target: 'draft-7',
    override: ({ jsonSchema: node }) => delete node.additionalProperties,
  })
  const schema = {
    $schema,
    title: 'Modly extension manifest',
    description:
      'The manifest.json of a Modly extension, as Modly 0.4.1 reads it, with the keys for weights that 0.4.3 adds. Modly ignores other keys.',
    ...shape,
    if: { properties: { type: { const: 'process' } }, required: ['type'] },
    else: {
      properties: { generator_class: { type: 'string', minLength: 1 } },
      required: ['generator_class'],
    },
  }
  return { 'schemas/manifest.schema.json': `${JSON.stringify(schema, withoutTypeLists, 2)}\n` }
}
