import { commandLine, count, truncate } from '../base/text/format.js'
import { type ExtensionNode, interpretManifest, textOf } from '../extensions/manifest.js'
import type { Bucket } from './buckets.js'
import { type Extension, idOf, isScriptProcess, nodesOf, partsOf, topOf } from './extension.js'
import type { Finding } from './findings.js'

export interface Subject {
  extension: Extension
  bucket: Bucket
  findings: Finding[]
  platform: NodeJS.Platform
}

export const listed = (names: Iterable<string>) =>
  truncate([...new Set(names)].join(', '), 400) || '(none yet)'

/** The command that runs a node from the shell, if it is of a kind that has one. */
function trialOf({ fullId, input, output }: ExtensionNode, bucket: Bucket): string[][] {
  if (output !== 'mesh') return []
  if (bucket !== 'process-extension')
    return input === 'image' ? [['make', 'picture.png', '--model', fullId]] : []
  return input === 'mesh'
    ? [['process-run', 'create', '--process-id', fullId, '--workspace-path', 'input.glb']]
    : []
}

/** The names and commands that the steps are written from. */
export function factsOf({ extension, bucket, findings, platform }: Subject) {
  const { root, manifest, names, entry } = extension
  const id = idOf(extension) ?? '<id>'
  const { nodes } = interpretManifest(manifest, id)
  const [firstNode] = nodes
  const [trial] = nodes.flatMap((node) => trialOf(node, bucket))
  const params = [topOf(extension), ...nodesOf(extension)].flatMap((owner) => partsOf(owner, 'params_schema'))
  const modly = (...words: string[]) => `\`${commandLine(['modly', ...words], platform)}\``
  const faults = findings.filter(({ severity }) => severity !== 'info')
  const setupFile = isScriptProcess(extension) ? 'package.json' : 'setup.py'
  return {
    id,
    nodes: listed(nodes.map(({ fullId }) => fullId)),
    params: listed(params.flatMap(({ value }) => textOf(value.id) ?? [])),
    version: textOf(manifest.version) ?? '(no version)',
    className: textOf(manifest.generator_class) ?? 'the generator class',
    entry: entry.name,
    setupFiles: names.filter((name) => name === setupFile),
    faults:
      faults.length > 0
        ? `Settle ${count(faults.length, 'finding')} first: ${listed(faults.map(({ rule }) => rule))}.`
        : 'The audit finds no error or warning.',
    planner: (command: string, ...flags: string[]) => modly('ext-dev', command, root, ...flags),
    install: modly('ext', 'install', root, '--link', '--allow-third-party'),
    test: modly('ext', 'test', root, '--allow-third-party'),
    run: trial ? modly(...trial) : `a workflow with ${firstNode?.fullId ?? 'its node'} in Modly's window`,
  }
}

export type Facts = ReturnType<typeof factsOf>
