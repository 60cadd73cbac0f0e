import * as z from 'zod'

import { defineCommand } from '../../cli/define-command.js'
import { setupFields } from '../../cli/ext/fields.js'
import { positional, text } from '../../cli/fields.js'
import { lines } from '../../cli/layout.js'
import { paramFields } from '../../cli/shared-fields.js'
import { type TestCheck, testCheckShape } from '../../core/ext-dev/testing/checks.js'
import { testExtension } from '../../core/ext-dev/testing/test-extension.js'

const LABELS = { pass: 'ok  ', fail: 'FAIL', skip: 'skip' }

function renderCheck(
  { id, node, status, message, fix, traceback }: TestCheck,
  index: number,
  all: TestCheck[],
) {
  const indent = ' '.repeat(16)
  return lines(
    node !== all[index - 1]?.node && `\n${node ?? ''}`,
    `${LABELS[status]}  ${id.padEnd(8)}  ${message}`,
    traceback?.replace(/^/gm, indent),
    fix && `${indent}Fix: ${fix}`,
  )
}

export default defineCommand({
  summary: 'Run an extension from its own folder, and check what Modly needs of it.',
  description:
    "It needs no install and no running Modly, and uses Modly's own runner and base class where it finds them. It checks that the audit finds no error, and that each node loads, returns what Modly needs, gives a readable file of the declared kind, and reports progress. A model then runs a second time, and must obey a cancel. A failure exits 1. It runs no setup: `modly ext setup --stage-path <folder>` makes the venv.",
  examples: [
    'modly ext test my-model --allow-third-party',
    'modly ext test my-model --input chair.png --param steps=8 --out-dir tried --allow-third-party',
  ],
  input: {
    folder: positional(text("The extension's folder, which holds manifest.json.").default('.')),
    node: text('The one node to test. By default all are.').optional(),
    input: z
      .array(z.string().trim().min(1))
      .default([])
      .describe('A file for the node to take. By default a sample picture or mesh.'),
    prompt: text('The text, for a node that takes one. By default a sample.').optional(),
    param: paramFields.param,
    params: paramFields.params,
    outDir: text('Use this folder as the workspace, and so keep the results.').optional(),
    pythonExe: text(
      "The Python to run it with. By default its venv's, else Modly's, else the system's.",
    ).optional(),
    allowThirdParty: setupFields.allowThirdParty,
  },
  output: z.object({ id: z.string(), path: z.string(), checks: z.array(testCheckShape) }),
  execute: (input, context) => testExtension(context, input),
  render: ({ checks }) => lines(...checks.map(renderCheck)),
})
