import * as z from 'zod'

import { truncate } from '../../core/base/text/format.js'
import type { ShownWorkflow } from '../../core/jobs/workflows/describe.js'
import { lines } from '../layout.js'

type ShownNode = ShownWorkflow['nodes'][number]

const LONGEST_VALUE = 60

export const workflowShape = z.object({
  id: z.string(),
  name: z.string(),
  path: z.string(),
  runnable: z.boolean(),
  problems: z.array(z.object({ code: z.string(), message: z.string(), fix: z.string() })),
  inputs: z.array(z.object({ node: z.string(), kind: z.string(), isMissing: z.boolean() })),
})

function captionOf({ inputs, outputs }: ShownWorkflow, node: ShownNode): string {
  const input = inputs.find((candidate) => candidate.node === node.id)
  const notes = [
    input?.saved && JSON.stringify(truncate(input.saved, LONGEST_VALUE)),
    input?.isEmbedded && 'from the copy in the file',
    input?.isMissing && 'to be given',
    node.enabled === false && 'disabled',
    node.passes !== undefined && `${node.passes} passes of ${node.body?.join(', ') || 'nothing'}`,
    outputs.some((output) => output.node === node.id) && 'saved',
  ].filter(Boolean)
  const title = input?.isFolder ? `for each ${input.kind}` : node.type.replace(/Node$/, '')
  return `${title} [${node.id}]${notes.length > 0 ? `: ${notes.join(', ')}` : ''}`
}

/** A tree from the inputs down. A node with several sources is drawn once, and named where it comes again. */
function drawGraph(workflow: ShownWorkflow): string[] {
  const drawn = new Set<ShownNode>()
  const rows: string[] = []
  const draw = (node: ShownNode, lead: string, indent: string) => {
    if (drawn.has(node)) return void rows.push(`${lead}[${node.id}], as above`)
    drawn.add(node)
    rows.push(lead + captionOf(workflow, node))
    const next = workflow.nodes.filter(({ from }) => from.includes(node.id))
    for (const [id, value] of Object.entries(node.params ?? {}))
      rows.push(
        `${indent}${next.length > 0 ? '│' : ' '}   ${id} = ${truncate(JSON.stringify(value), LONGEST_VALUE)}`,
      )
    for (const child of next) {
      const isLast = child === next.at(-1)
      draw(child, indent + (isLast ? '└─ ' : '├─ '), indent + (isLast ? '   ' : '│  '))
    }
  }
  for (const node of workflow.nodes) if (!drawn.has(node)) draw(node, '', '')
  return rows
}

export function renderWorkflow(workflow: ShownWorkflow): string {
  const { id, name, path, problems } = workflow
  return lines(
    `${name} (${id})`,
    path,
    '',
    ...drawGraph(workflow),
    '',
    problems.length === 0 ? 'It can run, with `modly make --workflow`.' : 'It cannot run:',
    ...problems.map(({ message, fix }) => `- ${message} ${fix}`),
  )
}
