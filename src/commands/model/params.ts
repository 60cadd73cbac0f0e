import * as z from 'zod'

import { defineCommand } from '../../cli/define-command.js'
import { positional, text } from '../../cli/fields.js'
import { table } from '../../cli/layout.js'
import { rawCell } from '../../cli/raw-text.js'
import type { Context } from '../../core/base/context.js'
import { INFLATE_MODEL, INFLATE_MODEL_ID } from '../../core/nodes/built-in/inflate-model.js'
import { fetchModelParams, requireModel, withModelSuggestions } from '../../core/modly/models.js'
import { type ParamSpec, readParamSpecs } from '../../core/nodes/params/schema.js'
import { count } from '../../core/base/text/format.js'
import { isObject } from '../../core/base/text/json.js'

async function paramsOf(context: Context, modelId: string): Promise<unknown> {
  if (modelId === INFLATE_MODEL_ID) return INFLATE_MODEL.params_schema
  // A tool refuses an id that is not listed, where the command reports what Modly says of it.
  if (context.surface === 'mcp') await requireModel(context, modelId, [INFLATE_MODEL_ID])
  return withModelSuggestions(context, modelId, fetchModelParams(context, modelId), [INFLATE_MODEL_ID])
}

function allowedValues({ options, min, max }: ParamSpec): string | undefined {
  if (options) return options.map(String).join(', ')
  if (min === undefined) return max === undefined ? undefined : `up to ${max}`
  return max === undefined ? `from ${min}` : `${min} to ${max}`
}

function render({ modelId, params }: { modelId: string; params: unknown }): string {
  const declared = Array.isArray(params) ? params.filter(isObject) : []
  const rows = readParamSpecs(params).map((spec) => {
    const { label, tooltip } = declared.find(({ id }) => id === spec.id) ?? {}
    const fallback = spec.default === undefined ? undefined : JSON.stringify(spec.default)
    return [spec.id, spec.type, fallback, allowedValues(spec), rawCell(tooltip ?? label)]
  })
  return rows.length > 0
    ? table(['id', 'type', 'default', 'values', 'about'], rows)
    : `${modelId} declares no params.`
}

export default defineCommand({
  summary: "List a model's params, with their defaults and limits.",
  description: 'Give them to `modly make` as --param id=value.',
  examples: ['modly model params triposg/generate', 'modly model params builtin/inflate'],
  input: { modelId: positional(text('An exact model id.')) },
  output: z.object({ modelId: z.string(), params: z.unknown() }),
  execute: async ({ modelId }, context) => ({ modelId, params: await paramsOf(context, modelId) }),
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
