import { join } from 'node:path'

import type { Context } from '../../base/context.js'
import { invalid } from '../../base/errors.js'
import { userPath } from '../../base/system/user-paths.js'
import type { ExtensionNode, Manifest } from '../../extensions/manifest.js'
import { type Kind, kindOfFileName, nounOf } from '../../nodes/kinds.js'
import { describeModel } from '../../nodes/models/model-node.js'
import { hasSlot, neededKinds, type SettledParams } from '../../nodes/node.js'
import type { GivenParams } from '../../nodes/params/gather.js'
import { settleParams } from '../../nodes/params/settle.js'
import { processSignature } from '../../nodes/signature.js'
import { readValue } from '../../nodes/values.js'

/** One node of an extension, with all that it is to be run on. */
export interface TestCase {
  folder: string
  manifest: Manifest
  node: ExtensionNode
  gives: Kind
  /** The user's files, then a sample of each kind that the node still needs. */
  files: { kind: Kind; path: string }[]
  text: string | undefined
  params: SettledParams
}

/** Where a test runs. Without `python`, it is found as for an installed extension. */
export interface TestBed {
  workspaceDir: string
  tempDir: string
  python: string | undefined
}

const SAMPLE_TEXT = 'a small toy robot'
const SAMPLES: Record<Kind, string> = { image: 'examples/robot.png', mesh: 'templates/extensions/sample.glb' }

export const samplePath = ({ settings }: Context, kind: Kind) =>
  join(settings.packageRoot, SAMPLES[kind] ?? '')

export async function prepareCase(
  context: Context,
  subject: Pick<TestCase, 'folder' | 'manifest' | 'node'>,
  given: { input: string[]; prompt?: string | undefined; params: GivenParams },
): Promise<TestCase> {
  const { manifest, node } = subject
  const asModel = describeModel({ id: node.fullId }, { manifest, node }, [])
  const runnable = {
    ...asModel,
    usesModly: false,
    ...(manifest.type === 'process' && processSignature(node.raw, asModel.params)),
  }
  const refuse = (problem: string, hint: string) =>
    invalid(`${node.fullId} ${problem}.`, { field: 'input', reason: 'wrong_kind', hint })

  if (hasSlot(runnable, 'scene'))
    throw refuse(
      'takes a scene, which only a running Modly can give it',
      'Install it with --link, and run it with `modly make`.',
    )

  const files: TestCase['files'] = []
  let text = given.prompt
  for (const typed of given.input) {
    const path = userPath(context.settings, typed)
    const kind = kindOfFileName(path) ?? neededKinds(runnable)[0] ?? 'file'
    const value = await readValue(path, kind, 'input')
    if (!hasSlot(runnable, kind))
      throw refuse(`does not take ${nounOf(kind)}`, 'Give another --input, or choose the node with --node.')
    if (kind === 'text') text ??= value.text
    else files.push({ kind, path })
  }
  for (const kind of neededKinds(runnable)) {
    if (kind === 'text' || files.some((file) => file.kind === kind)) continue
    if (!Object.hasOwn(SAMPLES, kind)) throw refuse(`takes ${nounOf(kind)}`, 'Give one with --input.')
    files.push({ kind, path: samplePath(context, kind) })
  }
  const params = await settleParams(context, runnable, given.params)
  if (hasSlot(runnable, 'text') && !params.sent.prompt) text ??= SAMPLE_TEXT
  return { ...subject, gives: runnable.gives, files, text, params }
}

/** The extension as the host of processes takes it. */
export function hosted({ folder, manifest: { id, entry, runtime }, node }: TestCase) {
  return { id, path: folder, entry, runtime, nodeId: node.id, output: node.output }
}
