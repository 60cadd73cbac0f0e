import * as z from 'zod'

import { defineCommand } from '../../cli/define-command.js'
import { positional, text } from '../../cli/fields.js'
import { lines, rawCell, table } from '../../cli/layout.js'
import { count } from '../../core/base/text/format.js'
import { isObject } from '../../core/base/text/json.js'
import { isBlank } from '../../core/nodes/params/check.js'
import { type NodeParams, readNodeParams } from '../../core/nodes/params/describe.js'
import { type ParamSpec, readParamSpecs } from '../../core/nodes/params/schema.js'
import { slotsText } from '../../core/nodes/signature.js'

function allowedValues({ options, min, max }: ParamSpec): string | undefined {
  if (options) return options.map(String).join(', ')
  if (min === undefined) return max === undefined ? undefined : `up to ${max}`
  return max === undefined ? `from ${min}` : `${min} to ${max}`
}

function render({ modelId, params, takes, gives }: NodeParams): string {
  const declared = Array.isArray(params) ? params.filter(isObject) : []
  const rows = readParamSpecs(params).map((spec) => {
    const { label, tooltip } = declared.find(({ id }) => id === spec.id) ?? {}
    const fallback =
      spec.required && isBlank(spec.default)
        ? 'required'
        : spec.default === undefined
          ? undefined
          : JSON.stringify(spec.default)
    return [spec.id, spec.type, fallback, allowedValues(spec), rawCell(tooltip ?? label)]
  })
  return lines(
    rows.length > 0
      ? table(['id', 'type', 'default', 'values', 'about'], rows)
      : `${modelId} declares no params.`,
    gives !== null && `\nIt takes ${slotsText(takes)}, and gives ${gives}.`,
  )
}

export default defineCommand({
  summary: 'Show what a model or process takes and gives, and its params with the defaults that are sent.',
  description: 'Give them to `modly make` as --param id=value.',
  examples: ['modly model params triposg/generate', 'modly model params builtin/inflate'],
  input: { modelId: positional(text('An exact id of a model or process.')) },
  output: z.object({
    modelId: z.string(),
    params: z.unknown(),
    takes: z
      .array(z.object({ kind: z.string(), required: z.boolean(), view: z.string().optional() }))
      .nullable(),
    gives: z.string().nullable(),
    defaults: z.record(z.string(), z.unknown()),
  }),
  execute: ({ modelId }, context) => readNodeParams(context, modelId),
  render,
  tool: {
    name: 'modly.model.params',
    title: 'Model params',
    description:
      "List the params that a model's runs take, each with its type, default, and range or options.",
    effect: 'reads',
    summarize: ({ modelId, params }) => `${modelId} has ${count(readParamSpecs(params).length, 'param')}.`,
  },
})
