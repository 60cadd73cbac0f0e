import type { Context } from '../base/context.js'
import { invalid, type ModlyError } from '../base/errors.js'
import type { JsonObject } from '../base/text/json.js'
import { describeKinds, type Kind } from './kinds.js'
import { hasSlot, type Input, neededKinds, type Node, type Step } from './node.js'
import { isBlank } from './params/check.js'
import { textValue, type Value } from './values.js'

/** The param that takes the picture of one side. */
const viewParam = (view: string) => `${view}_image_path`

/** The sides that a node names, in its inputs or in its params. */
function viewsOf({ takes, params = [] }: Node): string[] {
  const asParams = params.map(({ id }) => /^(.+)_image_path$/.exec(id)?.[1])
  return [...new Set([...takes.map(({ view }) => view), ...asParams])].filter((view) => view !== undefined)
}

export const takesView = (node: Node, view: string) => viewsOf(node).includes(view)

/** A step's inputs by the part that each plays. A prompt or a mesh may have been given as a param. */
export function sortInputs({ node, inputs, params }: Step) {
  const ofKind = (kind: Kind) => inputs.filter(({ value }) => value.kind === kind)
  // A workflow says which side a picture shows by the handle that it connects.
  const pictures = ofKind('image').map(({ value, view, slot }) => ({
    value,
    view: view ?? (slot === undefined ? undefined : node.takes[slot]?.view),
  }))
  const named = pictures.filter(({ view }) => view !== undefined && takesView(node, view))
  const unnamed = pictures.filter((input) => !named.includes(input))
  const main = unnamed.find(({ view }) => view === undefined) ?? unnamed.find(({ view }) => view === 'front')
  const { prompt, text } = params.sent
  const written = [prompt, text].find((value) => typeof value === 'string' && !isBlank(value))
  const texts: (string | undefined)[] = []
  for (const { value, slot } of ofKind('text')) if (slot !== undefined) texts[slot] = value.text

  return {
    picture: main?.value,
    /** By the id of their param. */
    views: new Map(named.map(({ view = '', value }) => [viewParam(view), value])),
    extraPictures: unnamed.filter((input) => input !== main).map(({ value }) => value),
    mesh: ofKind('mesh').at(-1)?.value ?? params.files.mesh_path,
    /** A scene, a sound, a video or any other file. */
    otherFile: inputs.findLast(({ value }) => !['image', 'mesh', 'text'].includes(value.kind))?.value,
    text:
      ofKind('text').at(-1)?.value ??
      (typeof written === 'string' && neededKinds(node).includes('text') ? textValue(written) : undefined),
    texts,
  }
}

const FLAGS = new Map([
  ['image', 'a picture'],
  ['text', '--prompt'],
  ['mesh', '--mesh'],
])

/** "x/y takes a picture and a mesh, and gives a mesh." */
export function summaryOf(node: Node): string {
  const needed = neededKinds(node)
  const takes =
    needed.length > 0
      ? describeKinds(needed)
      : describeKinds(
          node.takes.map(({ kind }) => kind),
          'or',
        )
  return `${node.id} takes ${takes}, and gives ${describeKinds([node.gives])}.`
}

function missingKinds(step: Step): Kind[] {
  const { picture, mesh, text } = sortInputs(step)
  const present = new Map<Kind, Value | undefined>(step.inputs.map(({ value }) => [value.kind, value]))
  present.set('image', picture).set('mesh', mesh).set('text', text)
  return neededKinds(step.node).filter((kind) => !present.get(kind))
}

function missingParams(step: Step): string[] {
  const { views, text, mesh } = sortInputs(step)
  const supplied = [...views.keys(), ...(text ? ['prompt', 'text'] : []), ...(mesh ? ['mesh_path'] : [])]
  return (step.node.params ?? [])
    .filter(({ id, required }) => required && !supplied.includes(id) && isBlank(step.params.sent[id]))
    .map(({ id }) => id)
}

/** A node that can do with a picture or a prompt still needs one of them. */
function lacksBoth({ node, inputs, params }: Step): boolean {
  const isEither = neededKinds(node).length === 0 && hasSlot(node, 'image')
  const hasWords = Object.values(params.given).some((value) => typeof value === 'string' && !isBlank(value))
  return isEither && inputs.length === 0 && !hasWords && isBlank(params.sent.prompt)
}

