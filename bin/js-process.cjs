'use strict'
// Calls one JavaScript process extension as Modly's desktop does, in a process of its own so that it can harm no other run.
// It takes the request of Modly's Python protocol on stdin, and answers in that protocol on descriptor 3,
// which leaves stdout and stderr to the extension.
const { readFileSync, writeFileSync } = require('node:fs')

const REPORTS = 3

function report(message) {
  writeFileSync(REPORTS, `${JSON.stringify(message)}\n`)
}

function fail(error) {
  report({ type: 'error', message: String(error), traceback: error?.stack })
  process.exit(1)
}

async function main(entry) {
  const { input, params, nodeId, workspaceDir, tempDir } = JSON.parse(readFileSync(0, 'utf8'))
  const processor = require(entry)
  if (typeof processor !== 'function') throw new Error(`${entry} must set module.exports to a function.`)
  const result = await processor(input, params, {
    workspaceDir,
    tempDir,
    nodeId,
    log: (message) => report({ type: 'log', message: String(message) }),
    progress: (percent, label) => report({ type: 'progress', percent, label }),
  })
  report({ type: 'done', result: { filePath: result?.filePath, text: result?.text } })
  process.exit(0)
}

process.on('uncaughtException', fail)
main(process.argv[2]).catch(fail)
