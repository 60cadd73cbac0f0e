import { invalid } from '../base/errors.js'
import { didYouMean, nearMatches } from '../base/text/suggest.js'
import { declares, type Node } from '../nodes/node.js'
import type { GivenParams } from '../nodes/params/gather.js'
import { inputParamsOf } from '../nodes/params/settle.js'

/** Something that `NODE` can name: by its own id, its node's id or its extension's id. */
export interface Nameable {
  id: string
  node: Pick<Node, 'id'>
}

export function findNamed<T extends Nameable>(name: string, candidates: readonly T[], flag: string): T {
  const matches = [
    candidates.filter(({ id }) => id === name),
    candidates.filter(({ node }) => node.id === name),
    candidates.filter(({ node }) => node.id.split('/')[0] === name),
  ].find(({ length }) => length > 0)
  if (matches?.[0] && matches.length === 1) return matches[0]
  const listed = (matches ?? candidates).map(({ id, node }) => (id === node.id ? id : `${id} (${node.id})`))
  const suggestions = matches
    ? []
    : nearMatches(
        name,
        candidates.flatMap(({ id, node }) => [id, node.id]),
      )
  throw invalid(`--${flag} names "${name}", which is ${matches ? 'more than one node' : 'no node'} here.`, {
    field: flag,
    reason: matches ? 'ambiguous_node' : 'unknown_node',
    hint: `${didYouMean([...new Set(suggestions)])}Name one of ${listed.join(', ')}.`,
  })
}

/** The key as a node spells it. A sheet's headings come in any letter case. */
function spelledAsDeclared(key: string, stages: readonly { node: Node }[]): string {
  const ids = stages.flatMap(({ node }) => node.params ?? []).map(({ id }) => id)
  const typed = key.slice(key.lastIndexOf(':') + 1)
  const declared = ids.includes(typed) ? typed : ids.find((id) => id.toLowerCase() === typed.toLowerCase())
  return key.slice(0, key.length - typed.length) + (declared ?? typed)
}

/** Shares params out among nodes. `NODE:KEY` names the node, and a bare key goes to the first that declares it. */
export function shareParams<T extends { id: string; node: Node }>(
  given: GivenParams,
  stages: readonly T[],
): (stage: T) => GivenParams {
  const ownerOf = (key: string): [stage: T | undefined, id: string] => {
    const at = key.lastIndexOf(':')
    const declaring = stages.find(({ node }) => declares(node, key) || Object.hasOwn(node.aliases ?? {}, key))
    if (!declaring && at > 0) return [findNamed(key.slice(0, at), stages, 'param'), key.slice(at + 1)]
    return [declaring ?? stages.find(({ node }) => inputParamsOf(node).includes(key)) ?? stages[0], key]
  }
  const share = <V>(params: Record<string, V>, stage: T) =>
    Object.fromEntries(
      Object.entries(params)
        // One that names its node wins over a bare one.
        .sort(([a], [b]) => Number(a.includes(':')) - Number(b.includes(':')))
        .flatMap(([key, value]) => {
          const [owner, id] = ownerOf(spelledAsDeclared(key, stages))
          return owner === stage ? [[id, value] as const] : []
        }),
    )
  return (stage) => ({ values: share(given.values, stage), words: share(given.words, stage) })
}
