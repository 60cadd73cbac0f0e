import { stat } from 'node:fs/promises'

import * as z from 'zod'

import type { Context } from '../../base/context.js'
import { invalid } from '../../base/errors.js'
import { truncate } from '../../base/text/format.js'
import { checkJsonLimits, type JsonObject } from '../../base/text/json.js'
import { findWorkspaceFile } from '../../modly/workspace.js'
import { kindOfFileName } from '../../nodes/kinds.js'
import { type BatchTerms, type Input, type Node, type Step } from '../../nodes/node.js'
import { namesOutput } from '../../nodes/params/files.js'
import { completeParams } from '../../nodes/params/settle.js'
import { fileNameOf, readValue, textValue, type Value } from '../../nodes/values.js'
import { asOneFile, requirePlainParams, requirePlainText, requireSelfContained } from './confine.js'
import type { Order } from './contract.js'

// A step becomes an order on one machine, and a step again on another.

const MOST_INPUTS = 64
const fileNumber = z.int().min(0)
const place = { view: z.string().max(64).optional(), slot: z.int().min(0).max(MOST_INPUTS).optional() }

const packedStep = z.strictObject({
  /** With null wherever a file belongs. */
  params: z.record(z.string(), z.unknown()),
  /** By the param's id, or `id[2]` for an item of a list. */
  paramFiles: z.record(z.string(), fileNumber),
  inputs: z
    .array(
      z.union([
        z.strictObject({ kind: z.literal('text'), text: z.string(), ...place }),
        z.strictObject({ kind: z.string().max(64), file: fileNumber, ...place }),
      ]),
    )
    .max(MOST_INPUTS),
  batch: z.strictObject({ id: z.string().max(64), timeLimitMs: z.number().positive().optional() }).optional(),
})

type PackedStep = z.infer<typeof packedStep>

/** Replaces each param, and each item of a list, for which `replace` has something. */
function replaceItems(params: JsonObject, replace: (key: string) => unknown): JsonObject {
  const swap = (key: string, item: unknown) => {
    const replacement = replace(key)
    return replacement === undefined ? item : replacement
  }
  return Object.fromEntries(
    Object.entries(params).map(([id, value]) => [
      id,
      Array.isArray(value) ? value.map((item, index) => swap(`${id}[${index}]`, item)) : swap(id, value),
    ]),
  )
}

const isOutputParam = (node: Node, id: string) =>
  namesOutput(
    id,
    node.params?.find((spec) => spec.id === id),
  )

/** The given params, without their files and without those that say where to write. */
function travellingParams({ warn }: Context, { node, params: { given, files } }: Step): JsonObject {
  const kept = Object.entries(given).filter(([id, value]) => {
    if (typeof value !== 'string' || !isOutputParam(node, id)) return true
    const message = `${node.id} runs on another machine, so its ${id} is not used. Results go to --out-dir.`
    if (value.trim()) warn({ code: 'OUTPUT_PATH_IGNORED', message })
    return false
  })
  return replaceItems(Object.fromEntries(kept), (key) => (Object.hasOwn(files, key) ? null : undefined))
}

async function fileOf(context: Context, value: Value): Promise<string> {
  const { path, workspacePath } = value
  const file = path ?? (workspacePath && (await findWorkspaceFile(context, workspacePath)))
  if (file && (await stat(file)).isFile()) return file
  throw invalid(`${path ?? workspacePath ?? value.id} is not a file on this machine, so it cannot be sent.`, {
    field: 'inputs',
    reason: 'cannot_be_sent',
    hint: 'Give a single file that is on this machine. A folder cannot be sent.',
  })
}

/** Throws if a step with these params could not be sent. Its inputs need not exist yet. */
export async function checkSendable(context: Context, step: Step): Promise<void> {
  if ([step.node.gives, ...step.inputs.map(({ value }) => value.kind)].includes('scene')) {
    throw invalid(`${step.node.id} takes or gives a scene, which is a folder and cannot be sent.`, {
      field: 'inputs',
      reason: 'cannot_be_sent',
      hint: 'Run `modly make` on the machine that has the node.',
    })
  }
  requirePlainParams(step.node, travellingParams(context, step))
  for (const value of Object.values(step.params.files)) await fileOf(context, value)
}

function labelOf({ node, inputs: [first] }: Step): string {
  return truncate((first && (fileNameOf(first.value) || first.value.text)) || node.id, 80)
}

/** A mesh of several files is made into one, in `folder`. */
export async function packStep(
  context: Context,
  step: Step,
  { id, batch }: { id: string; batch: BatchTerms },
  folder: string,
): Promise<Order> {
  const files: string[] = []
  const add = async (value: Value) =>
    files.push(await asOneFile(context, await fileOf(context, value), folder, `input-${files.length}`)) - 1
  const params = travellingParams({ ...context, warn: () => undefined }, step)
  const packed: PackedStep = { params, paramFiles: {}, inputs: [], batch }
  for (const [key, value] of Object.entries(step.params.files)) packed.paramFiles[key] = await add(value)
  for (const { value, view, slot } of step.inputs) {
    const { kind, text = '' } = value
    if (kind === 'text') requirePlainText(text)
    packed.inputs.push(
      kind === 'text' ? { kind, text, view, slot } : { kind, file: await add(value), view, slot },
    )
  }
  return { id, node: step.node.id, label: labelOf(step), step: packed, files }
}

function malformed(problem: string) {
  return invalid(`The job cannot be used: ${problem}.`, {
    reason: 'malformed_order',
    hint: 'Install the same release of this package on every machine.',
  })
}

function readPacked(step: unknown): PackedStep {
  checkJsonLimits({ step }, { field: 'step', label: 'The job' })
  const { data, error } = packedStep.safeParse(step)
  if (data) return data
  const [issue] = error.issues
  throw malformed(`${['step', ...(issue?.path ?? [])].join('.')} is not valid (${issue?.message ?? ''})`)
}

export const batchOf = ({ step, id }: Order): BatchTerms => readPacked(step).batch ?? { id }

/** The step of an order from elsewhere, which can name no file but the order's own. */
export async function unpackStep(context: Context, node: Node, { step, files }: Order): Promise<Step> {
  const packed = readPacked(step)
  const fileAt = (number: number) => {
    const file = files[number]
    if (file === undefined) throw malformed(`it names file ${number}, which did not come with it`)
    return file
  }
  requirePlainParams(node, packed.params)
  for (const file of files) await requireSelfContained(file)
  const paramFiles = new Map(Object.entries(packed.paramFiles).map(([key, number]) => [key, fileAt(number)]))
  if ([...paramFiles.keys()].some((key) => isOutputParam(node, key.replace(/\[\d+]$/, ''))))
    throw malformed('it gives a file for a param that says where to write')

  const inputs: Input[] = []
  for (const { view, slot, ...input } of packed.inputs) {
    if ('text' in input) requirePlainText(input.text)
    // Only by its extension is a mesh checked for the names of other files.
    else if (input.kind === 'mesh' && kindOfFileName(fileAt(input.file)) !== 'mesh')
      throw malformed('its mesh has the extension of no known format')
    const value =
      'text' in input ? textValue(input.text) : await readValue(fileAt(input.file), input.kind, 'inputs')
    if (!('text' in input) && value.text !== undefined) requirePlainText(value.text)
    inputs.push({ value, view, slot })
  }
  const given = replaceItems(packed.params, (key) => paramFiles.get(key))
  return { node, inputs, params: await completeParams(context, node, given) }
}