/** Why a step cannot run with these inputs, if it cannot. Only their kinds count, so they need not exist yet. */
export function inputProblem(step: Step): ModlyError | undefined {
  const { node } = step
  const missing = lacksBoth(step) ? ['image'] : missingKinds(step)
  const [first] = missing
  if (first) {
    const flags = lacksBoth(step)
      ? 'a picture or --prompt'
      : missing.map((kind) => FLAGS.get(kind) ?? `a ${kind} file`).join(' and ')
    return invalid(`${summaryOf(node)} It is not given ${describeKinds(missing, 'or')}.`, {
      field: 'modelId',
      reason: `needs_${first}`,
      node: node.id,
      missing,
      hint: `Give it ${flags}.`,
    })
  }
  const { views } = sortInputs(step)
  const lacking = node.takes.find(
    ({ view, required }) =>
      view && required && !views.has(viewParam(view)) && !step.params.files[viewParam(view)],
  )?.view
  if (lacking) {
    return invalid(`${node.id} needs the view ${lacking}.`, {
      field: 'view',
      reason: 'required',
      hint: `Give it with --view ${lacking}=FILE.`,
    })
  }
  const unset = missingParams(step)
  if (!unset[0]) return undefined
  return invalid(`${node.id} needs the param${unset.length > 1 ? 's' : ''} ${unset.join(', ')}.`, {
    field: `params.${unset[0]}`,
    reason: 'required',
    param: unset[0],
    hint: `Give ${unset.length > 1 ? 'each' : 'it'} a value, as in --param ${unset[0]}=…`,
  })
}

export function wrongKind(node: Node, kind: Kind): ModlyError {
  return invalid(`${summaryOf(node)} It has no use for ${describeKinds([kind])}.`, {
    field: 'modelId',
    reason: 'wrong_kind',
    node: node.id,
    kind,
    hint: 'Leave that input out, or choose another node.',
  })
}

/**
 * Drops a picture that the node has no use for, where its params give it all that it needs. Modly's route wants a
 * picture with every run, so scripts pass a dummy one beside `--param prompt=…`.
 */
export function withoutDummyPicture(context: Context, step: Step): Step {
  const { node, inputs } = step
  const isDummy = !hasSlot(node, 'image') && inputs.length === 1 && inputs[0]?.value.kind === 'image'
  if (!isDummy || inputs[0]?.view || !node.usesModly || missingKinds(step).length > 0) return step
  context.warn({
    code: 'INPUT_IGNORED',
    message: `${node.id} takes no picture, so none is sent. Leave it out.`,
  })
  return { ...step, inputs: [] }
}

export function accepts(node: Node, { value, view }: Input): boolean {
  return hasSlot(node, value.kind) || (view !== undefined && takesView(node, view))
}

/** Refuses a step with an input that its node has no use for, or without one that it needs. */
export function requireFit(step: Step): void {
  const unused = step.inputs.find((input) => !accepts(step.node, input))
  const problem = unused ? wrongKind(step.node, unused.value.kind) : inputProblem(step)
  if (problem) throw problem
}

/** Says what a model may pass over without a word. */
export function warnOfDoubtfulInputs(context: Context, step: Step): void {
  const { node } = step
  if (node.isAssumed) return
  const { picture, extraPictures } = sortInputs(step)
  const room = node.takes.filter(({ kind, view }) => kind === 'image' && !view).length
  if (extraPictures.length >= Math.max(room, 1)) {
    const sides = viewsOf(node)
    context.warn({
      code: 'VIEW_MAY_BE_IGNORED',
      message: `${node.id} declares fewer pictures than it is given, and may ignore those in extra_image_paths.${sides.length > 0 ? ` Its views are ${sides.join(', ')}.` : ''}`,
    })
  }
  if (!picture && room > 0 && node.gives !== 'image' && !/text|txt|t2|ti2|prompt/i.test(node.id)) {
    context.warn({
      code: 'NO_PICTURE',
      message: `${node.id} declares a picture and gets a blank one. If it needs a real one, its result is worthless.`,
    })
  }
}

/** Inputs as a run's record shows them. `inputIds` makes a changed file another request. */
export function describeInputs(inputs: readonly Input[]): JsonObject {
  if (inputs.length === 0) return {}
  const shown = inputs.map(({ value: { kind, text, path, workspacePath }, view }, index) => {
    const name = kind === 'text' ? 'prompt' : `${view ?? kind}Path`
    const isFirst = inputs.findIndex((other) => other.value.kind === kind && other.view === view) === index
    return [isFirst ? name : `${name}${index + 1}`, kind === 'text' ? text : (path ?? workspacePath)] as const
  })
  return { ...Object.fromEntries(shown), inputIds: inputs.map(({ value }) => value.id) }
}
